"""The likelihood of observed columns, each with normal or lognormal errors about an expression."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from harvestlab.inference.calibration.predictions import Places, Predictor
from harvestlab.inference.estimation.problem import Evaluation, Problem

_EXACT = 1e-7  # of the data's size: the least sigma, safely above the solver's own error
_LOOSE = 0.1  # of a column's spread: the least sigma on a first stretch, which is soon matched
_LOOSE_GAIN = 1e-4  # in the negative log-likelihood: near enough to an optimum to carry it on
_ROUNDING = 1e-13  # of a run; it hides a gain in proportion to how sharp the data are
_VALUES_AT_ONCE = 4_000_000  # of the states and predictions


@dataclass(eq=False)
class Likelihood(Problem[Evaluation]):
    """The observations are in order of their column, and then of their place."""

    predictor: Predictor
    user_bounds: dict[str, tuple[float, float]]
    places: Places
    column: np.ndarray  # of each observation
    place: np.ndarray
    observed: np.ndarray
    row: np.ndarray  # where it came from
    lognormal: np.ndarray  # for each column
    derived: Mapping[str, str] = field(default_factory=dict)
    scales: Mapping[str, float] = field(default_factory=dict)
    finest: float = np.inf  # the least standard error of a point's rows, once it is known
    optima: np.ndarray | None = None  # the points at which a search of a run has ended
    loose: bool = False  # for a first look: rough runs, and no sigma near zero
    fixed: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.least_gain = max(self.least_gain, _ROUNDING / self.finest, self.loose * _LOOSE_GAIN)
        data = self.observations
        size = np.sqrt(self.group_means(data**2))
        size[self.lognormal[np.unique(self.column)] | (size[:, 0] == 0)] = 1
        spread = self.group_means((data - self.group_means(data)[self.groups]) ** 2)
        self.least_variance = (_EXACT * size) ** 2 + self.loose * _LOOSE**2 * spread

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return self.user_bounds

    @cached_property
    def observations(self) -> np.ndarray:
        return self._on_error_scale(self.observed[:, None].copy())

    @cached_property
    def groups(self) -> np.ndarray:
        return np.unique(self.column, return_inverse=True)[1]

    def _on_error_scale(self, rows: np.ndarray) -> np.ndarray:
        return np.log(rows, out=rows, where=self.lognormal[self.column, None])

    def evaluate(self, points: np.ndarray, observations: np.ndarray | None = None) -> Evaluation:
        values = self.values(points)
        fitted = self._on_error_scale(self.fitted(values))
        residuals = (self.observations if observations is None else observations) - fitted
        sigma, nll = self.score(residuals)
        return Evaluation(values, residuals, sigma, nll, np.zeros(points.shape[1]))

    def fitted(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """A row per observation."""
        return self.predicted(values, self.places, (self.column, self.place))

    def predicted(
        self, values: Mapping[str, np.ndarray], places: Places, wanted: tuple = ()
    ) -> np.ndarray:
        """The `wanted` part of a prediction, made in pieces that bound the memory."""
        each = len(next(iter(places.values()))) * len(self.predictor.model.states)
        size, count = max(_VALUES_AT_ONCE // each, 1), len(values[self.free[0]])
        pieces = [
            self.predictor(
                {k: x[first : first + size] for k, x in values.items()}, places, self.loose
            )[wanted]
            for first in range(0, max(count, 1), size)
        ]
        return np.concatenate(pieces, axis=-1)

    def quantities(self, found: Evaluation) -> dict[str, np.ndarray]:
        if not self.derived:
            return found.values
        settings, model = self.predictor.settings(found.values), self.predictor.model
        return found.values | {
            name: np.broadcast_to(model.evaluate([text], settings)[0], found.nll.shape)
            for name, text in self.derived.items()
        }

    def sharpness(self, found: Evaluation) -> float:
        return self.finest

    def scattered(self, random: np.random.Generator, count: int) -> np.ndarray:
        """A whole run is seldom fitted from a random point, and is slow to try."""
        if self.optima is None:
            return super().scattered(random, count)
        return random.choice(self.optima, count, axis=1)

    def first_stretch(self, times: int) -> "Likelihood":
        """The same problem, with only the observations at so many of the first times."""
        kept = self.place < times
        return replace(
            self,
            places={"t": self.places["t"][:times]},
            column=self.column[kept],
            place=self.place[kept],
            observed=self.observed[kept],
            row=self.row[kept],
            loose=True,
        )
