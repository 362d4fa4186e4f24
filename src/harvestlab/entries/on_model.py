"""Entries that work on one of the study's models, with parameters that may be swept."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from harvestlab.entries import intervals
from harvestlab.entries.base import Sibling
from harvestlab.entries.job import Job
from harvestlab.entries.model_keys import ModelKeys
from harvestlab.entries.runs import Runs
from harvestlab.entries.setup import Setup
from harvestlab.entries.ties import tied_starts
from harvestlab.entries.timeless import time_fault, without_idle_forcing
from harvestlab.results.catalogue import Contents, in_sentence
from harvestlab.results.draws import DRAW
from harvestlab.study import limits
from harvestlab.study.expressions import NAME
from harvestlab.study.models import DESCRIBED, ModelSpec
from harvestlab.study.scope import Scope, Unusable


class ModelEntry(ModelKeys):
    """Subclasses write `check`, `layout` and `run`, and list `runs` among their TABLES."""

    MOST_RUNS: ClassVar[int] = limits.ANALYSIS_RUNS
    SUMMARISED: ClassVar[tuple[str, ...]] = ()  # the tables that `results_of_draws` reads

    def check(self, model: ModelSpec, scope: Scope) -> None:
        """Refuse what is wrong with this kind's own keys."""

    def layout(self, model: ModelSpec, settings: list[str]) -> dict[str, list[str]]:
        """The columns of each table. `settings` is `run` followed by what is swept."""
        raise NotImplementedError

    def describe(self, model: ModelSpec, contents: Contents) -> None:
        """Add the labels, units and roles of this kind's own columns."""

    def results_of_draws(self, job: Job) -> Iterator[intervals.Result]:
        """What to give a median and an interval, the most important first."""
        yield from ()

    def summarised_runs(self, model: ModelSpec) -> Runs:
        """The runs that the rows of those results refer to."""
        return self.runs(model)

    def runs(self, model: ModelSpec) -> Runs:
        return self.runs_with(model, self._fitted_values)

    def runs_with(self, model: ModelSpec, fitted: Mapping[str, Any]) -> Runs:
        defaults = {name: parameter.value for name, parameter in model.parameters.items()}
        settings = self.parameters | tied_starts(self.starts, model)
        settings = (self._borrowed.starts if self._borrowed else {}) | settings
        settings = {k: x for k, x in settings.items() if k not in fitted}
        return Runs(defaults, settings, self.cases, model, fitted)

    def prepare(self, scope: Scope, sibling: Sibling) -> Setup:
        before = len(scope.document.faults)
        self._borrow(scope, sibling)
        model = self._own_model(scope)
        if len(scope.document.faults) > before:
            raise Unusable
        runs = self.runs(model)
        if "region" in type(self).model_fields:  # the kinds that need a model without time
            model = without_idle_forcing(model, self._constants(model))
        most = max(self.MOST_RUNS, limits.ANALYSIS_RUNS * (runs.each <= self.MOST_RUNS))
        if runs.count > most:
            raise scope.give_up(
                f"sweeps {runs.count:,} runs, over the limit of {most:,}; sweep fewer"
                + ", or use fewer `draws`" * bool(runs.draws)
            )
        self.check(model, scope)
        if len(scope.document.faults) > before:
            raise Unusable
        fitted = self._fitted_columns(runs)
        settings = ["run", *runs.columns, *fitted]
        tables = self.layout(model, settings)
        if "runs" in self.TABLES:
            tables.setdefault("runs", settings)
        quantities = {**model.indices, **model.families, **model.quantities}
        contents = Contents(
            tables=tables,
            states=list(model.equations),
            discrete=model.discrete,
            families=without_words(model).families,
            swept=_by_lookup_name(runs.columns, model),
            fitted=_by_lookup_name(fitted, model),
            draws=runs.draws,
            fixed={
                name: value
                for name, value in runs.fixed.items()
                if name in model.parameters and name not in self.ignores()
            },
            units={"t": model.time_unit} | {name: q.unit for name, q in quantities.items()},
            labels={"t": "Time", "case": "Case"}
            | ({DRAW: "Draw"} if runs.draws else {})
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
        setup = Setup(contents=contents, model=without_words(self._needed(model, tables)))
        if self._borrowed is None:
            return setup
        if runs.draws and self.SUMMARISED:
            shared = self.summarised_runs(model).columns
            intervals.add_table(contents, list(_by_lookup_name(shared, model)))
        computed = {name: [c for c in own if c not in fitted] for name, own in tables.items()}
        bearing = {*self._needed(model, computed).parameters, *model.equations} - {*self._moving}
        used = [name for name in self._borrowed.estimated if name in bearing]
        borrowed = self._borrowed.model_copy(update={"used": used})
        return setup.model_copy(update={"fitted": borrowed, "needs": borrowed.sources})

    def _fitted_columns(self, runs: Runs) -> list[str]:
        """A control keeps its fitted value, to be compared with, but has a column of its own."""
        names = [name for name in runs.fitted if name not in (DRAW, *self._moving)]
        return [DRAW] * bool(runs.draws) + names

    def _needed(self, model: ModelSpec, tables: dict[str, list[str]]) -> ModelSpec:
        """The model without what this entry cannot use, so that editing that reruns nothing."""
        named = NAME.findall(self.model_dump_json()) + [c for own in tables.values() for c in own]
        named += NAME.findall(str(list(self._borrowed.starts.values()))) if self._borrowed else []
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
        return {k: x for k, x in self.runs(model).fixed.items() if k not in self._moving}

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


def _by_lookup_name(columns: list[str], model: ModelSpec) -> dict[str, str]:
    return {(f"{name}_start" if name in model.equations else name): name for name in columns}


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
