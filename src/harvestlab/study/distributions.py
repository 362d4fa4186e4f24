"""The one form in which a study writes a distribution, as in `{lognormal: [4866, 0.3]}`."""

from typing import Any, Self

import numpy as np
from pydantic import model_validator

from harvestlab.study.fields import Number, Schema

_ARGUMENTS = {
    "normal": ("mean", "sd"),
    "lognormal": ("median", "sd of the log"),
    "uniform": ("low", "high"),
    "gamma": ("shape", "rate"),
    "precision_gamma": ("shape", "rate"),
}
_FAMILIES = (*_ARGUMENTS, "choice")
_POSITIVE, _NOT_NEGATIVE = ("median", "shape", "rate"), ("sd", "sd of the log")


class Distribution(Schema):
    """`precision_gamma` is for a standard deviation: one over its square has that gamma."""

    normal: list[Number] | None = None
    lognormal: list[Number] | None = None
    uniform: list[Number] | None = None
    gamma: list[Number] | None = None
    precision_gamma: list[Number] | None = None
    choice: list[Number] | None = None

    @model_validator(mode="before")
    @classmethod
    def _named(cls, written: Any) -> Any:
        if not isinstance(written, dict | Distribution):
            raise ValueError("give a distribution here, as in {normal: [0, 0.3]}")
        return written

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if sum(getattr(self, family) is not None for family in _FAMILIES) != 1:
            families = ", ".join(f"`{family}`" for family in _FAMILIES)
            raise ValueError(f"give exactly one of {families}, as in {{normal: [0, 0.3]}}")
        family, arguments = self.family, self.arguments
        if family == "choice":
            if not arguments:
                raise ValueError("give `choice` at least one value, as in {choice: [1, 2, 5]}")
            return self
        names = _ARGUMENTS[family]
        if len(arguments) != len(names):
            raise ValueError(f"`{family}` takes two numbers; write [{', '.join(names)}]")
        for name, value in zip(names, arguments, strict=True):
            if name in _POSITIVE and value <= 0:
                raise ValueError(f"`{family}` needs a {name} above 0, not {value:g}")
            if name in _NOT_NEGATIVE and value < 0:
                raise ValueError(f"`{family}` needs an {name} of 0 or more, not {value:g}")
        if family == "uniform" and not 0 < arguments[1] - arguments[0] < np.inf:
            raise ValueError("`uniform` takes [low, high]; give the lower first")
        return self

    @property
    def family(self) -> str:
        return next(family for family in _FAMILIES if getattr(self, family) is not None)

    @property
    def arguments(self) -> list[float]:
        return getattr(self, self.family)

    @property
    def words(self) -> str:
        numbers = [f"{value:.10g}".replace("-", "−") for value in self.arguments]
        if self.family == "choice":
            return f"one of {', '.join(numbers)}"
        if self.family == "uniform":
            return f"uniform from {numbers[0]} to {numbers[1]}"
        named = map(" ".join, zip(_ARGUMENTS[self.family], numbers, strict=True))
        family = "gamma in its precision" if self.family == "precision_gamma" else self.family
        return f"{family} with {' and '.join(named)}"

    @property
    def median(self) -> float:
        return float(self.from_normal(np.zeros(1))[0])

    @np.errstate(over="ignore", divide="ignore")
    def from_normal(self, score: np.ndarray) -> np.ndarray:
        """The quantile at which a standard normal has this value, so normal draws become ours."""
        if self.normal:
            return self.normal[0] + self.normal[1] * score
        if self.lognormal:
            return self.lognormal[0] * np.exp(self.lognormal[1] * score)
        from scipy.special import gammaincinv, ndtr

        if self.choice:
            place = (ndtr(score) * len(self.choice)).astype(int)
            return np.sort(self.choice)[place.clip(max=len(self.choice) - 1)]
        if self.uniform:
            low, high = self.uniform
            return low + (high - low) * ndtr(score)
        shape, rate = self.arguments
        if self.gamma:
            return gammaincinv(shape, ndtr(score)) / rate
        return np.sqrt(rate / gammaincinv(shape, ndtr(-score)))
