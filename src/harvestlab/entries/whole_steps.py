"""What a map asks of an entry's times, and what readers should be told of its steps."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from harvestlab.entries.runs import Runs
from harvestlab.model.forcings import moment
from harvestlab.model.model import Model
from harvestlab.results.numbers import show
from harvestlab.solvers.method import Method
from harvestlab.solvers.tolerances import GRID_SLACK
from harvestlab.study.fields import Time
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

WHOLE_STEPS = "a model with `next` moves in whole steps of 1"
_LATEST = 1e9  # a time up to this is told from the next, and from rounding, with room to spare
_AT_ONCE = 1_000_000  # runs whose event times are checked together
_SAMPLE = 16  # runs that stand for a sweep of windows
_DIGITS = 12  # enough to show why a time is not whole


def check_time(time: Time, scope: Scope) -> None:
    for key, value in (("start", time.start), ("end", time.end)):
        if value != round(value):
            scope.at("time", key).refuse(
                f"{WHOLE_STEPS}, so {show(value, _DIGITS)} is no time of it; give a whole number"
            )
    if abs(time.start) > _LATEST:
        scope.at("time", "start").refuse(f"{WHOLE_STEPS}; start within {_LATEST:,.0f} of 0")


def check_events(model: ModelSpec, runs: Runs, scope: Scope) -> None:
    """`runs` need only sweep the parameters that the events' times use."""
    for name, event in model.events.items():
        if event.every and event.every != round(event.every):
            scope.refuse(
                f"{WHOLE_STEPS}, so the event `{name}` cannot repeat every "
                f"{show(event.every, _DIGITS)}; give it a whole `every`"
            )
        elif (time := next(_between_steps(event.times, runs), None)) is not None:
            scope.refuse(
                f"{WHOLE_STEPS}, so the event `{name}` cannot act at {show(time, _DIGITS)}; "
                "give it whole times, or write what it does within a step into `next`"
            )


def _between_steps(times: list[str], runs: Runs) -> Iterator[float]:
    for first in range(0, runs.count if times else 0, _AT_ONCE):
        values = runs.values(np.arange(first, min(first + _AT_ONCE, runs.count)))
        for time in times:
            found = np.ravel(moment(time, values))
            found = found[np.isfinite(found)]
            yield from found[np.abs(found - np.round(found)) > GRID_SLACK][:1]


def unread_forcings(model: Model, method: Method, runs: Runs) -> Iterator[str]:
    """A warning for each forcing with a stretch that lies wholly between two steps."""
    members = np.linspace(0, runs.count - 1, min(runs.count, _SAMPLE), dtype=int)
    for name, signal in model.forcings.items():
        for run in members if signal.window else members[:1]:
            edges = np.unique(method.snap(signal.edges(*method.time, runs.at(run))))
            edges = edges[(edges >= method.time.start) & (edges <= method.time.end)]
            steps = method.onward(edges)
            if not signal.linear and (unread := np.flatnonzero(steps[1:] == steps[:-1])).size:
                opens, closes = next(pairwise(edges[unread[0] :]))
                yield (
                    f"A map reads {name} at whole times only, so its value from {show(opens, 8)} "
                    f"to {show(closes, 8)} is never used. Give it one value for each step."
                )
                break


class Negatives:
    """Watches a map's rows for states that may be populations and yet fall below zero."""

    def __init__(self, model: Model, starts: Mapping[str, Any]) -> None:
        free = (state for state in model.states if state not in model.at_zero)
        self._watched = [state for state in free if model.discrete and np.min(starts[state]) >= 0]
        self._first: dict[str, float] = {}

    def add(self, rows: Mapping[str, Any]) -> None:
        for state in self._watched:
            if (times := rows["t"][rows[state] < 0]).size:
                self._first[state] = min(times.min(), self._first.get(state, np.inf))

    def warnings(self) -> Iterator[str]:
        if self._first:
            state = min(self._first, key=self._first.__getitem__)
            others = len(self._first) - 1
            more = f", and so {'does 1 other state' if others == 1 else f'do {others} others'}"
            yield (
                f"{state} falls below zero, first at time {self._first[state]:.0f}"
                f"{more * bool(others)}. If it is a population, what follows means nothing: add "
                f"`at_zero: {{{state}: stop}}` or `hold` to the model, or limit what a step takes."
            )
