"""What `bifurcation` and `yield` share: a control, its range, and the diagram over it."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from harvestlab.analyses.equilibria import note_sparse_search, warn_of_jumps
from harvestlab.entries.job import Job
from harvestlab.entries.on_model import ModelEntry
from harvestlab.entries.sharing import each_run
from harvestlab.entries.sweeps import is_long
from harvestlab.results.catalogue import Contents
from harvestlab.study.fields import Interval, Name
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

if TYPE_CHECKING:
    from harvestlab.dynamics.continuation.diagram import Diagram

_NUMBER = re.compile(r"−?\d[\d,.]*(×10\S+)?")


class Controlled(ModelEntry):
    control: Name
    range: Interval
    region: dict[Name, Interval]

    def check(self, model: ModelSpec, scope: Scope) -> None:
        if self.control in model.terms or self.control in model.forcings:
            scope.at("control").refuse(
                f"`{self.control}` is not a parameter; make it one for this analysis by giving it "
                f"a value, as in `parameters: {{{self.control}: {self.range[0]:g}}}`"
            )
        elif scope.at("control").known("parameter", self.control, model.parameters):
            if self.control in self.runs(model).varied:
                scope.at("control").refuse(
                    f"`{self.control}` is the control, which `range` varies; do not sweep it too"
                )
            elif self.control not in model.reach(model.equations.values()):
                scope.at("control").refuse(
                    f"the equations do not use `{self.control}`; choose a parameter that they do"
                )
        self.require_region(self.region, model, scope)

    def describe(self, model: ModelSpec, contents: Contents) -> None:
        contents.roles["control"] = self.control
        contents.labels.update(stability="Stability", kind="Kind")

    def tables_of_run(
        self, job: Job, diagram: "Diagram", values: Mapping[str, float], prefix: str
    ) -> dict[str, pd.DataFrame]:
        raise NotImplementedError

    def summarise(self, job: Job, tables: Mapping[str, list[pd.DataFrame]]) -> None:
        """Say what a long sweep found, from each run's tables."""

    @np.errstate(all="ignore")  # a region may hold poles, and results are tested for being finite
    def run(self, job: Job) -> None:
        from harvestlab.analyses.common.diagram_tables import report_doubts
        from harvestlab.dynamics.continuation.diagram import Diagram
        from harvestlab.dynamics.equilibria.field import Box, Field

        runs, field = self.runs(job.model.spec), Field(job.model, self.control)
        box = Box([*(self.region[state] for state in job.model.states), self.range])

        def trace(run: int) -> dict[str, pd.DataFrame]:
            values, prefix = runs.at(run), runs.prefix(run)
            diagram = Diagram(field.at(values), box)
            own = self.tables_of_run(job, diagram, values, prefix)
            report_doubts(job, diagram, prefix)
            return own

        tables = defaultdict(list)
        for own in each_run(job, runs.count, trace):
            for name, frame in own.items():
                tables[name].append(frame)
        if is_long(self) and not runs.draws:
            merge_notes(job, [runs.prefix(run) for run in range(runs.count)])
            self.summarise(job, tables)
        for name, frames in tables.items():
            self.write_runs(job, name, frames)
        job.write("runs", runs.settings(np.arange(runs.count)))
        warn_of_jumps(job)
        note_sparse_search(job, "an isolated branch")


def merge_notes(job: Job, prefixes: list[str]) -> None:
    """Notes on single runs that differ only in their numbers become one, with an example."""
    alike: dict[str, list[dict[str, str]]] = defaultdict(list)
    for note in job.notes:
        prefix = next((x for x in prefixes if note["text"].startswith(x)), "")
        wording = _NUMBER.sub("", note["text"].removeprefix(prefix))
        alike[wording if prefix else note["text"]].append(note | {"prefix": prefix})
    job.notes.clear()
    for first, *others in alike.values():
        count = len({note["prefix"] for note in [first, *others]})
        lead = f"In {count:,} of {len(prefixes):,} runs, such as " if count > 1 else ""
        job.notes.append({"level": first["level"], "text": lead + first["text"]})
