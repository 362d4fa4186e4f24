"""One job of a plan, and the files that go with it."""

import hashlib
from pathlib import Path
from typing import NotRequired, TypedDict

from harvestlab.build.locations import STATE


class Task(TypedDict):
    stem: str  # the rule's wildcard
    rule: str
    key: str
    message: str
    inputs: list[str]
    outputs: list[str]
    record: str | None  # written last, with the key and the job's notes
    threads: int
    mem_mb: int
    runtime: int
    tables: NotRequired[list[str]]
    parts: NotRequired[list[str]]
    members: NotRequired[list[int]]


def stale_record(task: Task) -> Path:
    return Path(f"{task['record']}.stale")


def job_file(stem: str) -> Path:
    return STATE / "jobs" / f"{hashlib.sha256(stem.encode()).hexdigest()[:24]}.json"
