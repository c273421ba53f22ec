"""Checks alibi's Parquet on real data against pyarrow and DuckDB.

    parquet.py BINARY DATA_FOLDER

What they write must give the result of the CSV, and both must read the output.
"""

import json
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

BINARY, HOUR = sys.argv[1], Path(sys.argv[2]) / "ny-harbor-hour.csv.gz"
TIME, ZONE = "BaseDateTime", "America/New_York"
# A name, the file or folder, and the flags that it needs.
Case = tuple[str, Path, list[str]]


def scan(path: Path, *flags: str, output: str = "csv") -> subprocess.CompletedProcess[bytes]:
    command = [BINARY, "scan", str(path), "--max-speed", "30kn", "--output", output, *flags]
    return subprocess.run(command, capture_output=True)


def listed(path: Path, *flags: str, output: str = "csv") -> bytes:
    done = scan(path, *flags, output=output)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def replaced(table: pa.Table, name: str, column: pa.ChunkedArray) -> pa.Table:
    return table.set_column(table.schema.get_field_index(name), name, column)


def with_points(table: pa.Table) -> pa.Table:
    points = [struct.pack("<BIdd", 1, 1, *point) for point in zip(table["LON"].to_pylist(), table["LAT"].to_pylist())]
    column = {"encoding": "WKB", "geometry_types": ["Point"]}
    geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": column}}
    table = table.drop_columns(["LON", "LAT"]).append_column("geometry", pa.array(points))
    return table.replace_schema_metadata({"geo": json.dumps(geo)})


def by_pyarrow(table: pa.Table, folder: Path) -> Iterator[Case]:
    def case(name: str, table: pa.Table, *flags: str, **options: object) -> Case:
        pq.write_table(table, folder / "pyarrow.parquet", **options)
        return f"pyarrow, {name}", folder / "pyarrow.parquet", list(flags)

    for codec in ["snappy", "zstd", "gzip", "lz4"]:
        yield case(codec, table, compression=codec, row_group_size=3000, write_page_checksum=codec == "zstd")
    for unit in ["ms", "us", "ns"]:
        yield case(unit, replaced(table, TIME, table[TIME].cast(pa.timestamp(unit))))
        zoned = table[TIME].cast(pa.timestamp(unit, ZONE))
        yield case(f"{unit} with a zone", replaced(table, TIME, zoned), "--timezone", "Asia/Tokyo")
    yield case("local times", replaced(table, TIME, pc.local_timestamp(zoned)), "--timezone", ZONE)
    yield case("INT96", table, use_deprecated_int96_timestamps=True)
    encodings = {"MMSI": "DELTA_BYTE_ARRAY", TIME: "DELTA_BINARY_PACKED", "LAT": "BYTE_STREAM_SPLIT"}
    texts = replaced(table, "MMSI", table["MMSI"].cast(pa.string()))
    yield case("version 2", texts, data_page_version="2.0", use_dictionary=False, column_encoding=encodings)
    yield case("GeoParquet", with_points(table))
    pq.write_to_dataset(table, folder / "dataset", partition_cols=["MMSI"])
    yield "pyarrow, a folder for each id", folder / "dataset", []


def by_duckdb(table: pa.Table, folder: Path) -> Iterator[Case]:
    database, path = duckdb.connect(), folder / "duckdb.parquet"
    database.register("fixes", table)

    def case(name: str, columns: str, options: str = "") -> Case:
        database.sql(f"copy (select {columns} from fixes) to '{path}' (format parquet {options})")
        return f"DuckDB, {name}", path, []

    for codec in ["snappy", "zstd"]:
        yield case(codec, "*", f", compression {codec}")
    for kind in ["timestamp_s", "timestamp_ms", "timestamp_ns"]:
        yield case(kind, f"* replace ({TIME}::{kind} as {TIME})")
    yield case("timestamptz", f"* replace (to_timestamp(epoch({TIME})) as {TIME})")
    yield case("decimals", "* replace (LAT::decimal(9, 5) as LAT, LON::decimal(30, 5) as LON)")
    yield case("version 2", f"* replace (MMSI::varchar as MMSI, {TIME}::varchar as {TIME})", ", parquet_version v2")
    yield case("a struct", f"MMSI, {TIME}, {{'lat': LAT, 'lon': LON}} as position")
    point = f"MMSI, {TIME}, ('POINT(' || LON || ' ' || LAT || ')')::geometry as spot"
    yield case("GeoParquet", point)
    yield case("a geometry type", point.replace("spot", "geom"), ", geoparquet_version 'NONE'")


def check_input(folder: Path) -> None:
    table, expected = pyarrow.csv.read_csv(HOUR), listed(HOUR)
    assert expected.count(b"\n") > 100
    for writer in [by_pyarrow, by_duckdb]:
        for name, path, flags in writer(table, folder):
            assert listed(path, *flags) == expected, name
            print(f"{name}: as the CSV")

    for step, name in [(97, "MMSI"), (89, TIME), (83, "LAT")]:
        kept = pa.array([row % step > 0 for row in range(len(table))])
        table = replaced(table, name, pc.if_else(kept, table[name], None))
    pyarrow.csv.write_csv(table, folder / "nulls.csv")
    expected = listed(folder / "nulls.csv")
    for writer in [by_pyarrow, by_duckdb]:
        name, path, _ = next(writer(table, folder))
        done = scan(path)
        assert done.stdout == expected, name
        assert all(reason in done.stderr for reason in [b"bad_id", b"bad_time", b"empty_position"]), done.stderr
        print(f"{name}, with nulls: as the CSV")


def check_output(folder: Path, *flags: str) -> None:
    path = folder / "output.parquet"
    path.write_bytes(listed(HOUR, *flags, output="parquet"))
    table = pq.read_table(path)
    assert len(table) > 0 and table.schema.field("start").type == pa.timestamp("us", "UTC")
    options = pyarrow.csv.ConvertOptions(column_types=table.schema, null_values=["", "unknown"])
    expected = pyarrow.csv.read_csv(pa.BufferReader(listed(HOUR, *flags)), convert_options=options)
    for reader, found in [("pyarrow", table), ("DuckDB", pa.table(duckdb.read_parquet(str(path))))]:
        assert found.column_names == expected.column_names, reader
        for field in expected.schema:
            column = found[field.name].cast(field.type)
            # CSV cannot tell a null from empty text.
            column = column.fill_null("") if field.type == pa.string() else column
            assert column.equals(expected[field.name]), (reader, field.name)
        print(f"{reader} reads {len(found)} rows of output: as the CSV")


with tempfile.TemporaryDirectory() as scratch:
    check_output(Path(scratch))
    check_output(Path(scratch), "--list", "silences", "--silence-after", "15m")
    check_input(Path(scratch))
