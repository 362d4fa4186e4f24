"""The members of a sweep, addressed by number so that millions need not be held at once."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from harvestlab.model.model import Model
from harvestlab.results.draws import DRAW
from harvestlab.results.numbers import show
from harvestlab.study.fields import Name, Number, Schema, Spaced, Start, as_list
from harvestlab.study.models import ModelSpec

MOST_RUNS_LISTED = 6  # more are drawn or summarised, and not gone through one by one
_SAMPLE = 10_000  # runs that stand for a larger sweep


class Case(Schema):
    """Settings that go together under one label."""

    parameters: dict[Name, Number] = Field(default={})
    initial: dict[Name, Start] = Field(default={})


def values_of(sweep: float | list[float] | Spaced) -> np.ndarray:
    if isinstance(sweep, Spaced):
        return (np.geomspace if sweep.log else np.linspace)(sweep.first, sweep.to, sweep.count)
    return np.atleast_1d(np.asarray(sweep, dtype=float))


def length_of(sweep: float | list[float] | Spaced) -> int:
    return sweep.count if isinstance(sweep, Spaced) else int(np.size(sweep))


def expressions_in(start: Any) -> list[str]:
    """The values of a start, or of a sweep of starts, that depend on parameters."""
    values = [start.first, start.to] if isinstance(start, Spaced) else as_list(start)
    return [value for value in values if isinstance(value, str)]


class Runs:
    """Draws of the fitted values vary slowest, then cases, then each sweep in the order written."""

    def __init__(
        self,
        defaults: Mapping[str, float],
        settings: Mapping[str, Any],
        cases: Mapping[str, Case],
        model: ModelSpec | None = None,
        fitted: Mapping[str, Any] | None = None,
    ) -> None:
        """`model` is needed only for starts that are expressions.

        `fitted` has values that only a case overrides. If it numbers some draws, under DRAW, each
        is an array along those. Otherwise each is a number, or an array along the members wanted.
        """
        self.fitted = dict(fitted or {})
        self.draws = len(self.fitted.get(DRAW, ()))
        if not self.draws:
            self.fitted.pop(DRAW, None)
        self._sweeps = {k: x for k, x in settings.items() if not isinstance(x, float | str)}
        plain = {**defaults, **{k: x for k, x in settings.items() if k not in self._sweeps}}
        plain = {name: x for name, x in plain.items() if name not in self.fitted}
        by_case = [{**case.parameters, **case.initial} for case in cases.values()]
        self._by_case = {
            name: [case.get(name, plain.get(name, np.nan)) for case in by_case]
            for name in dict.fromkeys(name for case in by_case for name in case)
        }
        self._set_by_case = {
            name: np.array([name in case for case in by_case]) for name in self._by_case
        }
        self._spec, self._labels = model, np.array(list(cases), dtype=object)
        self._values: dict[str, np.ndarray] = {}
        self.varied = [*self._by_case, *self._sweeps]
        self.columns = ["case"] * bool(cases) + [x for x in self.varied if x not in self.fitted]
        plain = {name: value for name, value in plain.items() if name not in self.varied}
        self._derived = {name: value for name, value in plain.items() if isinstance(value, str)}
        self.fixed = {name: value for name, value in plain.items() if name not in self._derived}
        self.shape = (max(len(cases), 1), *map(length_of, self._sweeps.values()))
        self.each = math.prod(self.shape)  # runs of one draw
        self.count = self.each * max(self.draws, 1)

    def settings(self, members: np.ndarray) -> dict[str, Any]:
        """`run`, and the swept and fitted settings of these runs, as table columns."""
        draw, case, *places = np.unravel_index(members, (max(self.draws, 1), *self.shape))
        choices = {name: (values, case) for name, values in self._by_case.items()}
        choices |= zip(self._sweeps, zip(self._sweeps.values(), places, strict=True), strict=True)
        fitted = {
            name: x[draw] if self.draws else np.full(len(members), x)
            for name, x in self.fitted.items()
        }
        found: dict[str, Any] = dict(fitted)
        # Numbers first, since the expressions use them.
        for name in sorted(choices, key=lambda name: bool(expressions_in(choices[name][0]))):
            found[name] = self._chosen(name, *choices[name], found)
            if name in fitted:
                found[name] = np.where(self._set_by_case[name][case], found[name], fitted[name])
        found = {"run": members} | {name: found[name] for name in [*choices, *fitted]}
        return found | ({"case": self._labels[case]} if len(self._labels) else {})

    def values(self, members: np.ndarray) -> dict[str, Any]:
        """Every parameter and start of these runs: a float if shared, else an array."""
        settings = self.settings(members)
        varied = {k: settings[k] if self.draws else x for k, x in self.fitted.items()}
        varied |= {name: settings[name] for name in self.varied}
        derived = {name: self._worked_out(start, varied) for name, start in self._derived.items()}
        return self.fixed | varied | derived

    def sample(self) -> dict[str, Any]:
        """The values of some runs, spread from the first to the last."""
        return self.values(np.linspace(0, self.count - 1, min(self.count, _SAMPLE), dtype=int))

    def _chosen(self, name: str, sweep: Any, place: np.ndarray, known: dict[str, Any]) -> Any:
        if not expressions_in(sweep):
            if name not in self._values:
                self._values[name] = values_of(sweep)
            return self._values[name][place]
        if isinstance(sweep, Spaced):
            first, last = (self._worked_out(end, known) for end in (sweep.first, sweep.to))
            share = place / max(sweep.count - 1, 1)
            with np.errstate(all="ignore"):
                inner = (
                    first * (last / first) ** share if sweep.log else first + share * (last - first)
                )
            return np.where(share == 1, last, inner)
        found = np.empty(len(place))
        for index in np.unique(place):
            found = np.where(place == index, self._worked_out(sweep[index], known), found)
        return found

    def _worked_out(self, start: float | str, varied: dict[str, Any]) -> Any:
        return self._model.evaluate([str(start)], self.fixed | varied)[0]

    @cached_property
    def _model(self) -> Model:
        assert self._spec is not None
        return Model(self._spec)

    def at(self, run: int) -> dict[str, float]:
        return {name: float(np.ravel(x)[0]) for name, x in self.values(np.array([run])).items()}

    def __iter__(self) -> Iterator[tuple[int, dict[str, float]]]:
        return ((run, self.at(run)) for run in range(self.count))

    def describe(self, run: int) -> str:
        """A run in words, such as `Brown, p = 1.2, draw 7`. Empty if it is the only one."""
        draw = [f"draw {self.fitted[DRAW][run // self.each]}"] if self.draws else []
        return ", ".join(filter(None, [self.describe_setting(run), *draw]))

    def describe_setting(self, run: int) -> str:
        settings = self.settings(np.array([run]))
        case = [settings["case"][0]] if len(self._labels) else []
        return ", ".join([*case, *(f"{name} = {show(settings[name][0])}" for name in self._sweeps)])

    def prefix(self, run: int) -> str:
        """What a note about one run begins with."""
        return f"{self.describe(run)}: " if self.columns or self.draws else ""
