"""One job of a plan, and the files that go with it."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path

from harvestlab.pipeline.locations import STATE


@dataclass
class Task:
    stem: str  # the rule's wildcard, and the task's name
    rule: str
    message: str
    outputs: list[str]  # the last is the record, with the key and the job's notes
    key: str = ""
    inputs: list[str] = field(default_factory=list)
    threads: int = 1
    mem_mb: int = 1000
    runtime: int = 30  # minutes
    parts: list[str] = field(default_factory=list)  # the files that a split ensemble gathers
    members: list[int] = field(default_factory=list)  # the range that a part computes

    @property
    def record(self) -> Path | None:
        """A part has none, since its file is named by its key."""
        return None if self.members else Path(self.outputs[-1])

    @property
    def stale_record(self) -> Path:
        return Path(f"{self.outputs[-1]}.stale")


def job_file(stem: str) -> Path:
    return STATE / "jobs" / f"{hashlib.sha256(stem.encode()).hexdigest()[:24]}.json"
