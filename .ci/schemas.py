"""Checks Avro and protobuf, in and out, with Confluent's Python serializers and a real Apicurio registry.

    schemas.py BINARY BROKERS DATA_FOLDER

Maven fetches the registry into target/, and it listens on loopback.
"""

import csv
import gzip
import json
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient, NewTopic
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufDeserializer, ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf.json_format import MessageToDict

from reading import BINARY, BROKERS, DATA, PARTITIONS, Event, alibi, fold, read

APICURIO = "2.3.1.Final"
HOUR = DATA / "ny-harbor-hour.csv.gz"
Report = dict[str, Any]

AVRO = """{"type": "record", "name": "Report", "fields": [
    {"name": "mmsi", "type": "long"},
    {"name": "timestamp", "type": {"type": "long", "logicalType": "timestamp-micros"}},
    {"name": "latitude", "type": ["null", "double"]},
    {"name": "longitude", "type": ["null", "double"]}]}"""
PROTO = """syntax = "proto3";
package fleet;
import "google/protobuf/timestamp.proto";
message Fleet {
    map<string, string> tags = 1;
    message Report { double longitude = 1; double latitude = 2; google.protobuf.Timestamp timestamp = 3; int64 mmsi = 4; }
}"""


@contextmanager
def apicurio() -> Iterator[str]:
    folder = Path(f"target/apicurio-{APICURIO}")
    if not any(folder.glob("*-runner.jar")):
        artifact = f"io.apicurio:apicurio-registry-app:{APICURIO}:tar.gz:all"
        subprocess.run(["mvn", "-B", "-q", "dependency:copy", f"-Dartifact={artifact}", f"-DoutputDirectory={folder.absolute()}"], check=True)
        subprocess.run(["tar", "-xzf", next(folder.glob("*.tar.gz")), "-C", folder], check=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = ["-XX:TieredStopAtLevel=1", "-Dquarkus.http.host=127.0.0.1", f"-Dquarkus.http.port={port}"]
    with (folder / "log").open("w") as log:
        server = subprocess.Popen(["java", *options, "-jar", next(folder.glob("*-runner.jar"))], stdout=log, stderr=log)
    try:
        url, deadline = f"http://127.0.0.1:{port}/apis/ccompat/v6", time.monotonic() + 180
        while True:
            try:
                urllib.request.urlopen(f"{url}/subjects", timeout=60).close()
                break
            except OSError:
                assert server.poll() is None and time.monotonic() < deadline, f"the registry did not start: see {folder}/log"
                time.sleep(0.5)
        yield url
    finally:
        server.kill()
        server.wait()


def reports() -> Iterator[Report]:
    with gzip.open(HOUR, "rt") as file:
        for row in csv.DictReader(file):
            moment = datetime.fromisoformat(row["BaseDateTime"]).replace(tzinfo=UTC)
            yield {"mmsi": int(row["MMSI"]), "timestamp": moment, "latitude": float(row["LAT"]), "longitude": float(row["LON"])}


def harbour_hour(url: str, encoding: str, serialize: Callable[[Report, Any], bytes], parse: Callable[[bytes, Any], Event]) -> None:
    name = f"registered-{encoding}-{time.time_ns()}"
    expected = fold(map(json.loads, alibi("scan", HOUR, "--max-speed=15m/s", "--output=jsonl").stdout.splitlines()))
    admin, producer = AdminClient({"bootstrap.servers": BROKERS}), Producer({"bootstrap.servers": BROKERS, "partitioner": "murmur2"})
    admin.create_topics([NewTopic(name, PARTITIONS)])[name].result()
    fixes, events = (SerializationContext(topic, MessageField.VALUE) for topic in (name, f"{name}-out"))
    for report in reports():
        producer.produce(name, serialize(report, fixes), str(report["mmsi"]))
    assert producer.flush(60) == 0

    monitor = subprocess.Popen([BINARY, "run", "--brokers", BROKERS, "--schema-registry", url, "--input-topic", name, "--group", name,
                                "--output-topic", f"{name}-out", "--output-format", encoding, "--max-speed=15m/s", "--log-level=warn"])
    try:
        values = read(f"{name}-out", lambda values: fold(parse(value, events) for value in values) == expected)
    finally:
        monitor.terminate()
    assert monitor.wait() == 0
    registered = SchemaRegistryClient({"url": url}).get_latest_version(f"{name}-out-value")
    assert {int.from_bytes(value[1:5], "big") for value in values} == {registered.schema_id}
    print(f"{encoding} through the registry: {len(values)} events fold to scan's {len(expected)} encounters")


def avro(url: str) -> None:
    client = SchemaRegistryClient({"url": url})
    deserialize = AvroDeserializer(client)
    as_json = lambda value, context: json.loads(json.dumps(deserialize(value, context), default=datetime.isoformat))
    harbour_hour(url, "avro", AvroSerializer(client, AVRO), as_json)


def protobuf(url: str, folder: Path) -> None:
    (folder / "fleet.proto").write_text(PROTO)
    subprocess.run([sys.executable, "-m", "grpc_tools.protoc", "-Iproto", f"-I{folder}", f"--python_out={folder}",
                    "alibi/v1/event.proto", "fleet.proto"], check=True)
    sys.path.insert(0, str(folder))
    from alibi.v1.event_pb2 import Event as EventMessage
    from fleet_pb2 import Fleet

    client = SchemaRegistryClient({"url": url})
    serialize, deserialize = ProtobufSerializer(Fleet.Report, client), ProtobufDeserializer(EventMessage)
    as_json = lambda value, context: MessageToDict(deserialize(value, context), always_print_fields_with_no_presence=True, preserving_proto_field_name=True)
    harbour_hour(url, "protobuf", lambda report, context: serialize(Fleet.Report(**report), context), as_json)


with apicurio() as registry, tempfile.TemporaryDirectory() as generated:
    avro(registry)
    protobuf(registry, Path(generated))
