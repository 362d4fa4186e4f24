"""The table behind a cobweb: a map's next value against its present one."""

from typing import Any

import numpy as np

from harvestlab.entries.job import Job
from harvestlab.entries.runs import Runs
from harvestlab.results.catalogue import Contents
from harvestlab.study.models import ModelSpec

_MOST_RUNS = 1000
_POINTS = 301
_MARGIN = 0.15  # of the range that a run covers


def curve_layout(model: ModelSpec, runs: Runs) -> dict[str, list[str]]:
    """The table is empty except for a map of one state that is the same at every step."""
    state, *others = model.equations
    plain = model.discrete and not others and model.autonomous and not model.events
    if not plain or runs.count > _MOST_RUNS or f"{state}_next" in model.quantities:
        return {"curve": ["run"]}
    return {"curve": ["run", state, f"{state}_next"]}


def has_curve(contents: Contents) -> bool:
    return len(contents.tables["curve"]) > 1


def describe_curve(contents: Contents) -> None:
    if has_curve(contents):
        _, state, following = contents.tables["curve"]
        contents.labels[following] = f"{contents.labels[state]}, one step later"
        contents.units[following] = contents.units[state]


def write_curve(job: Job, runs: Runs, members: np.ndarray, visited: np.ndarray) -> None:
    """`visited` has rows of a run's place in `members` and a value that its state took."""
    if not has_curve(job.setup.contents):
        return
    _, state, following = job.setup.contents.tables["curve"]
    values: dict[str, Any] = runs.values(members)
    start = np.broadcast_to(values[state], len(members))
    low, high = np.minimum(start, 0), np.maximum(start, 0)
    np.fmin.at(low, visited[:, 0].astype(int), visited[:, 1])
    np.fmax.at(high, visited[:, 0].astype(int), visited[:, 1])
    now = (1 + _MARGIN) * np.linspace(low, np.where(high > low, high, 1), _POINTS)
    later = job.model.evaluate(job.model.next, values | {state: now})[0]
    later = later.clip(0) if state in job.model.at_zero else later
    rows = {state: now.T.ravel(), following: np.broadcast_to(later, now.shape).T.ravel()}
    job.write("curve", rows | {"run": members.repeat(_POINTS)})
