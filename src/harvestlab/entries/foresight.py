"""How much a run will save, as far as that can be told without making it."""

from typing import Any, NamedTuple

import numpy as np

from harvestlab.entries.runs import Runs
from harvestlab.model.forcings import moment
from harvestlab.model.model import Model
from harvestlab.solvers.method import Method
from harvestlab.solvers.timed_switches import switch_times
from harvestlab.solvers.timetable import groups, occurrences

_SAMPLE = 16  # runs that stand for a sweep that moves the model's times
_ENOUGH_BREAKS = 200_000  # found in the sample so far, after which more would be slow to count


class Foreseen(NamedTuple):
    rows: int  # of an average run
    most_rows: int
    most_breaks: int  # edges, timed events and timed switches, each of which the solver lists


def foresee(model: Model, method: Method, runs: Runs) -> Foreseen:
    members = np.linspace(0, runs.count - 1, min(runs.count, _SAMPLE), dtype=int)
    timed = model.forcings or model.events or not model.autonomous
    values: dict[str, Any] = model.parameters | (runs.values(members) if timed else {})
    shared = groups(model, values, len(members))
    rows, breaks = [], []
    # The ends of the sweep come first, as they tend to be the extremes.
    for group in [shared.pop(), *shared]:
        own = {k: float(x[group[0]] if np.ndim(x) else x) for k, x in values.items()}
        edges, events = _edges(model, method, own), _events(model, method, own)
        breaks.append(len(edges) + len(events))
        # Adaptive rows that are evenly spaced leave the edges out. An event has a second row.
        saved = events if method.step and not method.tableau else np.concatenate([edges, events])
        rows.append(method.intervals + 1 + _off_grid(method, saved) + len(events))
        if len(breaks) > 1 and sum(breaks) > _ENOUGH_BREAKS:
            break
    return Foreseen(sum(rows) // len(rows), max(rows), max(breaks))


def _edges(model: Model, method: Method, parameters: dict[str, float]) -> np.ndarray:
    start, end = method.time
    found = np.concatenate(
        [[], *(x.edges(start, end, parameters) for x in model.forcings.values())]
    )
    if model.discrete:
        found = np.unique(method.onward(found))
    elif not method.tableau:
        found = switch_times(model, parameters, method.time, found)
    return found[(found > start) & (found < end)]


def _events(model: Model, method: Method, parameters: dict[str, float]) -> np.ndarray:
    found = [np.empty(0)]
    for event in model.events:
        until = float(moment(event.until, parameters)) if event.until else np.inf
        firsts = [float(moment(time, parameters)) for time in event.at]
        found += [occurrences(first, event.every, method, until) for first in firsts]
    return np.unique(method.snap(np.concatenate(found)))


def _off_grid(method: Method, times: np.ndarray) -> int:
    times, (numerator, denominator) = np.unique(method.snap(times)), method.spacing
    nearest = method.grid_time(np.round((times - method.time.start) * denominator / numerator))
    return int(np.count_nonzero(times != nearest))
