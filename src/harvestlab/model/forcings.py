"""Forcings and event times as functions of time."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from harvestlab.model.codegen import calculate
from harvestlab.study import limits
from harvestlab.study.expressions import names, parse
from harvestlab.study.faults import Refusal
from harvestlab.study.models import Forcing

SAME_TIME = 1e-14  # times this close, relative to their size, differ only by rounding


def moment(expression: str, parameters: Mapping[str, Any]) -> Any:
    """A time that was written as a number or in terms of parameters."""
    return calculate(expression, {name: parameters[name] for name in names(parse(expression))})


def repeats(first: float, every: float | None, start: float, end: float) -> np.ndarray:
    """The times `first + k*every`, for any whole k, that cover [start, end]."""
    if every is None:
        return np.array([first], dtype=float)
    if (end - start) / every > limits.SWITCHES:
        raise Refusal(f"`every: {every:g}` repeats over {limits.SWITCHES:,} times; raise it")
    cycles = np.arange(math.floor((start - first) / every), math.ceil((end - first) / every) + 1)
    return first + every * cycles


class Signal:
    """A forcing. Where it jumps, it has its new value."""

    def __init__(self, forcing: Forcing) -> None:
        self.window, self.every = forcing.window, forcing.every
        self.linear = forcing.between == "linear"
        rows = forcing.rows or []
        if rows and forcing.every and rows[-1][0] < rows[0][0] + forcing.every:
            rows = [*rows, (rows[0][0] + forcing.every, rows[0][1])]
        self._times, self._values = np.array(rows, dtype=float).reshape(-1, 2).T

    def at(self, t: Any, parameters: Mapping[str, Any]) -> np.ndarray:
        every = self.every
        # A time that misses an edge only by rounding counts as on it.
        nudged = t + SAME_TIME * (np.abs(t) + (every or 0) + self.anchor(parameters))
        if self.window:
            opens, closes = (moment(end, parameters) for end in self.window)
            since = np.mod(nudged - opens, every) if every else nudged - opens
            return np.where((since >= 0) & (since < closes - opens), 1.0, 0.0)
        first = self._times[0]
        when = t if self.linear else nudged
        if every:
            when = first + np.mod(when - first, every)
        if self.linear:
            return np.interp(when, self._times, self._values)
        return self._values[np.maximum(np.searchsorted(self._times, when, "right") - 1, 0)]

    def anchor(self, parameters: Mapping[str, Any]) -> Any:
        """The size of the time that repeats are counted from, whose rounding they all share."""
        if not self.every:
            return 0.0
        return np.abs(moment(self.window[0], parameters) if self.window else self._times[0])

    def edges(self, start: float, end: float, parameters: Mapping[str, float]) -> np.ndarray:
        """Times of jumps and corners. Some may lie outside [start, end]."""
        window = self.window
        firsts = [float(moment(edge, parameters)) for edge in window] if window else self._times
        if self.every is None:
            return np.asarray(firsts)
        return np.concatenate([repeats(first, self.every, start, end) for first in firsts])
