"""The keys of an `optimal` entry, and what is refused."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from harvestlab.analyses.common.controlled import Controlled
from harvestlab.analyses.optimal import shocks
from harvestlab.dynamics.control.problem import Problem
from harvestlab.entries.integrating import FromStart
from harvestlab.entries.timeless import time_fault
from harvestlab.model.model import Model
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import SETTING_DIGITS, show
from harvestlab.study.distributions import Distribution
from harvestlab.study.expressions import parse
from harvestlab.study.fields import Expression, Name, Number, Time
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

_MOST_STATES = 2
_MOST_STEPS = 2000  # of a map; the policy has rows for each


class FreshShock(Distribution):
    """As in a `risk`, whose further keys are taken so that they can be refused with the reason."""

    every: Number = 1.0
    autocorrelation: Number = 0.0


class OptimalSettings(FromStart, Controlled):
    MOST_RUNS: ClassVar[int] = 1000  # each takes a second or so, and has thousands of rows

    benefit: Expression
    discount: Annotated[Number, Field(ge=0)] = 0.0
    time: Time | None = None  # type: ignore[assignment]
    shocks: dict[Name, FreshShock] = Field(default={})

    @property
    def has_start(self) -> bool:
        return bool(self.initial) or any(case.initial for case in self.cases.values())

    def bounds(self, model: ModelSpec) -> np.ndarray:
        """The region, less what lies below zero for a state that cannot go there."""
        rows = np.array([self.region[state] for state in model.equations])
        kept = [state in model.at_zero for state in model.equations] & (rows[:, 1] > 0)
        rows[kept, 0] = np.maximum(rows[kept, 0], 0)
        return rows

    def problem(self, model: Model, values: Mapping[str, float]) -> Problem:
        parameters = {name: value for name, value in values.items() if name not in model.states}
        return Problem(
            model,
            parameters | {name: shocks.typical(shock) for name, shock in self.shocks.items()},
            self.control,
            (self.range[0], self.range[1]),
            parse(self.benefit),
            self.discount,
            self.bounds(model.spec),
            self.span if self.time else None,
            (lambda level: shocks.quadrature(self.shocks, level)) if self.shocks else None,
        )

    def method_words(self, contents: Contents) -> list[str]:
        until = super().method_words(contents) if self.time else ["for ever"]
        drawn = [f"{name} {shock.words}" for name, shock in self.shocks.items()]
        return [f"discount {show(self.discount, SETTING_DIGITS)}", *until, *drawn]

    def _constants(self, model: ModelSpec) -> dict[str, float]:
        return {k: x for k, x in super()._constants(model).items() if k not in self.shocks}

    def check(self, model: ModelSpec, scope: Scope) -> None:
        if (count := len(model.equations)) > _MOST_STATES:
            raise scope.give_up(
                f"the model has {count} states, and `optimal` takes one or two: it works on a "
                "grid, which grows a hundredfold with each state. Pool the states, or compare "
                "rules with a `risk`"
            )
        before = len(scope.document.faults)
        Controlled.check(self, model, scope)
        if self.time:
            FromStart.check(self, model, scope)
        else:
            self._check_starts(model, scope)
        self._check_shocks(model, scope)
        if model.events:
            scope.refuse(
                "the model has events, and `optimal` needs one that has none; switch them off "
                "with `events: []`, or write them into a model with `next`"
            )
        if scope.at("benefit").expression(self.benefit, [*model.quantities, "t"]):
            self._check_time(model, scope)
        if self.has_start and len(scope.document.faults) == before:
            self._check_inside(model, scope)

    def _check_starts(self, model: ModelSpec, scope: Scope) -> None:
        if self.has_start:
            super()._check_starts(model, scope)

    def _check_time(self, model: ModelSpec, scope: Scope) -> None:
        if self.time:
            if model.discrete and self.time.span > _MOST_STEPS:
                scope.at("time").refuse(
                    f"makes over {_MOST_STEPS:,} steps; shorten it, or remove it to plan for ever"
                )
            return
        if not self.discount:
            scope.at("discount").refuse(
                "with no discount and no end the total benefit is infinite; give a `discount` "
                "above 0 or `time: {end: 50}`. A `yield` finds the best steady benefit"
            )
        used = [*model.equations.values(), self.benefit]
        if fault := time_fault(model, self._constants(model), used):
            scope.refuse(f"{fault}. Or give an end, as in `time: {{end: 50}}`")

    def _check_inside(self, model: ModelSpec, scope: Scope) -> None:
        values = self.runs(model).sample()
        for state, (low, high) in zip(model.equations, self.bounds(model), strict=True):
            starts = np.ravel(values[state])
            if (outside := starts[(starts < low) | (starts > high)]).size:
                scope.at("initial", state).refuse(
                    f"`{state}` starts at {show(outside[0])}, outside its `region` of {show(low)} "
                    f"to {show(high)}; widen the region"
                )

    def _check_shocks(self, model: ModelSpec, scope: Scope) -> None:
        if self.shocks and not model.discrete:
            scope.at("shocks").refuse(
                "`shocks` need a model with `next`, which has steps to draw them in; write the "
                "model as a map, or try this policy against shocks in a `risk`"
            )
            return
        for name, shock in self.shocks.items():
            place = scope.at("shocks", name)
            if not place.known("parameter", name, model.parameters):
                continue
            if name == self.control or name in self.runs(model).varied:
                place.refuse(
                    f"`{name}` is also the control, swept or set by a case; write "
                    f"`{name}*exp(eps)` in the model, and draw the parameter `eps` instead"
                )
            elif shock.autocorrelation or shock.every != 1:
                place.refuse(
                    "a shock that lasts tells of the next step, so the policy must see it: make "
                    "it a state, as in `next: {w: 0.5*w + eps}`, and draw `eps` at every step"
                )
        if (
            sum(not shock.choice for shock in self.shocks.values()) > shocks.MOST_SPREAD
            or shocks.outcomes(self.shocks) > shocks.MOST_OUTCOMES
        ):
            scope.at("shocks").refuse(
                f"every combination of the shocks is tried, so at most {shocks.MOST_SPREAD} may be "
                f"continuous, with {shocks.MOST_OUTCOMES:,} combinations in all; merge some"
            )
