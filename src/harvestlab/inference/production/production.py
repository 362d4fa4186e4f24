"""Surplus production, and a year of a stock's dynamics under a catch."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from harvestlab.model.model import Model

Values = Mapping[str, Any]
Bounds = dict[str, tuple[float, float]]
SHAPES = ("schaefer", "fox", "pella-tomlinson")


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

    def bounds(self, sizes: tuple[float, float], continuous: bool) -> Bounds:
        # Past r = 2 the annual model oscillates by itself, and can fit noise.
        return {"r": (1e-3, 5 if continuous else 2), "K": sizes, "p": (-0.9, 8)}

    def _p(self, values: Values) -> Any:
        p: Any = {"schaefer": 1.0, "fox": 0.0}.get(self.name, values.get("p"))
        return np.where(p == 0, 1e-100, p)


class OwnProduction(Production):
    """The one equation of a study's model, taken as growth without fishing."""

    def __init__(self, model: Model, capacity: str, parameters: list[str]) -> None:
        self.name, self.model, self.parameters, self._capacity = (
            "own model",
            model,
            parameters,
            capacity,
        )

    def growth(self, biomass: np.ndarray, values: Values) -> np.ndarray:
        return self.model.rates({**values, self.model.states[0]: biomass})[0]

    def capacity(self, values: Values) -> np.ndarray:
        return self.model.evaluate([self._capacity], values)[0]

    def peak(self, values: Values) -> np.ndarray:
        capacity = self.capacity(values)
        shares = np.linspace(0.005, 0.995, 100).reshape(-1, *[1] * np.ndim(capacity))
        best = shares.ravel()[
            np.nan_to_num(self.growth(shares * capacity, values), nan=-np.inf).argmax(axis=0)
        ]
        for width in (5e-3, 1e-3, 1e-4, 1e-4):
            left, middle, right = (
                self.growth((best + x) * capacity, values) for x in (-width, 0, width)
            )
            shift = np.nan_to_num(width * (left - right) / (2 * (left - 2 * middle + right)))
            best = np.clip(best + np.clip(shift, -0.01, 0.01), 1e-3, 1)
        return best * capacity

    def bounds(self, sizes: tuple[float, float], continuous: bool) -> Bounds:
        """Wide ranges around the written values, rescaled to the catches' units."""
        written, found = self.model.parameters, {}
        capacity = float(self.capacity({}))
        for name, power in zip(self.parameters, self._powers(capacity), strict=True):
            scaled = [written[name] * (size / capacity) ** power for size in sizes]
            margin = 1 if name == self._capacity else 100
            ends = (min(scaled, key=abs) / margin, max(scaled, key=abs) * margin)
            found[name] = (min(ends), max(ends))
        return found

    def _powers(self, capacity: float) -> tuple[int, ...]:
        """The power of biomass in each parameter's unit, from what rescales the model."""
        biomass, written = capacity * np.array([0.13, 0.47, 0.81]), self.model.parameters
        before = self.growth(biomass, written)
        for powers in product((0, 1, -1, 2), repeat=min(len(self.parameters), 6)):
            values = {n: written[n] * 2.0**p for n, p in zip(self.parameters, powers, strict=False)}
            if np.allclose(self.growth(2 * biomass, values), 2 * before, rtol=1e-9, atol=0):
                return powers + (0,) * (len(self.parameters) - len(powers))
        return tuple(int(name == self._capacity) for name in self.parameters)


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
        biomass = biomass + (first + 2 * (second + third) + change(biomass + third)) / 6
    return biomass
