"""`grid`: a model's terms and rates over chosen values of its states, parameters or time.

Nothing is integrated. Each run has a row for every combination of the values under `over`, with
the last name varying fastest.
"""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from harvestlab.entries.job import Job
from harvestlab.entries.on_model import ModelEntry
from harvestlab.entries.runs import length_of, values_of
from harvestlab.results.catalogue import Contents, in_sentence
from harvestlab.study import limits
from harvestlab.study.fields import Sweep
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

_MOST_ROWS = limits.ROWS // 10  # fewer than a simulation's, as a figure may hold the whole grid
_PIECE_VALUES = 4_000_000  # held while some of the rows are worked out
_MOST_PANELS = 6  # keeps the default figure legible; the last are kept, as the rates come last


def describe_rates(model: ModelSpec, contents: Contents) -> None:
    for state in model.equations:
        unit = contents.units[state]
        if model.discrete:
            label = in_sentence(contents.labels[state])
            contents.labels[f"{state}_rate"] = f"Change in {label} in a step"
            contents.labels.setdefault(f"{state}_next", f"Next {label}")
            contents.units[f"{state}_rate"] = unit
            contents.units.setdefault(f"{state}_next", unit)
            continue
        contents.labels[f"{state}_rate"] = f"d{state}/dt"
        contents.units[f"{state}_rate"] = (
            f"{unit} per {model.time_unit}".strip() if model.time_unit else ""
        )


class Grid(ModelEntry):
    TABLES = ("grid", "runs")

    over: Annotated[dict[str, Sweep], Field(min_length=1)]

    def ignores(self) -> list[str]:
        return list(self.over)

    def check(self, model: ModelSpec, scope: Scope) -> None:
        runs = self.runs(model)
        for name in self.over:
            scope.at("over", name).known("name", name, ["t", *model.equations, *model.parameters])
            if name in runs.varied:
                scope.at("over", name).refuse(f"`{name}` is also under `parameters`; keep one")
        if runs.count * math.prod(map(length_of, self.over.values())) > _MOST_ROWS:
            scope.at("over").refuse(f"makes over {_MOST_ROWS:,} rows; use fewer values")

    def _computable(self, model: ModelSpec) -> dict[str, str]:
        """The terms and rates, by column, that need nothing beyond the grid."""
        missing = {"t", *model.equations} - set(self.over)
        missing |= set(model.forcings) if "t" in missing else set()
        columns = {name: name for name in [*model.terms, *model.forcings]}
        for state, written in model.equations.items():
            if model.discrete and f"{state}_next" not in model.quantities:
                columns[f"{state}_next"] = written
            columns[f"{state}_rate"] = f"({written}) - {state}" if model.discrete else written
        return {name: text for name, text in columns.items() if not model.reach([text]) & missing}

    def layout(self, model: ModelSpec, settings: list[str]) -> dict[str, list[str]]:
        return {"grid": [*settings, *self.over, *self._computable(model)]}

    def describe(self, model: ModelSpec, contents: Contents) -> None:
        describe_rates(model, contents)
        contents.roles["over"] = list(self.over)

    def run(self, job: Job) -> None:
        runs, columns = self.runs(job.model.spec), self._computable(job.model.spec)
        axes = {name: values_of(sweep) for name, sweep in self.over.items()}
        shape = [len(axis) for axis in axes.values()]
        count, size = math.prod(shape), _PIECE_VALUES // (job.model.spec.size + len(axes))
        for run, values in runs:
            for first in range(0, count, size):
                places = np.unravel_index(np.arange(first, min(first + size, count)), shape)
                points = {name: axes[name][at] for name, at in zip(axes, places, strict=True)}
                found = job.model.evaluate(list(columns.values()), values | points)
                settings = runs.settings(np.full(len(places[0]), run))
                job.write("grid", settings | points | dict(zip(columns, found, strict=True)))
        job.write("runs", runs.settings(np.arange(runs.count)))

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        x, *others = self.over
        drawn = [c for c in contents.tables["grid"][1:] if c not in {x, *contents.swept}]
        drawn = contents.brief(drawn, "grid")
        if others or not drawn:
            return {}
        panels = [
            {"kind": "series", "from": name, "x": x, "y": column}
            for column in drawn[-_MOST_PANELS:]
        ]
        shown = "Terms, next values and changes" if contents.discrete else "Terms and rates"
        return {name: {"panels": panels, "caption": f"{shown} against {x}."}}
