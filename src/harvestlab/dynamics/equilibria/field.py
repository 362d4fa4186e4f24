"""A model's rates and their derivatives, as functions of a point.

The derivatives are taken symbolically and compiled once. For points of shape (coordinates, ...),
the rates have shape (states, ...) and their derivatives (states, coordinates, ...).
"""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from harvestlab.dynamics.equilibria.rounding import rates_and_noise
from harvestlab.model.model import Model
from harvestlab.model.symbolic import Symbolic


class Box:
    """Bounds on each coordinate, ends included. Points have their coordinates on axis 0."""

    def __init__(self, bounds: Sequence[Sequence[float]] | np.ndarray) -> None:
        self.low, self.high = np.array(bounds, dtype=float).T
        self.width = self.high - self.low

    def clip(self, points: np.ndarray) -> np.ndarray:
        return np.clip(points.T, self.low, self.high).T

    def holds(self, points: np.ndarray) -> np.ndarray:
        return (self.clip(points) == points).all(axis=0)

    def widened(self, share: float) -> "Box":
        return Box(np.transpose([self.low - share * self.width, self.high + share * self.width]))


class Field:
    """A point holds the states, then the control if there is one. Further axes are broadcast."""

    def __init__(self, model: Model, control: str | None = None) -> None:
        self.model, self.symbolic = model, Symbolic(model)
        self.size = len(model.states)
        self.coordinates = model.states + ([control] if control else [])
        self._others = [name for name in model.parameters if name != control]
        self.parameters = {name: model.parameters[name] for name in self._others}
        self._linear = self.with_gradient(self.symbolic.rates)

    def at(self, parameters: Mapping[str, float]) -> Self:
        bound = copy.copy(self)
        bound.parameters = {name: parameters[name] for name in self._others}
        return bound

    def with_gradient(self, column: Any) -> Callable[..., np.ndarray]:
        """Compile a SymPy column beside its derivatives, for `apply`."""
        symbols = [self.symbolic.symbols[name] for name in self.coordinates]
        return self.symbolic.function(
            column.row_join(column.jacobian(symbols)).tolist(), self.coordinates + self._others
        )

    def apply(
        self, function: Callable[..., np.ndarray], point: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        both = function(*point, *self.parameters.values())
        return both[:, 0], both[:, 1:]

    def linearise(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rates, and their derivatives by each coordinate."""
        return self.apply(self._linear, point)

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        return self.linearise(point)[1][:, : self.size]

    def values(self, point: np.ndarray) -> dict[str, Any]:
        return self.parameters | dict(zip(self.coordinates, point, strict=True))

    def rates_and_noise(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return rates_and_noise(self.model, self.values(point))

    def is_root(self, point: np.ndarray, slack: float = 1.0) -> np.ndarray:
        rates, noise = self.rates_and_noise(point)
        return (np.isfinite(rates) & (np.abs(rates) <= slack * noise)).all(axis=0)
