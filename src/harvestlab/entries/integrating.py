"""Entries that integrate a model from initial values."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from harvestlab.entries.base import Sibling
from harvestlab.entries.contradiction import warn_of_contradiction
from harvestlab.entries.foresight import Foreseen, foresee
from harvestlab.entries.job import Job
from harvestlab.entries.on_model import ModelEntry
from harvestlab.entries.runs import Runs, expressions_in
from harvestlab.entries.setup import Setup
from harvestlab.entries.tally import Tally
from harvestlab.entries.ties import by_member
from harvestlab.entries.whole_steps import WHOLE_STEPS, check_events, check_time, unread_forcings
from harvestlab.model.model import Model
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import SETTING_DIGITS, show
from harvestlab.solvers.method import Method, Span
from harvestlab.solvers.tableaux import Tableau
from harvestlab.solvers.timed_switches import TooManySwitches
from harvestlab.study import limits
from harvestlab.study.fields import Count, Name, Number, Positive, Starts, Time, shorthand
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope, Unusable
from harvestlab.study.tableaux import BUILT_IN, TableauSpec

_BYTES_PER_BREAK = 600  # in the solver's lists of times and events
_NOT_FOR_MAPS = {
    "method": "which are exact, so there is no method to choose",
    "step": "and each is one unit of its time",
    "points": "with a row for each",
    "rtol": "which are exact, so there is no error to control",
    "atol": "which are exact, so there is no error to control",
}


def tableau_of(written: TableauSpec | Mapping[str, Any]) -> Tableau:
    """A method of the study, or its copy in a job's data, as the solvers take it."""
    spec = TableauSpec.model_validate(written)
    return Tableau(spec.rows, spec.b, spec.nodes)


class FromStart(ModelEntry):
    TAKES_STARTS = True

    initial: dict[Name, Starts] = Field(default={})
    time: Time

    @property
    def starts(self) -> Mapping[str, Any]:
        return self.initial

    @property
    def span(self) -> Span:
        return Span(self.time.start, self.time.end)

    def method_names(self) -> dict[str, list[str]]:
        """The methods used, by the key that names them."""
        return {}

    def method_words(self, contents: Contents) -> list[str]:
        return [f"until t = {show(self.time.end, SETTING_DIGITS)}"]

    def prepare(self, scope: Scope, sibling: Sibling) -> Setup:
        methods = {**BUILT_IN, **scope.methods}
        tableaux = {}
        for key, wanted in self.method_names().items():
            for name in wanted:
                if scope.at(key).known("method", name, ["adaptive", *methods]) and name in methods:
                    tableaux[name] = methods[name]
        setup = super().prepare(scope, sibling)
        for name, tableau in tableaux.items():
            if tableau is None:
                raise Unusable
            setup.data[name] = tableau.model_dump(exclude={"label"})
            setup.contents.roles.setdefault("methods", {})[name] = tableau.label or name
        return setup

    def check(self, model: ModelSpec, scope: Scope) -> None:
        before = len(scope.document.faults)
        self._check_starts(model, scope)
        if model.discrete:
            check_time(self.time, scope)
        if model.discrete and len(scope.document.faults) == before:
            check_events(model, self._timings(model), scope)
        for section in ("forcings", "events"):
            for name, item in getattr(model, section).items():
                turns = len(getattr(item, "rows", None) or [0])
                if item.every and turns * self.time.span / item.every > limits.SWITCHES:
                    scope.at("time").refuse(
                        f"`{name}` would repeat over {limits.SWITCHES:,} times; "
                        "raise its `every` or shorten the run"
                    )

    def _timings(self, model: ModelSpec) -> Runs:
        """The runs, without the sweeps that move no event."""
        used = model.reach(time for event in model.events.values() for time in event.times)
        moving = {name: sweep for name, sweep in self.parameters.items() if name in used}
        return Runs(Model(model).parameters, moving, self.cases, model)

    def _check_starts(self, model: ModelSpec, scope: Scope) -> None:
        before = len(scope.document.faults)
        places: list[tuple[Scope, Mapping[str, Any]]] = [(scope, by_member(self.initial, model))]
        places += [(scope.at("cases", label), case.initial) for label, case in self.cases.items()]
        for place, starts in places:
            for state, start in starts.items():
                place.at("initial", state).known("state", state, model.equations)
                for expression in expressions_in(start):
                    _check_start(expression, model, place.at("initial", state))
        for state in model.equations:
            if not any(state in own for own in [self._borrowed_names, *(x for _, x in places)]):
                scope.at("initial").refuse(
                    f"no initial value for `{state}`; add one, as in `initial: {{{state}: 1}}`"
                )
        if len(scope.document.faults) > before:
            return
        runs = self.runs(model)
        # Starts that follow from fitted values are not known yet.
        written = [x for _, starts in places for x in starts.items()]
        unknown = {k for k, x in written if model.reach(expressions_in(x)) & runs.fitted.keys()}
        values = runs.sample()
        for state in (x for x in model.equations if x not in {*unknown, *self._borrowed_names}):
            place = scope.at("initial", state)
            if not np.isfinite(values[state]).all():
                place.refuse(
                    f"the start of `{state}` is not a finite number in some run; correct it"
                )
            elif np.min(values[state]) < 0 and model.at_zero.get(state) == "hold":
                place.refuse(f"`{state}` is held at zero; start it at 0 or more")

    def foreseen(self, model: ModelSpec, method: Method) -> Foreseen:
        try:
            with np.errstate(all="ignore"):
                return foresee(Model(model), method, self.runs(model))
        except (TooManySwitches, ArithmeticError, ValueError):  # the job will say what is wrong
            return Foreseen(method.intervals + 1, method.intervals + 1, limits.SWITCHES)

    def timetable_bytes(self, model: ModelSpec, method: Method) -> int:
        return _BYTES_PER_BREAK * self.foreseen(model, method).most_breaks

    def check_steps(self, method: Method, scope: Scope) -> None:
        if method.intervals > limits.STEPS:
            scope.refuse(f"makes over {limits.STEPS:,} steps; use a longer step or a shorter time")

    def warn_of_short_tables(self, job: Job) -> None:
        last = self.time.end
        if job.model.discrete:
            last -= 1  # where its last step begins
            method, runs = Method.whole_steps(self.span), self.runs(job.model.spec)
            for warning in unread_forcings(job.model, method, runs):
                job.warn(warning)
        for name, forcing in job.model.spec.forcings.items():
            if not forcing.rows or forcing.every:
                continue
            times = [row[0] for row in forcing.rows]
            # A step table's last row stands for one more interval, as a year's catch does.
            more = times[-1] - times[-2] if forcing.between == "step" and times[1:] else 0
            if job.model.discrete:  # a step from the end of that interval lies beyond it
                more = max(np.ceil(times[-1] + more) - 1 - times[-1], 0)
            if self.time.start < times[0] or last > times[-1] + more:
                job.warn(
                    f"The table of {name} covers times {show(times[0])} to {show(times[-1])} only. "
                    "Outside them its first or last value was used."
                )


def _check_start(expression: str, model: ModelSpec, scope: Scope) -> None:
    if scope.expression(expression, [*model.quantities, "t"], "parameter"):
        for name in sorted(model.reach([expression]) & {"t", *model.equations, *model.forcings}):
            scope.refuse(f"a start may use parameters, but not `{name}`; write it without that")


Tolerance = Annotated[Number, Field(ge=0)]


class Integrating(FromStart):
    method: str = "adaptive"
    step: Positive | None = None
    points: Annotated[Count, Field(ge=2)] | None = None
    rtol: Annotated[Positive, Field(ge=1e-14, le=0.1)] = 1e-8
    atol: Annotated[
        dict[str, Tolerance],
        BeforeValidator(shorthand("*"), json_schema_input_type=dict[str, Number] | Number),
    ] = Field(default={})

    def method_names(self) -> dict[str, list[str]]:
        return {"method": [self.method]}

    def method_words(self, contents: Contents) -> list[str]:
        return [*self.solver_words(contents), *super().method_words(contents)]

    def solver_words(self, contents: Contents) -> list[str]:
        if contents.discrete:
            return []
        if self.method == "adaptive":
            return ["adaptive steps"]
        step = self.time.span / (self.points - 1) if self.points else self.step
        return [f"{contents.methods[0]} with step {show(step)}"]

    def check(self, model: ModelSpec, scope: Scope) -> None:
        super().check(model, scope)
        if model.discrete:
            self._check_map(scope)
            return
        if self.step and self.points:
            scope.at("points").refuse("give `step` or `points`, not both")
        if self.method in {**BUILT_IN, **scope.methods} and not (self.step or self.points):
            scope.at("method").refuse(f"`{self.method}` takes fixed steps; add `step` or `points`")
        for state in set(self.atol) - {"*"}:
            scope.at("atol", state).known("state", state, model.equations)
        self.check_steps(self.solver(model), scope.at("step" if self.step else "points"))

    def _check_map(self, scope: Scope) -> None:
        for key, reason in _NOT_FOR_MAPS.items():
            if key in self.model_fields_set:
                scope.at(key).refuse(f"{WHOLE_STEPS}, {reason}; remove `{key}`")
        if self.time.span > limits.STEPS:
            scope.at("time").refuse(f"makes over {limits.STEPS:,} steps; use a shorter time")

    def solver(self, model: ModelSpec, tableaux: Mapping[str, Any] | None = None) -> Method:
        """Without the job's `tableaux` the result is good for counting steps only."""
        if model.discrete:
            return Method.whole_steps(self.span)
        tableau = None
        if self.method != "adaptive":
            tableau = tableau_of(tableaux[self.method] if tableaux else BUILT_IN["heun"])
        step = self.time.span / (self.points - 1) if self.points else self.step
        atol = {state: self.atol.get(state, self.atol.get("*", 0.0)) for state in model.equations}
        return Method(self.span, tableau, step, self.rtol, atol)

    def report_solver(self, job: Job, tally: Tally) -> None:
        method, known = self.solver(job.model.spec), BUILT_IN.get(self.method)
        named = f"the {known.label} method" if known else "a method of the study's own"
        if job.model.discrete:
            job.method(
                f"The map is applied {method.intervals:,} time{'s' * (method.intervals > 1)}, "
                "a whole step each, with no error but rounding."
                + " Forcings are read at the start of each step." * bool(job.model.forcings)
                + " An event acts before the step from its time." * bool(job.model.spec.events)
            )
        elif method.tableau is None:
            job.method(
                f"Adaptive Runge–Kutta (Dormand–Prince), relative tolerance {show(self.rtol)}."
            )
        else:
            job.method(f"Fixed steps of {show(method.step)} by {named}.")
            spec = job.model.spec
            warn_of_contradiction(job, self.solver(spec, job.setup.data), self.runs(spec))
        self.warn_of_short_tables(job)
        tally.report(job)
