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
    def stamp(self) -> Path:
        """An input of the job that is newer than its outputs exactly when they are stale."""
        return state_file("stamps", self.stem)

    @property
    def files_read(self) -> list[str]:
        return [*self.inputs, self.stamp.as_posix()] if self.record else self.inputs


def state_file(kind: str, stem: str) -> Path:
    """A task's file of one kind: `jobs` holds its specification, `failures` why it failed."""
    return STATE / kind / hashlib.sha256(stem.encode()).hexdigest()[:24]
