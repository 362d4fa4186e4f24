"""The keys of a `risk` entry on a model, and what is refused."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from harvestlab.analyses.risk.rules import Rule
from harvestlab.entries.ensemble import Ensemble
from harvestlab.entries.integrating import FromStart
from harvestlab.entries.runs import Case, Runs
from harvestlab.entries.whole_steps import WHOLE_STEPS
from harvestlab.entries.wording import by_family, formula
from harvestlab.results.catalogue import Contents
from harvestlab.results.draws import DRAW
from harvestlab.results.letters import lettered
from harvestlab.results.numbers import SETTING_DIGITS, show
from harvestlab.solvers.method import Method
from harvestlab.solvers.shocks import Shock
from harvestlab.solvers.tableaux import EULER
from harvestlab.solvers.tolerances import GRID_SLACK
from harvestlab.study import limits
from harvestlab.study.distributions import Distribution
from harvestlab.study.fields import (
    Count,
    Expression,
    Level,
    Name,
    Number,
    Positive,
    Text,
    Whole,
)
from harvestlab.study.models import Family, ModelSpec
from harvestlab.study.scope import Scope

_MOST_REPLICATES = limits.RUNS // 10  # a run's summary holds a few numbers for each in memory
_MOST_POINTS = 2001  # saved times; each is kept for every replicate until the run is summarised
_MOST_MEMBERS = 4  # of a family, that are put in words one by one
_WHOLE = f"{WHOLE_STEPS}; give a whole number"


class Policy(Case):
    rule: Rule | None = None


class ShockSpec(Distribution):
    """A distribution from which a parameter is drawn anew every so often."""

    every: Positive = 1.0
    autocorrelation: Annotated[Number, Field(gt=-1, lt=1)] = 0.0

    @property
    def words(self) -> str:
        memory = f" with autocorrelation {show(self.autocorrelation, SETTING_DIGITS)}"
        every = (
            "each unit of time" if self.every == 1 else f"every {show(self.every, SETTING_DIGITS)}"
        )
        return f"{super().words}, drawn {every}" + memory * bool(self.autocorrelation)

    @property
    def process(self) -> Shock:
        return Shock(self.from_normal, self.every, self.autocorrelation)


class RiskSettings(FromStart, Ensemble):
    cases: dict[Text, Policy] = Field(default={})  # type: ignore[assignment]
    step: Positive | None = None
    noise: dict[Name, Expression] = Field(default={})
    shocks: dict[Name, ShockSpec] = Field(default={})
    uncertain: dict[Name, Distribution] = Field(default={})
    threshold: Annotated[dict[Name, Level], Field(min_length=1)]
    replicates: Annotated[Count, Field(le=_MOST_REPLICATES)] = 1000
    seed: Whole = 0
    harvest: Expression | None = Field(default=None, alias="yield")
    rule: Rule | None = None
    points: Annotated[Count, Field(ge=2, le=_MOST_POINTS)] = 101
    control: Name | None = None
    max_risk: Annotated[Number, Field(ge=0, le=1)] | None = None

    @property
    def rules(self) -> list[Rule | None]:
        return [policy.rule or self.rule for policy in self.cases.values()] or [self.rule]

    def placed_rules(self, scope: Scope) -> list[tuple[Scope, Rule]]:
        """Each rule that is written, with its place in the study."""
        holders = [(scope.at("cases", label), case.rule) for label, case in self.cases.items()]
        return [(at.at("rule"), rule) for at, rule in [(scope, self.rule), *holders] if rule]

    @property
    def drawn(self) -> dict[str, Distribution]:
        return {**self.shocks, **self.uncertain}

    def overrides(self) -> list[str]:
        return [*super().overrides(), *self.drawn]

    def draws_used(self, asked: int, available: int) -> int:
        return asked or available

    @property
    def fitted_draws(self) -> int:
        """How many distinct sets of fitted values the replicates share out."""
        used = len(self._fitted_values.get(DRAW, ())) if self._fitted_values.keys() - {DRAW} else 0
        return min(used, self.replicates)

    def fitted_in(self, replicates: np.ndarray) -> dict[str, Any]:
        """Replicates take the draws in turn, so that each is used about equally often."""
        count = len(self._fitted_values.get(DRAW, ()))
        own = {name: x for name, x in self._fitted_values.items() if name != DRAW}
        return {name: x[replicates % count] for name, x in own.items()} if count else own

    def runs(self, model: ModelSpec) -> Runs:
        """The draws make replicates and not runs, whose fitted values are only typical ones."""
        drawn = self.fitted_in(np.arange(max(self.fitted_draws, 1)))
        return self.runs_with(model, {name: float(np.median(x)) for name, x in drawn.items()})

    def _fitted_columns(self, runs: Runs) -> list[str]:
        return [] if self.fitted_draws else super()._fitted_columns(runs)

    def solver(self, model: ModelSpec) -> Method:
        if model.discrete:
            return Method.whole_steps(self.span)
        return Method(self.span, EULER, self.step)

    def members(self, model: ModelSpec) -> int:
        return self.runs(model).count * self.replicates

    def method_words(self, contents: Contents) -> list[str]:
        words = [f"step {show(self.step, SETTING_DIGITS)}"] if self.step else []
        noise = {state: f"of size {formula(size)}" for state, size in self.noise.items()}
        drawn = {name: distribution.words for name, distribution in self.drawn.items()}
        return [
            *words,
            *super().method_words(contents),
            *(f"noise on {phrase}" for phrase in once_each(noise, contents.families)),
            *once_each(drawn, contents.families),
            *([self.rule.words(contents)] if self.rule else []),
            f"{self.replicates:,} replicates",
        ]

    def check(self, model: ModelSpec, scope: Scope) -> None:
        super().check(model, scope)
        self._check_steps_and_noise(model, scope)
        for name in self.threshold:
            scope.at("threshold", name).known(
                "state or term", name, [*model.equations, *model.terms]
            )
        if self.harvest:
            scope.at("yield").expression(self.harvest, [*model.quantities, "t"])
        for place, rule in self.placed_rules(scope):
            self._check_rule(rule, model, place)
        self._check_draws(model, scope)
        if self.members(model) > limits.RUNS:
            scope.at("replicates").refuse(f"over {limits.RUNS:,} replicates in all; use fewer")
        if self.max_risk is not None and not (self.harvest and self.control):
            scope.at("max_risk").refuse("add `yield`, and `control` naming a swept parameter")
        if self.control in self.drawn:
            scope.at("control").refuse(
                f"`{self.control}` is drawn at random; name a parameter swept under `parameters`"
            )
        elif self.control and isinstance(self.parameters.get(self.control, 0.0), float):
            scope.at("control").refuse(f"sweep `{self.control}` under `parameters`")

    def _check_steps_and_noise(self, model: ModelSpec, scope: Scope) -> None:
        self.check_steps(self.solver(model), scope.at("step" if self.step else "time"))
        if model.discrete:
            if self.step:
                scope.at("step").refuse(f"{WHOLE_STEPS}, of one unit of time each; remove `step`")
            if self.noise:
                scope.at("noise").refuse(
                    "`noise` acts in continuous time, and a model with `next` has none. Put a "
                    "parameter in the model, as in `exp(eps)`, and draw it at each step with "
                    "`shocks: {eps: {normal: [0, 0.3]}}`"
                )
            return
        if not self.step:
            scope.refuse(
                "`step` is missing; a model with `equations` needs one, as in `step: 0.05`"
            )
        for state, diffusion in self.noise.items():
            scope.at("noise", state).known("state", state, model.equations)
            scope.at("noise", state).expression(diffusion, [*model.quantities, "t"])

    def _check_rule(self, rule: Rule, model: ModelSpec, scope: Scope) -> None:
        if model.discrete:
            if not rule.every.is_integer():
                scope.at("every").refuse(_WHOLE)
            if rule.at is not None and not _is_whole(rule.at - self.time.start):
                scope.at("at").refuse("falls between two steps of the map; move it onto one")
        elif self.step and rule.every < self.step:
            scope.at("every").refuse("a census cannot be more frequent than `step`; raise it")
        for name, setting in rule.changes.items():
            place = scope.at("set", name)
            place.known("parameter", name, model.parameters)
            place.expression(setting, [*model.quantities, "t"])
            self.check_settable(name, model, place)

    def check_settable(self, name: str, model: ModelSpec, scope: Scope) -> None:
        if name in _timing(model):
            scope.refuse(f"`{name}` times a window or event, which a rule cannot move")
        if name in self.shocks:
            scope.refuse(f"`{name}` is also under `shocks`; {_own_parameter(name)}")

    def _check_draws(self, model: ModelSpec, scope: Scope) -> None:
        varied = self.runs(model).varied
        for key in ("shocks", "uncertain"):
            for name in getattr(self, key):
                place = scope.at(key, name)
                if name in model.equations:
                    place.refuse(
                        f"`{name}` is a state, and only parameters are drawn; draw one that its "
                        "equation or its start uses"
                    )
                elif name in model.terms or name in model.forcings:
                    place.refuse(
                        f"`{name}` is a {'term' if name in model.terms else 'forcing'}, and only "
                        f"parameters are drawn; {_own_parameter(name)}"
                    )
                elif not place.known("parameter", name, model.parameters):
                    continue
                elif name in varied:
                    place.refuse(f"`{name}` is also swept or set by a case; {_own_parameter(name)}")
                elif key == "shocks" and name in self.uncertain:
                    place.refuse(f"`{name}` is also `uncertain`; {_own_parameter(name)}")
                elif name in _timing(model):
                    place.refuse(
                        f"`{name}` times a window or event, and all replicates share those times; "
                        "sweep it, or test `t` in the equations"
                    )
        for name in sorted(
            _timing(model) & self._fitted_values.keys() if self.fitted_draws else ()
        ):
            scope.at("fitted").refuse(
                f"`{name}` times a window or event, and all replicates share those times; set it "
                "under `parameters`"
            )
        for name, shock in self.shocks.items():
            place = scope.at("shocks", name)
            if model.discrete and not shock.every.is_integer():
                place.at("every").refuse(_WHOLE)
            elif self.step and shock.every < self.step and not model.discrete:
                place.refuse(
                    f"it is drawn every {shock.every:g}, which is more often than `step`; "
                    "shorten `step`, or raise `every`"
                )
            elif self.time.span / shock.every > limits.SWITCHES:
                place.refuse(
                    f"it would be drawn over {limits.SWITCHES:,} times; raise `every` or shorten "
                    "the run"
                )


def once_each(
    phrases: Mapping[str, str], families: Mapping[str, Family], each: str = "each"
) -> list[str]:
    """Names with their phrases. The members of a family share one, if they agree or are many."""
    found = []
    for name, own in by_family(phrases, families).items():
        general = {re.sub(rf"\b{member}\b", name, phrase) for member, phrase in own.items()}
        whole = name in families and len(own) == len(families[name].members)
        if whole and len(general) == 1:
            found.append(f"{each} {lettered(name)} {general.pop()}")
        elif len(own) <= _MOST_MEMBERS:
            found += [f"{lettered(member)} {phrase}" for member, phrase in own.items()]
        else:
            first, phrase = next(iter(own.items()))
            found.append(f"{first} {phrase} (and others of {name} as written)")
    return found


def _is_whole(steps: float) -> bool:
    return abs(steps - round(steps)) <= GRID_SLACK


def _timing(model: ModelSpec) -> set[str]:
    return model.reach([*model.forcings, *(x for e in model.events.values() for x in e.timing)])


def _own_parameter(name: str) -> str:
    return f"write `{name}*exp(eps)` in the model, and draw the parameter `eps` instead"
