"""An entry's runs, shared among the job's cores.

Work in plain Python holds the interpreter's lock, so it takes processes and not threads. They are
forked, which hands them the compiled model for nothing but is safe only on Linux.
"""

import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import BinaryIO, NoReturn, TypeVar

from harvestlab.entries.job import Job

Result = TypeVar("Result")


def each_run(job: Job, count: int, work: Callable[[int], Result]) -> Iterator[Result]:
    """`work` of every run. Results and notes come in order, whatever the number of cores.

    A run must not depend on another, and may add notes to the job but not write to its tables.
    """
    yield work(0)  # before forking, so that importing and tracing are done only once
    cores = min(job.threads, count - 1) if sys.platform == "linux" else 1
    children: list[int] = []
    pipes: list[BinaryIO] = []
    try:
        for core in range(cores if cores > 1 else 0):
            reading, writing = os.pipe()
            pipes.append(os.fdopen(reading, "rb"))
            with os.fdopen(writing, "wb") as outlet:
                if not (child := os.fork()):
                    _serve(job, range(1 + core, count, cores), work, outlet, pipes)
                children.append(child)
        for run in range(1, count):
            job.progress(run / count)
            sent = _receive(pipes[(run - 1) % cores]) if pipes else None
            # The runs of a child that failed are done here, which also raises its error.
            result, notes = sent or (work(run), [])
            job.notes += [note for note in notes if note not in job.notes]
            yield result
    finally:
        for pipe in pipes:
            pipe.close()
        for child in children:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


def _serve(
    job: Job, runs: range, work: Callable[[int], Result], outlet: BinaryIO, pipes: list[BinaryIO]
) -> NoReturn:
    try:
        for pipe in pipes:  # so that writing fails, and ends this process, once the job is gone
            pipe.close()
        for run in runs:
            job.notes = []
            pickle.dump((work(run), job.notes), outlet)
            outlet.flush()
    finally:
        os._exit(0)  # leaves the job's open tables alone


def _receive(pipe: BinaryIO) -> tuple | None:
    with suppress(EOFError, pickle.UnpicklingError):
        return pickle.load(pipe)
    return None
