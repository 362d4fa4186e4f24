"""A model's rates and their derivatives, as functions of a point.

The derivatives are traced and compiled once. For points of shape (coordinates, ...), the rates
have shape (states, ...) and their derivatives (states, coordinates, ...). Where a state is zero,
what cannot be evaluated is replaced by its limit, and slopes are those seen from above.
"""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache, partial
from typing import Any, Self

import numpy as np

from harvestlab.dynamics.equilibria.absence import from_above
from harvestlab.dynamics.equilibria.rounding import with_noise
from harvestlab.model.codegen import Tracer, define, staged_source
from harvestlab.model.derivatives import derivatives_along, pieces
from harvestlab.model.model import Model
from harvestlab.model.tracing import Tape, Value
from harvestlab.study.expressions import Node


class Box:
    """Bounds on each coordinate, ends included. Points have their coordinates on axis 0."""

    def __init__(self, bounds: Sequence[Sequence[float]] | np.ndarray) -> None:
        self.low, self.high = np.array(bounds, dtype=float).T
        self.width = self.high - self.low

    def clip(self, points: np.ndarray) -> np.ndarray:
        return points.T.clip(self.low, self.high).T

    def holds(self, points: np.ndarray) -> np.ndarray:
        return (self.clip(points) == points).all(axis=0)

    def widened(self, share: float) -> "Box":
        return Box(np.transpose([self.low - share * self.width, self.high + share * self.width]))


class Field:
    """A point holds the states, then the control if there is one. Further axes are broadcast.

    Given `trees`, it stands for those expressions of the model in place of its rates.
    """

    def __init__(
        self, model: Model, control: str | None = None, trees: Sequence[Node] | None = None
    ) -> None:
        self.model, self.control, self.size = model, control, len(model.states)
        self.coordinates = model.states + ([control] if control else [])
        self.parameters = {name: x for name, x in model.parameters.items() if name != control}
        self._is_flow, trees = trees is None, trees or model.equations
        tape, names = Tape(), [*self.coordinates, *self.parameters]
        inputs = [f"v{index}" for index in range(len(names))]
        known = dict(zip(names, map(tape.input, inputs), strict=True))
        results = [*map(Tracer(known, model.terms_for(trees)).value, trees)]
        moving = inputs[: len(self.coordinates)]
        columns = derivatives_along(tape, results, [{name: 1.0} for name in moving])
        switches = pieces(tape, results)
        self.has_switches = bool(switches)
        self._smooth = not switches and not any(
            value.op in ("sqrt", "power") for value in tape.behind(results)
        )
        compiled = partial(_compile, tape, moving, inputs[len(moving) :])
        self._linear = compiled(lambda: np.array([results, *columns], dtype=object).T)
        self._noisy = compiled(lambda: np.reshape(with_noise(tape, results), (2, -1)))
        self._pieces = compiled(lambda: np.array(switches, dtype=object))

    def at(self, parameters: Mapping[str, float]) -> Self:
        bound = copy.copy(self)
        bound.parameters = {name: parameters[name] for name in self.parameters}
        return bound

    def of(self, tree: Node) -> "Field":
        """The same for one expression, such as a yield."""
        return Field(self.model, self.control, [tree]).at(self.parameters)

    def as_written(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Like `linearise`, but quicker, since it takes no limits."""
        both = self._linear(point, self.parameters)
        return both[:, 0], both[:, 1:]

    def linearise(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rates, and their derivatives by each coordinate."""
        both = self._linear(point, self.parameters)
        limits = self._limits(self._linear, point, both, always=not self._smooth)
        if limits is both:
            return both[:, 0], both[:, 1:]
        if not self.has_switches:  # then an infinite slope is true, however late it would show
            limits = np.where(np.isinf(both), both, limits)
        mended = np.where(np.isnan(both), limits, both)
        # Only a slope by a state that is zero looks beyond the point, and so has a side.
        rates, slopes = mended[:, 0], np.where(point == 0, limits[:, 1:], mended[:, 1:])
        slopes[:, self.size :] = mended[:, 1 + self.size :]
        if self._is_flow:
            # A rate that jumps as its own state leaves zero, as under a quota, is infinitely steep.
            own = np.arange(self.size)
            jumps = (point[own] == 0) & (rates == 0) & (np.abs(limits[:, 0]) > 0)
            slopes[own, own] = np.where(jumps, np.copysign(np.inf, limits[:, 0]), slopes[own, own])
        return rates, slopes

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        return self.linearise(point)[1][:, : self.size]

    def pieces(self, point: np.ndarray) -> np.ndarray:
        """Numbers that change only across a corner or a jump."""
        return self._pieces(point, self.parameters)

    def values(self, point: np.ndarray) -> dict[str, Any]:
        return self.parameters | dict(zip(self.coordinates, point, strict=True))

    def rates_and_noise(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rates, and a bound on their rounding error."""
        both = self._noisy(point, self.parameters)
        rates, noise = np.where(np.isnan(both), self._limits(self._noisy, point, both), both)
        # A limit that is lost in rounding, as that of (1 - exp(-x))/x is, is not known.
        return np.where(np.isfinite(noise), rates, np.nan), noise

    def is_root(self, point: np.ndarray, slack: float = 1.0) -> np.ndarray:
        rates, noise = self.rates_and_noise(point)
        return (np.isfinite(rates) & (np.abs(rates) <= slack * noise)).all(axis=0)

    def _limits(
        self,
        function: Callable[..., np.ndarray],
        point: np.ndarray,
        values: np.ndarray,
        always: bool = False,
    ) -> np.ndarray:
        """The function's limits where a state is zero and, unless `always`, a value is NaN."""
        states = point[: self.size]
        # The usual cases, tested by counting, which is much quicker than `any` on one point.
        if np.count_nonzero(states) == states.size:
            return values
        if not always and not np.count_nonzero(np.isnan(values)):
            return values
        wanted = (states == 0).any(axis=0)
        if not always:
            wanted &= np.isnan(values).any(axis=(0, 1))
        if not wanted.any():
            return values
        limits = values.copy()
        limits[:, :, wanted] = from_above(
            lambda near: function(near, self.parameters),
            point[:, wanted],
            self.size,
            values[:, :, wanted],
        )
        return limits


def _compile(
    tape: Tape, coordinates: list[str], constants: list[str], trace: Callable[[], np.ndarray]
) -> Callable[..., np.ndarray]:
    """A function of a point and the parameters, shaped like `trace()` and then like the points.

    It is traced at its first call. What depends on parameters alone, such as weights at age, is
    worked out once for each set of them.
    """

    @cache
    def written() -> tuple[tuple[int, ...], np.ndarray, Callable[..., Any]]:
        results = trace()
        # Most derivatives of a large model are zero, and cost nothing.
        used = np.flatnonzero([isinstance(x, Value) or x != 0 for x in results.flat])
        text = staged_source(tape, constants, coordinates, results.ravel()[used].tolist())
        return results.shape, used, define(text)

    @lru_cache(maxsize=1)
    def bound(parameters: tuple[float, ...]) -> Callable[..., Any]:
        return written()[2](*map(np.float64, parameters))

    @np.errstate(all="ignore")
    def evaluate(point: np.ndarray, parameters: Mapping[str, float]) -> np.ndarray:
        shape, used, _ = written()
        rows = bound(tuple(parameters.values()))(*point)
        if point.ndim == 1:
            found = np.zeros(shape)
            found.put(used, rows)
            return found
        found = np.zeros((math.prod(shape), *point.shape[1:]))
        for index, row in zip(used, rows, strict=True):
            found[index] = row
        return found.reshape(shape + point.shape[1:])

    return evaluate
