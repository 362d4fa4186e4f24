"""The threads, memory and time that ensembles and sweeps of diagrams ask for.

The estimates are generous: a cluster kills a job that asks for too little. Other jobs stream their
tables, and so fit in a task's default.
"""

import math

from harvestlab.entries.ensemble import Ensemble
from harvestlab.pipeline.tasks import Task
from harvestlab.study.models import ModelSpec

_MOST_THREADS = 8  # asked for by one job, so that it fits on an ordinary node
_BASE_MB = 500  # the interpreter, its libraries, Numba's compiler and a table's row group
_BYTES_PER_SWEPT = 24  # each value of a sweep is listed, with two copies while that is done
# Seconds to evaluate one equation once for one member, on the slow side.
_COMPILED_SECONDS, _ARRAY_SECONDS = 2e-8, 2e-6
_DIAGRAMS_PER_CORE = 10  # about a second's work: fewer are not worth taking a core from other jobs
_FORKED_MB = 150  # what a process that shares the runs comes to hold of its own


def size_diagrams(task: Task, runs: int) -> None:
    task.threads = min(_MOST_THREADS, math.ceil(runs / _DIAGRAMS_PER_CORE))
    task.mem_mb += _FORKED_MB * (task.threads - 1)


def size_job(task: Task, entry: Ensemble, model: ModelSpec, members: int) -> None:
    """For a job that computes so many members: none, if it only gathers the parts."""
    compiled, block = entry.engine(model) == "compiled", entry.block_size(model)
    # NumPy's engine holds the interpreter's lock, so threads would not help it.
    if compiled and members:
        task.threads = min(_MOST_THREADS, math.ceil(members / block))
    sweeps = _BYTES_PER_SWEPT * sum(entry.runs(model).shape)
    held = task.threads * (entry.block_bytes(model) + sweeps)
    if not task.members:
        held += entry.gathering_bytes(model) + sweeps
    task.mem_mb = max(task.mem_mb, _BASE_MB + math.ceil(held / 1e6))
    work = members * entry.evaluations(model) * len(model.equations)
    task.runtime += math.ceil(work * (_COMPILED_SECONDS if compiled else _ARRAY_SECONDS) / 60)
