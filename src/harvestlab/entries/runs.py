"""The members of a sweep, addressed by number so that millions need not be held at once."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pydantic import Field

from harvestlab.results.numbers import show
from harvestlab.study.fields import Name, Number, Schema, Spaced


class Case(Schema):
    """Settings that go together under one label."""

    parameters: dict[Name, Number] = Field(default={})
    initial: dict[Name, Number] = Field(default={})


def values_of(sweep: float | list[float] | Spaced) -> np.ndarray:
    if isinstance(sweep, Spaced):
        return (np.geomspace if sweep.log else np.linspace)(sweep.first, sweep.to, sweep.count)
    return np.atleast_1d(np.asarray(sweep, dtype=float))


def length_of(sweep: float | list[float] | Spaced) -> int:
    return sweep.count if isinstance(sweep, Spaced) else int(np.size(sweep))


class Runs:
    """Cases vary slowest, then each sweep in the order written."""

    def __init__(
        self,
        defaults: Mapping[str, float],
        settings: Mapping[str, float | list[float] | Spaced],
        cases: Mapping[str, Case],
    ) -> None:
        self._sweeps = {
            name: sweep for name, sweep in settings.items() if not isinstance(sweep, float)
        }
        plain = {**defaults, **{k: v for k, v in settings.items() if isinstance(v, float)}}
        by_case = [{**case.parameters, **case.initial} for case in cases.values()]
        self._by_case = {
            name: np.array([case.get(name, plain.get(name, np.nan)) for case in by_case])
            for name in dict.fromkeys(name for case in by_case for name in case)
        }
        self._labels = np.array(list(cases), dtype=object)
        self._values: dict[str, np.ndarray] = {}
        self.varied = [*self._by_case, *self._sweeps]
        self.columns = (["case"] if cases else []) + self.varied
        self.fixed = {name: value for name, value in plain.items() if name not in self.varied}
        self.shape = (max(len(cases), 1), *map(length_of, self._sweeps.values()))
        self.count = math.prod(self.shape)

    def settings(self, members: np.ndarray) -> dict[str, Any]:
        """`run` and the swept settings of these runs, as table columns."""
        case, *places = np.unravel_index(members, self.shape)
        found = {"run": members} | {name: values[case] for name, values in self._by_case.items()}
        for (name, sweep), place in zip(self._sweeps.items(), places, strict=True):
            if name not in self._values:
                self._values[name] = values_of(sweep)
            found[name] = self._values[name][place]
        return found | ({"case": self._labels[case]} if len(self._labels) else {})

    def values(self, members: np.ndarray) -> dict[str, Any]:
        """Every parameter and start of these runs: a float if shared, else an array."""
        settings = self.settings(members)
        return self.fixed | {name: settings[name] for name in self.varied}

    def at(self, run: int) -> dict[str, float]:
        return {name: float(np.ravel(x)[0]) for name, x in self.values(np.array([run])).items()}

    def __iter__(self) -> Iterator[tuple[int, dict[str, float]]]:
        return ((run, self.at(run)) for run in range(self.count))

    def describe(self, run: int) -> str:
        """A run in words, such as `Brown, p = 1.2`. Empty if nothing is swept."""
        settings = self.settings(np.array([run]))
        case = [settings["case"][0]] if len(self._labels) else []
        return ", ".join([*case, *(f"{name} = {show(settings[name][0])}" for name in self._sweeps)])

    def prefix(self, run: int) -> str:
        """What a note about one run begins with."""
        return f"{self.describe(run)}: " if self.columns else ""
