"""The times at which a batch pauses, and the march from each to the next."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from harvestlab.model.forcings import SAME_TIME, moment, repeats
from harvestlab.model.model import Model, TimedEvent
from harvestlab.solvers.batch import Batch
from harvestlab.solvers.method import Method
from harvestlab.solvers.program import ARRIVED, AT_ZERO, DIVERGED, RUNNING, TOO_SLOW
from harvestlab.solvers.switches import switch_times, watched
from harvestlab.solvers.tolerances import INSIDE, NONZERO, TINY
from harvestlab.study.expressions import parse

_FASTEST_DECAY = 1e20  # per unit of time: a stock that falls faster is not merely decaying


def groups(model: Model, values: Mapping[str, Any], count: int) -> list[np.ndarray]:
    """The runs that can share a timetable, since they agree on the parameters that set it."""
    timing = model.reach(
        [*watched(model), *map(parse, [*model.forcings, *(event.at for event in model.events)])]
    )
    columns = [
        values[name] for name in model.parameters if name in timing and np.ndim(values[name])
    ]
    if not columns:
        return [np.arange(count)]
    labels = np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1]
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def occurrences(first: float, every: float | None, method: Method) -> np.ndarray:
    """Times from `first` on, within the run. One at the very end would have no time to act."""
    start, end = method.time.start, method.time.end
    times = repeats(first, every, start, end)
    times = times[times >= first]
    times = method.snap(times) if method.tableau else times
    slack = SAME_TIME * max(abs(start), abs(end))
    return np.maximum(times[(times >= start - slack) & (times < end - slack)], start)


class Timetable:
    """`times` holds the start, the end, every break in the model, and the pauses asked for."""

    def __init__(
        self, model: Model, method: Method, values: Mapping[str, Any], pauses: np.ndarray
    ) -> None:
        start, end = method.time.start, method.time.end
        parameters = {name: float(np.ravel(values[name])[0]) for name in model.parameters}
        edges = [signal.edges(start, end, parameters) for signal in model.forcings.values()]
        breaks = np.concatenate([[], *edges])
        if method.tableau:
            breaks = method.snap(breaks)
        else:
            breaks = switch_times(model, parameters, method.time, breaks)
        events = [
            (event, occurrences(float(moment(event.at, parameters)), event.every, method))
            for event in model.events
        ]
        breaks = np.concatenate([breaks, *(times for _, times in events), [end]])
        breaks = breaks[(breaks > start) & (breaks <= end)]
        self.times = np.union1d(pauses, [start, end])
        new = np.unique(breaks[~_same(self.times[self.nearest(breaks)], breaks)])
        self.times = np.union1d(
            self.times, np.delete(new, np.flatnonzero(_same(new[1:], new[:-1])))
        )
        self.breaks = self.times[np.unique(self.nearest(breaks))]
        self.events: dict[int, list[TimedEvent]] = {}
        for event, times in events:
            for index in self.nearest(times):
                self.events.setdefault(int(index), []).append(event)
        # Between pauses a forcing is a straight line, given by its middle value and its slope.
        opens, length = self.times[:-1], np.diff(self.times)
        self.lines = {}
        for name, signal in model.forcings.items():
            early, middle, late = (
                signal.at(opens + length * x, parameters) for x in (0.25, 0.5, 0.75)
            )
            self.lines[name] = (middle, 2 * (late - early) / length)

    def nearest(self, moments: np.ndarray) -> np.ndarray:
        after = np.clip(np.searchsorted(self.times, moments), 1, len(self.times) - 1)
        return after - (moments - self.times[after - 1] < self.times[after] - moments)


def march(batch: Batch, timetable: Timetable) -> Iterator[tuple[int, bool]]:
    """Advance to the end, yielding each pause's index and whether its events have just acted.

    A pause with events is yielded twice. Runs that are still going are RUNNING at each yield.
    """
    times, status = timetable.times.tolist(), batch["status"]
    for index, now in enumerate(times):
        yield index, False
        if index in timetable.events:
            for event in timetable.events[index]:
                _apply(event, batch)
            yield index, True
        if index + 1 == len(times):
            return
        closes = times[index + 1]
        middle = 0.5 * (now + closes)
        batch.shared |= {
            "opens": now,
            "closes": closes,
            "earliest": min(now + INSIDE * abs(now) + NONZERO, middle),
            "latest": max(closes - INSIDE * abs(closes) - NONZERO, middle),
        }
        for name, inputs in batch.program.forcings.items():
            for setting, values in zip(inputs, timetable.lines[name], strict=True):
                batch.shared[setting.name] = values[index]
        going = status == RUNNING
        while going.any():
            batch.advance()
            if not batch.model.at_zero:
                break
            _settle_zeros(batch, going)
            going = status == RUNNING
        status[status == ARRIVED] = RUNNING


def _same(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.abs(a - b) <= SAME_TIME * np.abs(a)


def _apply(event: TimedEvent, batch: Batch) -> None:
    model, going = batch.model, np.flatnonzero(batch["status"] == RUNNING)
    changed = model.evaluate(list(event.changes.values()), batch.values(going))
    sound = np.isfinite(changed).all(axis=0)
    batch["status"][going[~sound]] = DIVERGED
    for state, value in zip(event.changes, changed[:, sound], strict=True):
        index = model.states.index(state)
        batch.states[index, going[sound]] = value.clip(0) if state in model.at_zero else value
        if model.at_zero.get(state) == "stop":
            batch["status"][going[sound][value < 0]] = AT_ZERO + index


def _settle_zeros(batch: Batch, going: np.ndarray) -> None:
    """Decide about the runs that have just stopped with a state at or next to zero."""
    model, status = batch.model, batch["status"]
    for state, rule in model.at_zero.items():
        index = model.states.index(state)
        runs = np.flatnonzero(going & (status == AT_ZERO + index))
        if runs.size and not batch.method.tableau:
            real = (batch.states[index, runs] <= 0) | reaches_zero(batch, index, runs)
            status[runs[~real]] = TOO_SLOW  # only a very fast decay: a matter for the stiff solver
            runs = runs[real]
        batch.states[index, runs] = 0.0
        if rule == "hold":
            status[runs] = RUNNING


def reaches_zero(batch: Batch, index: int, runs: np.ndarray) -> np.ndarray:
    """Whether the state still falls when almost nothing is left, and so ends in finite time."""
    values = batch.values(runs) | {batch.model.states[index]: TINY}
    values["t"] = np.clip(values["t"], batch.shared["earliest"], batch.shared["latest"])
    return batch.model.rates(values)[index] < -_FASTEST_DECAY * TINY
