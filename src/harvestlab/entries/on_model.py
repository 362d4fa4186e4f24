"""Entries that work on one of the study's models, with parameters that may be swept."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from harvestlab.entries.base import Entry, Sibling
from harvestlab.entries.job import Job
from harvestlab.entries.runs import Case, Runs
from harvestlab.entries.setup import Setup
from harvestlab.entries.ties import by_member, tied, tied_starts
from harvestlab.entries.timeless import time_fault, without_idle_forcing
from harvestlab.results.catalogue import Contents, in_sentence
from harvestlab.study import limits
from harvestlab.study.expressions import NAME
from harvestlab.study.fields import Name, Sweep, Text, Texts
from harvestlab.study.model_checks import check_terms, collision
from harvestlab.study.models import DESCRIBED, ModelSpec, Parameter, Terms
from harvestlab.study.scope import Scope, Unusable


class ModelEntry(Entry):
    """Subclasses write `check`, `layout` and `run`, and list `runs` among their TABLES."""

    MOST_RUNS: ClassVar[int] = limits.ANALYSIS_RUNS

    model: str | None = Field(default=None, exclude=True)
    parameters: dict[Name, Sweep] = Field(default={})
    cases: dict[Text, Case] = Field(default={})
    terms: Terms = Field(default={}, exclude=True)
    events: Texts | None = Field(default=None, exclude=True)

    def check(self, model: ModelSpec, scope: Scope) -> None:
        """Refuse what is wrong with this kind's own keys."""

    def layout(self, model: ModelSpec, settings: list[str]) -> dict[str, list[str]]:
        """The columns of each table. `settings` is `run` followed by what is swept."""
        raise NotImplementedError

    def describe(self, model: ModelSpec, contents: Contents) -> None:
        """Add the labels, units and roles of this kind's own columns."""

    def ignores(self) -> list[str]:
        """Parameters whose value in the model is of no consequence, such as a control."""
        return []

    @property
    def starts(self) -> Mapping[str, Any]:
        """Initial values, for the kinds that have them."""
        return {}

    def runs(self, model: ModelSpec) -> Runs:
        defaults = {name: parameter.value for name, parameter in model.parameters.items()}
        return Runs(defaults, self.parameters | tied_starts(self.starts, model), self.cases, model)

    def prepare(self, scope: Scope, sibling: Sibling) -> Setup:
        before = len(scope.document.faults)
        model = self._own_model(scope)
        if len(scope.document.faults) > before:
            raise Unusable
        runs = self.runs(model)
        if "region" in type(self).model_fields:  # the kinds that need a model without time
            model = without_idle_forcing(model, self._constants(model))
        if runs.count > self.MOST_RUNS:
            raise scope.give_up(
                f"sweeps {runs.count:,} runs, over the limit of {self.MOST_RUNS:,}; sweep fewer"
            )
        self.check(model, scope)
        if len(scope.document.faults) > before:
            raise Unusable
        settings = ["run", *runs.columns]
        tables = self.layout(model, settings)
        if "runs" in self.TABLES:
            tables.setdefault("runs", settings)
        quantities = {**model.indices, **model.families, **model.quantities}
        contents = Contents(
            tables=tables,
            states=list(model.equations),
            discrete=model.discrete,
            families=without_words(model).families,
            swept={(f"{c}_start" if c in model.equations else c): c for c in runs.columns},
            fixed={
                name: value
                for name, value in runs.fixed.items()
                if name in model.parameters and name not in self.ignores()
            },
            units={"t": model.time_unit} | {name: q.unit for name, q in quantities.items()},
            labels={"t": "Time", "case": "Case"}
            | {name: q.label or name for name, q in quantities.items()},
            roles={
                "cases": list(self.cases),
                "mortal": [state for state, rule in model.at_zero.items() if rule == "stop"],
            },
        )
        for state in model.equations:
            contents.labels[f"{state}_start"] = f"Starting {in_sentence(contents.labels[state])}"
            contents.units[f"{state}_start"] = contents.units[state]
        for name in model.families.keys() & self.starts:
            contents.labels[f"{name}_start"] = f"Each starting {in_sentence(contents.labels[name])}"
            contents.units[f"{name}_start"] = contents.units[name]
        self.describe(model, contents)
        return Setup(contents=contents, model=without_words(self._needed(model, tables)))

    def _needed(self, model: ModelSpec, tables: dict[str, list[str]]) -> ModelSpec:
        """The model without what this entry cannot use, so that editing that reruns nothing."""
        named = NAME.findall(self.model_dump_json()) + [c for own in tables.values() for c in own]
        events = [x for event in model.events.values() for x in event.expressions]
        known = model.quantities
        totals = [total.expression for name, total in model.totals.items() if name in named]
        used = model.reach(
            [*model.equations.values(), *events, *totals, *(n for n in named if n in known)]
        ) | set(model.totals).intersection(named)
        return model.model_copy(
            update={
                section: {name: x for name, x in getattr(model, section).items() if name in used}
                for section in ("parameters", "terms", "forcings", "totals")
            }
        )

    def _constants(self, model: ModelSpec) -> dict[str, float]:
        """The parameters that keep one value throughout this entry."""
        moving = [*self.ignores(), getattr(self, "control", "")]
        return {k: x for k, x in self.runs(model).fixed.items() if k not in moving}

    def write_runs(self, job: Job, table: str, frames: Iterable[pd.DataFrame]) -> None:
        """Write one frame per run as a single table, with `run` and the swept settings added."""
        frames = list(frames)
        rows = pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)
        members = np.repeat(np.arange(len(frames)), [len(frame) for frame in frames])
        settings = self.runs(job.model.spec).settings(members)
        job.write(table, {**settings, **{name: rows[name] for name in rows}})

    def require_region(self, region: Mapping[str, Any], model: ModelSpec, scope: Scope) -> None:
        for state in region:
            scope.at("region", state).known("state", state, model.equations)
        for state in model.equations:
            if state not in region:
                scope.at("region").refuse(f"no bounds for `{state}`; add `{state}: [low, high]`")

    def require_autonomous(self, model: ModelSpec, scope: Scope, also: Iterable[str] = ()) -> None:
        """Refuse a model, or further expressions, that depend on time."""
        if fault := time_fault(model, self._constants(model), [*model.equations.values(), *also]):
            scope.refuse(f"{fault}. A `long_run` takes such a model as it is")
        if model.events:
            scope.refuse(
                "the model has events, and this analysis needs one that has none; "
                "switch them off with `events: []`. A `long_run` takes such a model as it is"
            )

    def _own_model(self, scope: Scope) -> ModelSpec:
        """The study's model with this entry's terms, events and fixed values."""
        model = self._named_model(scope)
        for name in self.terms:
            if name in {**model.quantities, **model.totals} and name not in model.terms:
                raise scope.at("terms", name).give_up(f"the model already has `{name}`; rename it")
        model = model.model_copy(update={"terms": model.terms | self.terms})
        check_terms(model, scope)
        written, model = model, self._with_ties(model, scope)
        settable = {k: q for k, q in model.quantities.items() if k not in model.equations}
        for name in self.events or ():
            scope.at("events").known("event", name, model.events)
        for name in self.parameters:
            if name in model.equations:
                scope.at("parameters", name).refuse(f"`{name}` is a state; set it under `initial`")
            else:
                scope.at("parameters", name).known("parameter", name, settable)
        self._check_cases(written, scope)
        cases = [case.parameters for case in self.cases.values()]
        always = {*self.parameters, *(set.intersection(*map(set, cases)) if cases else ())}
        always |= set(self.ignores()) & set(model.parameters)
        # The model's value of an overridden parameter is dropped, so editing it reruns nothing.
        overridden = {
            name: Parameter(value=0, label=q.label, unit=q.unit)
            for name, q in settable.items()
            if name in always
        }
        return model.model_copy(
            update={
                "parameters": model.parameters | overridden,
                "terms": {k: term for k, term in model.terms.items() if k not in always},
                "forcings": {k: item for k, item in model.forcings.items() if k not in always},
                "events": {
                    name: event
                    for name, event in model.events.items()
                    if self.events is None or name in self.events
                },
            }
        )

    def _with_ties(self, model: ModelSpec, scope: Scope) -> ModelSpec:
        """With one parameter for each family that is swept or controlled as a whole."""
        control = getattr(self, "control", None) or ""
        for name in model.families.keys() & self.starts:
            if f"{name}_start" in model.quantities:
                scope.at("initial", name).refuse(collision(f"{name}_start"))
        for name in dict.fromkeys([*self.parameters, *self.ignores(), control]):
            if name not in model.families:
                continue
            members = [x for x in model.families[name].members if x not in self.parameters]
            if members and members[0] in model.equations:
                if name in self.parameters:
                    scope.at("parameters", name).refuse(
                        f"`{name}` is a state; set it under `initial`"
                    )
                    raise Unusable
                continue
            values = {model.parameters[x].value if x in model.parameters else x for x in members}
            if name == control and (len(values) != 1 or members[0] not in model.parameters):
                raise scope.at("control").give_up(
                    f"the members of `{name}` differ, and a control has one value; control one "
                    f"member, or multiply `{name}` by a parameter and control that"
                )
            model = tied(model, name, self.parameters, NAME.findall(self.model_dump_json()))
        return model

    def _named_model(self, scope: Scope) -> ModelSpec:
        if self.model is None and len(scope.models) != 1:
            raise scope.give_up(
                f"say which model to use, as in `model: {next(iter(scope.models))}`"
                if scope.models
                else "the study has no model; add one under `models`"
            )
        name = next(iter(scope.models)) if self.model is None else self.model
        model = scope.models[name] if scope.at("model").known("model", name, scope.models) else None
        if model is None:
            raise Unusable
        return model

    def _check_cases(self, model: ModelSpec, scope: Scope) -> None:
        settable = [name for name in model.quantities if name not in model.equations]
        given = by_member({**self.parameters, **self.starts}, model)
        for label, case in self.cases.items():
            for section, known in (("parameters", settable), ("initial", list(model.equations))):
                for name in getattr(case, section):
                    place = scope.at("cases", label, section, name)
                    if section == "initial" and "initial" not in type(self).model_fields:
                        place.refuse("this kind of entry has no initial values; remove it")
                    elif not place.known("name", name, known):
                        continue
                    elif not isinstance(given.get(name, 0.0), float | str):
                        place.refuse(f"`{name}` is also swept; keep the case or the sweep")
                    elif name not in {**given, **model.parameters} and not all(
                        name in getattr(other, section) for other in self.cases.values()
                    ):
                        place.refuse(f"`{name}` has no value in some cases; set it in all of them")


def without_words(model: ModelSpec) -> ModelSpec:
    """Labels are for figures and the report: editing one must not rerun a computation."""
    return model.model_copy(
        update={"title": "", "text": "", "derive": True, "written": {}}
        | {
            section: {
                name: quantity.model_copy(update={"label": "", "source": ""})
                for name, quantity in getattr(model, section).items()
            }
            for section in (*DESCRIBED, "indices", "families")
        }
    )
