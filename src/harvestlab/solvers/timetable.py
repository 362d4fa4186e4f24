"""The times at which a model breaks: the edges of its forcings, its timed events and switches."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from harvestlab.model.forcings import SAME_TIME, moment, repeats
from harvestlab.model.model import Model, TimedEvent
from harvestlab.solvers.method import Method
from harvestlab.solvers.timed_switches import switch_times, timed_switches
from harvestlab.study.expressions import parse


def groups(model: Model, values: Mapping[str, Any], count: int) -> list[np.ndarray]:
    """The runs that can share a timetable, since they agree on the parameters that set it."""
    times = [time for event in model.events for time in (*event.at, event.until or "0")]
    timing = model.reach([*timed_switches(model), *map(parse, [*model.forcings, *times])])
    columns = [
        values[name] for name in model.parameters if name in timing and np.ndim(values[name])
    ]
    if not columns:
        return [np.arange(count)]
    labels = np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1]
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def occurrences(
    first: float, every: float | None, method: Method, until: float = np.inf
) -> np.ndarray:
    """Times from `first` to `until`, within the run. One at its very end has no time to act."""
    start, end = method.time
    times = repeats(first, every, start, max(min(end, until), start))
    slack = SAME_TIME * np.maximum(np.abs(times), max(abs(first), abs(start)))
    times, slack = (x[(times >= first) & (times <= until + slack)] for x in (times, slack))
    times = method.snap(times) if method.tableau else times
    return np.maximum(times[(times >= start - slack) & (times < end - slack)], start)


class Timetable:
    """`times` holds the start, the end, every break in the model, and the pauses asked for.

    A pause cuts a step short. So only fixed steps are given pauses, on their own grid.
    """

    def __init__(
        self, model: Model, method: Method, values: Mapping[str, Any], pauses: np.ndarray
    ) -> None:
        start, end = method.time
        parameters = {name: float(np.ravel(values[name])[0]) for name in model.parameters}
        edges = [signal.edges(start, end, parameters) for signal in model.forcings.values()]
        breaks = np.concatenate([[], *edges])
        if method.tableau:
            breaks = method.snap(breaks)
        else:
            breaks = switch_times(model, parameters, method.time, breaks)
        anchors = [start, *(signal.anchor(parameters) for signal in model.forcings.values())]
        events = []
        for event in model.events:
            until = float(moment(event.until, parameters)) if event.until else np.inf
            for first in dict.fromkeys(float(moment(time, parameters)) for time in event.at):
                events.append((event, occurrences(first, event.every, method, until)))
                anchors += [first] * bool(event.every and first < end)
        # Times are sums, and one near zero is no more exact than the numbers that went into it.
        self._anchor = float(np.abs(anchors).max())
        breaks = np.concatenate([breaks, *(times for _, times in events)])
        if model.discrete:  # a step is never split
            breaks = method.onward(breaks)
            events = [(event, method.onward(times)) for event, times in events]
        breaks = breaks[(breaks > start) & (breaks < end)]
        self.times = np.union1d(pauses, [start, end])
        new = np.unique(breaks[~self.holds(breaks)])
        twins = np.diff(new) <= SAME_TIME * self.size_of(new[1:])
        self.times = np.union1d(self.times, np.delete(new, np.flatnonzero(twins)))
        self.events: dict[int, list[TimedEvent]] = {}
        for event, times in events:
            for index in self.nearest(times):
                due = self.events.setdefault(int(index), [])
                due += [event] * all(other is not event for other in due)
        # Between pauses a forcing is a straight line, given by its first value and its slope.
        opens, length = self.times[:-1], np.diff(self.times)
        self.lines = {}
        for name, signal in model.forcings.items():
            if model.discrete:  # read where the stretch's first and last steps begin
                early, late = (signal.at(t, parameters) for t in (opens, opens + length - 1))
                self.lines[name] = (early, (late - early) / np.maximum(length - 1, 1))
                continue
            early, late = (signal.at(opens + length * x, parameters) for x in (0.25, 0.75))
            rise = 2 * (late - early) if signal.linear else 0 * early
            self.lines[name] = (early - rise / 4, rise / length)

    def nearest(self, moments: np.ndarray) -> np.ndarray:
        after = np.clip(np.searchsorted(self.times, moments), 1, len(self.times) - 1)
        return after - (moments - self.times[after - 1] < self.times[after] - moments)

    def holds(self, moments: np.ndarray) -> np.ndarray:
        """Whether each is one of the times, but for rounding."""
        gaps = np.abs(self.times[self.nearest(moments)] - moments)
        return gaps <= SAME_TIME * self.size_of(moments)

    def size_of(self, moments: Any) -> Any:
        """What the rounding of these times is relative to."""
        return np.maximum(np.abs(moments), self._anchor)
