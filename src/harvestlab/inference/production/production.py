"""Surplus production, and a year of a stock's dynamics under a catch.

The curves are those of Schaefer (1954), Fox (1970) and Pella and Tomlinson (1969), the last in the
form used by Polacheck, Hilborn and Punt (1993). A year is one step of the difference equation, or
several of the classical Runge-Kutta method with the catch taken at a constant rate. The biomass
and each parameter broadcast together, with the sets of parameters along the last axis.
"""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from harvestlab.model.model import Model

Values = Mapping[str, Any]
Bounds = dict[str, tuple[float, float]]
SHAPES = ("schaefer", "fox", "pella-tomlinson")

# The default ranges of the search.
_R_ANNUAL = (1e-3, 2)  # past r = 2 the annual model oscillates by itself, and can fit noise
_R_CONTINUOUS = (1e-3, 5)  # the continuous one cannot, so its stock may grow faster
_P_RANGE = (-0.9, 8)  # puts Bmsy between 8% and 76% of K; at p = -1 the curve has no peak
_OWN_MARGIN = 100  # the factor each way around a parameter as a study's own model writes it

_FOX_P = 1e-100  # stands in for p = 0, and gives Fox's limit without dividing by zero

# Finding the peak of a study's own curve, all in shares of the capacity.
_PEAK_GRID = np.linspace(0.005, 0.995, 100)
_PEAK_WIDTHS = (5e-3, 1e-3, 1e-4, 1e-4)  # a parabola for each, narrower as the peak is neared
_PEAK_SHIFT = 0.01  # the grid's spacing; a nearly flat parabola would throw the peak farther
_LOWEST_PEAK = 1e-3  # keeps Bmsy positive, since the status is divided by it

# Finding the units of a study's own parameters.
_UNIT_POWERS = (0, 1, -1, 2)  # of biomass, in the order tried
_MOST_RESCALED = 6  # parameters, since each one more makes four times the combinations
_TEST_SHARES = (0.13, 0.47, 0.81)  # of the capacity; irregular, to avoid agreement by chance
_RESCALING_TOLERANCE = 1e-9  # relative; the right powers leave only rounding error


class Production:
    """The Pella-Tomlinson family, `r/p B (1 - (B/K)^p)`: Schaefer at p = 1, Fox as p goes to 0."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.parameters = ["r", "K", "p"] if name == "pella-tomlinson" else ["r", "K"]

    def growth(self, biomass: np.ndarray, values: Values) -> np.ndarray:
        ratio = biomass / values["K"]
        if self.name == "schaefer":
            return values["r"] * biomass * (1 - ratio)
        if self.name == "fox":
            return -values["r"] * biomass * np.log(ratio)
        return -values["r"] * biomass * np.expm1(self._p(values) * np.log(ratio)) / self._p(values)

    def capacity(self, values: Values) -> np.ndarray:
        return values["K"]

    def peak(self, values: Values) -> np.ndarray:
        """The biomass of greatest production."""
        return values["K"] * np.exp(-np.log1p(self._p(values)) / self._p(values))

    def reference_points(self, values: Values) -> dict[str, np.ndarray]:
        bmsy = self.peak(values)
        msy = self.growth(bmsy, values)
        return {"msy": msy, "bmsy": bmsy, "fmsy": msy / bmsy}

    def bounds(self, sizes: tuple[float, float], continuous: bool) -> Bounds:
        return {"r": _R_CONTINUOUS if continuous else _R_ANNUAL, "K": sizes, "p": _P_RANGE}

    def _p(self, values: Values) -> Any:
        p: Any = {"schaefer": 1.0, "fox": 0.0}.get(self.name, values.get("p"))
        return np.where(p == 0, _FOX_P, p)


class OwnProduction(Production):
    """The one equation of a study's model, taken as growth without fishing."""

    def __init__(self, model: Model, capacity: str, parameters: list[str]) -> None:
        self.name, self.model = "own model", model
        self.parameters, self._capacity = parameters, capacity

    def growth(self, biomass: np.ndarray, values: Values) -> np.ndarray:
        return self.model.rates({**values, self.model.states[0]: biomass})[0]

    def capacity(self, values: Values) -> np.ndarray:
        return self.model.evaluate([self._capacity], values)[0]

    def peak(self, values: Values) -> np.ndarray:
        """The best of a grid, moved to the top of a parabola through three points around it."""
        capacity = self.capacity(values)
        shares = _PEAK_GRID.reshape(-1, *[1] * np.ndim(capacity))
        growth = np.nan_to_num(self.growth(shares * capacity, values), nan=-np.inf)
        best = _PEAK_GRID[growth.argmax(axis=0)]
        for width in _PEAK_WIDTHS:
            left, middle, right = (
                self.growth((best + x) * capacity, values) for x in (-width, 0, width)
            )
            shift = np.nan_to_num(width * (left - right) / (2 * (left - 2 * middle + right)))
            best = np.clip(best + np.clip(shift, -_PEAK_SHIFT, _PEAK_SHIFT), _LOWEST_PEAK, 1)
        return best * capacity

    def bounds(self, sizes: tuple[float, float], continuous: bool) -> Bounds:
        """Wide ranges around the written values, rescaled to the catches' units."""
        smallest, largest = map(self.rescaled, sizes)
        found = {}
        for name in self.parameters:
            scaled = [smallest[name][0], largest[name][0]]
            margin = 1 if name == self._capacity else _OWN_MARGIN
            ends = (min(scaled, key=abs) / margin, max(scaled, key=abs) * margin)
            found[name] = (min(ends), max(ends))
        return found

    def rescaled(self, size: float) -> dict[str, tuple[float, int]]:
        """Each written value in units that make the capacity `size`, and its power of biomass."""
        written, capacity = self.model.parameters, float(self.capacity({}))
        return {
            name: (written[name] * (size / capacity) ** power, power)
            for name, power in zip(self.parameters, self._powers(capacity), strict=True)
        }

    def _powers(self, capacity: float) -> tuple[int, ...]:
        """The power of biomass in each parameter's unit, from what rescales the model."""
        biomass, written = capacity * np.array(_TEST_SHARES), self.model.parameters
        before = self.growth(biomass, written)
        for powers in product(_UNIT_POWERS, repeat=min(len(self.parameters), _MOST_RESCALED)):
            values = {n: written[n] * 2.0**p for n, p in zip(self.parameters, powers, strict=False)}
            if np.allclose(
                self.growth(2 * biomass, values), 2 * before, rtol=_RESCALING_TOLERANCE, atol=0
            ):
                return powers + (0,) * (len(self.parameters) - len(powers))
        return tuple(int(name == self._capacity) for name in self.parameters)


def status(biomass: np.ndarray, catch: Any, reference: Values) -> dict[str, np.ndarray]:
    """B/Bmsy and F/Fmsy, where F is a year's catch over the biomass at its start."""
    return {"b_bmsy": biomass / reference["bmsy"], "f_fmsy": catch / biomass / reference["fmsy"]}


def one_year(
    production: Production,
    values: Values,
    biomass: np.ndarray,
    catch: Any,
    substeps: int,
    floor: Any,
) -> np.ndarray:
    """The biomass a year on, which may be negative. With no substeps the dynamics are annual."""
    if not substeps:
        return biomass + production.growth(biomass, values) - catch

    def change(level: np.ndarray) -> np.ndarray:
        return (production.growth(np.maximum(level, floor), values) - catch) / substeps

    for _ in range(substeps):
        first = change(biomass)
        second = change(biomass + first / 2)
        third = change(biomass + second / 2)
        fourth = change(biomass + third)
        biomass = biomass + (first + 2 * (second + third) + fourth) / 6
    return biomass
