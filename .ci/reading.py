"""What the checks against other Kafka clients share: their arguments, and reading and folding events."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition

BINARY, BROKERS, DATA = sys.argv[1], sys.argv[2], Path(sys.argv[3])
PARTITIONS = 4
Event = dict[str, Any]


def alibi(*arguments: object) -> subprocess.CompletedProcess[str]:
    return subprocess.run([BINARY, *map(str, arguments)], check=True, capture_output=True, text=True)


def read(topic: str, is_done: Callable[[list[bytes]], bool]) -> list[bytes]:
    consumer = Consumer({"bootstrap.servers": BROKERS, "group.id": "interop", "isolation.level": "read_committed"})
    deadline, values = time.monotonic() + 120, []
    while topic not in consumer.list_topics(timeout=30).topics:
        assert time.monotonic() < deadline, f"{topic} was never created"
        time.sleep(0.2)
    consumer.assign([TopicPartition(topic, partition, OFFSET_BEGINNING) for partition in range(PARTITIONS)])
    while True:
        messages = [message.value() for message in consumer.consume(100_000, 1.5) if not message.error()]
        values += messages
        if not messages and is_done(values):
            consumer.close()
            return values
        assert time.monotonic() < deadline, f"{topic} never came to hold what was expected"


def fold(events: Iterable[Event]) -> list[tuple[Any, ...]]:
    last: dict[str, Event] = {}
    for event in events:
        assert event["revision"] == last.get(event["id"], {"revision": 0})["revision"] + 1, event
        last[event["id"]] = event
    return sorted(
        (*event["objects"], *map(datetime.fromisoformat, (event["start"], event["end"], event["witness"]["time"])),
         event["witness"]["lat"], event["witness"]["lon"], event["grade"].lower().removeprefix("grade_"),
         event["score"], event["line_distance_m"], event["speed_exceeded"])
        for event in last.values() if not event["type"].lower().endswith("retracted")
    )
