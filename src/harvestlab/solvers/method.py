"""How a model is to be integrated, and the grid of times that follows from it."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from harvestlab.model.forcings import SAME_TIME
from harvestlab.solvers.tableaux import EULER, Tableau
from harvestlab.solvers.tolerances import GRID_SLACK

_DEFAULT_INTERVALS = 200  # enough to draw a smooth curve
_LARGEST_DENOMINATOR = 10**6  # of a step that was written as a short decimal or a fraction
_ENDLESS = 1e30  # more steps than any limit allows, yet finite
_ADAPTIVE_STAGES, _ADAPTIVE_STEPS = 7, 100  # typical of a run, beside a step for each saved row


class Span(NamedTuple):
    start: float
    end: float

    @property
    def span(self) -> float:
        return self.end - self.start


@dataclass(frozen=True)
class Method:
    """Fixed steps if there is a tableau. Without one, `step` only spaces the saved rows."""

    time: Span
    tableau: Tableau | None = None
    step: float | None = None
    rtol: float = 1e-8
    atol: dict[str, float] = field(default_factory=dict)
    # Adaptive steps this short are taken whatever their error: the way through a sliding switch.
    shortest: float = 0.0

    @classmethod
    def whole_steps(cls, time: Span) -> "Method":
        """For a map, which moves on the grid of Euler's method with a step of 1."""
        return cls(time, EULER, 1.0)

    @property
    def spacing(self) -> tuple[float, float]:
        """The step as a ratio, so that 7 steps of 0.01 end at 0.07 and not next to it."""
        step = self.step or self.time.span / _DEFAULT_INTERVALS
        ratio = Fraction(step).limit_denominator(_LARGEST_DENOMINATOR)
        return (ratio.numerator, ratio.denominator) if float(ratio) == step else (step, 1.0)

    @property
    def intervals(self) -> int:
        numerator, denominator = self.spacing
        steps = self.time.span * denominator / numerator
        return max(math.ceil(min(steps - max(GRID_SLACK, SAME_TIME * steps), _ENDLESS)), 1)

    def grid_time(self, index: np.ndarray) -> np.ndarray:
        numerator, denominator = self.spacing
        return self.time.start + index * float(numerator) / denominator

    def grid(self, stride: int = 1) -> np.ndarray:
        return np.append(self.grid_time(np.arange(0, self.intervals, stride)), self.time.end)

    def snap(self, times: np.ndarray) -> np.ndarray:
        """Move times that miss the grid only by rounding onto it."""
        numerator, denominator = self.spacing
        step = numerator / denominator
        nearest = self.grid_time(np.round((times - self.time.start) / step))
        return np.where(np.abs(nearest - times) <= GRID_SLACK * step, nearest, times)

    def onward(self, times: np.ndarray) -> np.ndarray:
        """For whole steps: the first time of the grid that is not before each of these."""
        return self.time.start + np.ceil(times - self.time.start - GRID_SLACK)

    @property
    def evaluations(self) -> int:
        """About how many times one run evaluates the model."""
        return (
            self.intervals * len(self.tableau.weights)
            if self.tableau
            else _ADAPTIVE_STAGES * (self.intervals + _ADAPTIVE_STEPS)
        )
