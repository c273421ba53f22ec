"""Checks alibi on real data against software that shares no code with it.

    interop.py BINARY BROKERS DATA_FOLDER

The events are read with confluent-kafka and classes generated from proto/, and AIS is decoded with pyais.
"""

import gzip
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

from google.protobuf.json_format import MessageToDict
from pyais.stream import FileReaderStream

from reading import BINARY, BROKERS, DATA, PARTITIONS, Event, alibi, fold, read


def protobuf_parser(folder: str) -> Callable[[bytes], Event]:
    subprocess.run([sys.executable, "-m", "grpc_tools.protoc", "-Iproto", f"--python_out={folder}", "alibi/v1/event.proto"], check=True)
    sys.path.insert(0, folder)
    from alibi.v1.event_pb2 import Event as Message

    return lambda value: MessageToDict(Message.FromString(value), always_print_fields_with_no_presence=True, preserving_proto_field_name=True)


def harbour_hour(encoding: str, parse: Callable[[bytes], Event]) -> None:
    hour, name = DATA / "ny-harbor-hour.csv.gz", f"hour-{encoding}-{time.time_ns()}"
    expected = fold(map(json.loads, alibi("scan", hour, "--max-speed=15m/s", "--output=jsonl").stdout.splitlines()))
    common = ["--brokers", BROKERS, "--input-topic", name, "--output-format", encoding]
    alibi("send", hour, "--partitions", PARTITIONS, *common)
    monitor = subprocess.Popen([BINARY, "run", *common, "--output-topic", f"{name}-out", "--group", name, "--max-speed=15m/s", "--log-level=warn"])
    try:
        events = read(f"{name}-out", lambda values: fold(map(parse, values)) == expected)
    finally:
        monitor.terminate()
    assert monitor.wait() == 0
    print(f"{encoding}: {len(events)} events fold to scan's {len(expected)} encounters")


def dirty_hour_with_a_kill() -> None:
    """Half the hour is read, the monitor is killed, and another takes over while the rest comes."""
    hour, name = DATA / "ny-harbor-dirty.csv.gz", f"dirty-{time.time_ns()}"
    model = ["--max-speed=15m/s", "--merge-gap=0s"]
    expected = fold(map(json.loads, alibi("scan", hour, *model, "--output=jsonl").stdout.splitlines()))
    header, *rows = gzip.decompress(hour.read_bytes()).decode().splitlines(keepends=True)
    rows.sort(key=lambda row: row.split(",")[header.split(",").index("time")])
    common = ["--brokers", BROKERS, "--input-topic", name]
    run = [BINARY, "run", *common, *model, "--output-topic", f"{name}-out", "--group", name, "--log-level=error",
           "--lateness=5m", "--instance-id=one", "--session-timeout=6s"]
    is_done: Callable[[list[bytes]], bool] = lambda values: any(b'"closed"' in value for value in values)
    for part in rows[: len(rows) * 2 // 3], rows[len(rows) * 2 // 3 :]:
        subprocess.run([BINARY, "send", "-", *common, f"--partitions={PARTITIONS}"], input=header + "".join(part), text=True, check=True, capture_output=True)
        monitor = subprocess.Popen(run)
        try:
            events = read(f"{name}-out", is_done)
        finally:
            monitor.kill()
            monitor.wait()
        is_done = lambda values: fold(map(json.loads, values)) == expected
    print(f"the dirty hour, with a kill: {len(events)} events fold to scan's {len(expected)} encounters")


def nmea(name: str) -> None:
    path, topic = DATA / "feeds" / name, f"nmea-{time.time_ns()}"
    reports = [message.decode() for message in FileReaderStream(str(path)) if message.ais_id in (1, 2, 3, 18, 19, 27)]
    expected = sorted((str(report.mmsi), report.lat, report.lon) for report in reports if report.lat != 91 and report.lon != 181)
    alibi("send", path, "--brokers", BROKERS, "--topic", topic, "--partitions", PARTITIONS)
    fixes = map(json.loads, read(topic, lambda values: len(values) >= len(expected)))
    assert sorted((fix["id"], round(fix["lat"], 6), round(fix["lon"], 6)) for fix in fixes) == expected
    print(f"{name}: pyais finds {len(reports)} reports, and the same {len(expected)} positions")


def counts(name: str, *phrases: str) -> None:
    summary = alibi("scan", DATA / "feeds" / name, "--max-speed=30m/s").stderr
    assert all(phrase in summary for phrase in phrases), summary
    print(f"{name}: {phrases[0]}")


with tempfile.TemporaryDirectory() as generated:
    harbour_hour("json", json.loads)
    harbour_hour("protobuf", protobuf_parser(generated))
dirty_hour_with_a_kill()
nmea("nmea_tagblock_norway_2019.nm4")
nmea("nmea_pghp_denmark_2010.txt")
counts("dma_ferry_2022.csv", "735 rows read", "3 repeat (2 with another position)", "2 in a second place", "among 1 object")
counts("movebank_oystercatchers_2018.csv.gz", "14893 rows read, 14893 used", "among 3 objects")
counts("gtfsrt_mbta_2017.pb", "48 rows read, 48 used", "among 48 objects")
