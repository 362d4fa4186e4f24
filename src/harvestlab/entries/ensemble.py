"""Entries made of many independent members, computed in blocks on threads or in separate jobs."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import ClassVar

import numpy as np
from pydantic import Field

from harvestlab.entries.job import Job, Progress
from harvestlab.entries.on_model import ModelEntry
from harvestlab.results.files import atomic
from harvestlab.solvers.engines import Engine, choose_engine
from harvestlab.solvers.recorder import AT_ONCE, OutOfRoom
from harvestlab.study import limits
from harvestlab.study.fields import Count
from harvestlab.study.models import ModelSpec

Block = dict[str, np.ndarray]
BLOCK = 8192  # members: enough to hide NumPy's overhead, and few enough to stay in the cache
FLOAT_BYTES = 8
_WORKING_VALUES = 64  # that a step holds for each of the model's: its stages, errors and guards


class Ensemble(ModelEntry):
    """`gather` must give the same tables however the members were divided into blocks."""

    MOST_RUNS: ClassVar[int] = limits.RUNS

    split: Count | None = Field(default=None, exclude=True)
    compile: bool | None = None

    def members(self, model: ModelSpec) -> int:
        return self.runs(model).count

    def evaluations(self, model: ModelSpec) -> int:
        """About how many evaluations of the model one member costs."""
        raise NotImplementedError

    def block_size(self, model: ModelSpec) -> int:
        return BLOCK

    def block_bytes(self, model: ModelSpec) -> int:
        """The most memory that one thread holds, in work and in finished blocks that wait."""
        members = max(min(self.block_size(model), self.members(model)), AT_ONCE)
        return members * model.size * _WORKING_VALUES * FLOAT_BYTES

    def gathering_bytes(self, model: ModelSpec) -> int:
        """The most memory that `gather` holds, besides a block and a table's row group."""
        return 0

    def compute(self, job: Job, members: np.ndarray) -> Block:
        raise NotImplementedError

    def gather(self, job: Job, blocks: Iterable[Block]) -> None:
        raise NotImplementedError

    def engine(self, model: ModelSpec) -> Engine:
        return choose_engine(self.members(model), self.evaluations(model), self.compile)

    def run(self, job: Job) -> None:
        self.gather(job, self.blocks(job, 0, self.members(job.model.spec)))

    def blocks(self, job: Job, first: int, last: int) -> Iterator[Block]:
        """The blocks in order, with only a few in memory at a time. Too large ones are halved."""
        size = min(self.block_size(job.model.spec), last - first)
        while first < last:
            try:
                for block in self._blocks_of(size, job, first, last):
                    first += size
                    yield block
            except OutOfRoom:
                if size == 1:
                    raise
                size //= 2

    def _blocks_of(self, size: int, job: Job, first: int, last: int) -> Iterator[Block]:
        ranges = _in_blocks(first, last, size, job.progress)
        if job.threads == 1:
            yield from (self.compute(job, members) for members in ranges)
            return
        waiting: deque[Future[Block]] = deque()
        with ThreadPoolExecutor(job.threads) as pool:
            for members in ranges:
                waiting.append(pool.submit(self.compute, job, members))
                if len(waiting) >= 2 * job.threads:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()


def _in_blocks(first: int, last: int, size: int, progress: Progress) -> Iterator[np.ndarray]:
    for start in range(first, last, size):
        if start > first:
            progress((start - first) / (last - first))
        yield np.arange(start, min(start + size, last))


def save_blocks(blocks: Iterable[Block], path: Path) -> None:
    with atomic(path) as scratch, scratch.open("wb") as file:
        for block in blocks:
            for array in (np.array(list(block)), *block.values()):
                np.save(file, array, allow_pickle=False)


def load_blocks(paths: Iterable[Path]) -> Iterator[Block]:
    for path in paths:
        with path.open("rb") as file:
            while file.peek(1):
                yield {str(name): np.load(file) for name in np.load(file)}
