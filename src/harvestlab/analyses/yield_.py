"""`yield`: the yield curve, the maximum sustainable yield (MSY), and the point of collapse.

The module's name has an underscore because `yield` is a word of Python's.
"""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pydantic import Field

from harvestlab.analyses.common.controlled import Controlled
from harvestlab.analyses.common.msy_account import AT_BEST, OSCILLATIONS, Account, Words
from harvestlab.analyses.common.objective import objective_of
from harvestlab.analyses.common.targets import Target, TargetSearch, name_column
from harvestlab.entries.intervals import Result
from harvestlab.entries.job import Job
from harvestlab.entries.structures import structure_figures
from harvestlab.entries.sweeps import is_long, sweep_figure
from harvestlab.results.catalogue import Contents
from harvestlab.results.letters import capitalised
from harvestlab.results.numbers import amount, show
from harvestlab.study.fields import Expression, Text
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

if TYPE_CHECKING:
    from harvestlab.dynamics.continuation.diagram import Diagram

_NAMED_LIMITS = ("peak", "corner", "plateau", "fold", "branch", *OSCILLATIONS)  # or else `range`
_NO_PEAK = {
    "corner": "at a corner",
    "plateau": "on a plateau",
    "fold": "at a fold",
    "branch": "at a branch point",
    "range": "at the edge of the search",
} | dict.fromkeys(OSCILLATIONS, "where oscillations begin")
_CATCHES = ("catch", "yield", "harvest")


class Yield(Controlled):
    TABLES = ("reference", "curve", "targets", "runs")
    SUMMARISED = ("reference", "targets")

    harvest: Expression = Field(alias="yield")
    objective: Text = ""
    targets: dict[Text, Target] = Field(default={})

    def _words(self, model: ModelSpec) -> Words:
        noun = self.objective.strip() or objective_of(self.harvest, model)
        if not noun or noun.lower() in _CATCHES:
            return Words("yield", "MSY")
        return Words(noun, f"greatest sustainable {noun}")

    def check(self, model: ModelSpec, scope: Scope) -> None:
        super().check(model, scope)
        written = [(scope.at("yield"), self.harvest)]
        written += [(scope.at("targets", k, "of"), x.of) for k, x in self.targets.items() if x.of]
        sound = [text for at, text in written if at.expression(text, [*model.quantities, "t"])]
        if sound:
            self.require_autonomous(model, scope, sound)

    def layout(self, model: ModelSpec, settings: list[str]) -> dict[str, list[str]]:
        place = [self.control, *model.equations]
        return {
            "reference": [*settings, "msy", *place, "limit", "collapse", "tipping"],
            "curve": [*settings, "branch", *place, "yield", "stability"],
            "targets": [*settings, name_column([*settings, *place]), *place, "yield"],
        }

    def describe(self, model: ModelSpec, contents: Contents) -> None:
        super().describe(model, contents)
        labels, units = contents.labels, contents.units
        words = self._words(model)
        labels.update(msy=capitalised(words.best), limit="Limited by", tipping="Tips at")
        labels["yield"] = f"Equilibrium {words.noun}"
        labels["collapse"] = f"{capitalised(words.noun)} ends at"
        contents.roles["objective"] = [words.noun, words.best]
        if self.targets:
            contents.roles["target"] = column = name_column(contents.tables["curve"])
            labels.setdefault(column, "Target")
        units["msy"] = units["yield"] = units.get(self.harvest.strip(), "")
        units["collapse"] = units["tipping"] = units[self.control]

    def tables_of_run(
        self, job: Job, diagram: "Diagram", values: Mapping[str, float], prefix: str
    ) -> dict[str, pd.DataFrame]:
        from harvestlab.analyses.common.diagram_tables import branch_rows, frame
        from harvestlab.dynamics.continuation.harvest import YieldCurve

        yields = YieldCurve(diagram, self.harvest)
        found = yields.assess()
        curve = branch_rows(diagram)
        points = curve[diagram.problem.field.coordinates].to_numpy().T
        curve["yield"] = yields.at(points)
        best = found.best.point if found.best else np.full(len(points), np.nan)
        limit: Any = found.best and found.best.kind
        if found.best and limit not in _NAMED_LIMITS:
            limit = "range"
        reference = frame(diagram, [best], limit=[limit])
        reference["msy"] = float(yields.at(diagram.unscaled(best))) if found.best else np.nan
        for name, knot in (("collapse", found.collapse), ("tipping", found.tipping)):
            reference[name] = diagram.unscaled(knot.point)[-1] if knot else np.nan
        words = self._words(job.model.spec)
        quiet = is_long(self) or bool(job.setup.contents.draws)
        present = "As fitted" if self.control in self._fitted_values else "As written"
        account = Account(self.control, self.range, words, quiet, present)
        account.tell(job, diagram, yields, found, reference.iloc[0], values[self.control], prefix)
        search = TargetSearch(job, diagram, yields, self.harvest, words.noun, prefix)
        targets = search.table(self.targets, found.best, quiet)
        return {"curve": curve, "reference": reference, "targets": targets}

    def summarise(self, job: Job, tables: Mapping[str, list[pd.DataFrame]]) -> None:
        rows, runs = pd.concat(tables["reference"], ignore_index=True), self.runs(job.model.spec)
        if (rows := rows[rows["msy"] > 0]).empty:
            return
        unit = job.setup.contents.units["msy"]
        least, most = (
            f"{amount(rows['msy'][run], unit)} ({runs.describe(int(run))})"
            for run in (rows["msy"].idxmin(), rows["msy"].idxmax())
        )
        job.finding(f"The {self._words(job.model.spec).best} ranges from {least} to {most}.")
        written = runs.fixed.get(self.control)
        if written is not None and not rows["limit"].eq("range").any():
            past = (written - rows[self.control] > AT_BEST * rows[self.control].abs()).sum()
            job.finding(
                f"As written, {self.control} = {show(written)} is past its best value in "
                f"{past or 'none'} of the {runs.count:,} runs."
            )

    def results_of_draws(self, job: Job) -> Iterator[Result]:
        words, place = self._words(job.model.spec), [self.control, *job.model.states]
        everything, shown = job.kept_in_brief("reference", place)
        best, rows = capitalised(words.best), everything[everything["msy"] > 0]
        cut = rows["run"][rows["limit"] == "range"]
        yield Result(best, rows, ["msy", *shown], {"msy": words.noun}, cut)
        if self.control in self._fitted_values:
            present = self.runs(job.model.spec).values(rows["run"].to_numpy(int))[self.control]
            yield Result(f"Fitted {self.control} past its best", rows[present > rows[self.control]])
        targets, _ = job.kept_in_brief("targets", place)
        names = targets[name_column(job.setup.contents.tables["curve"])]
        for name in self.targets:
            met = targets[(names == name) & targets[self.control].notna()]
            yield Result(name, met, [*shown, "yield"], {"yield": words.noun})
        yield Result(f"No {words.best}", everything.drop(rows.index))
        for where, own in rows.groupby(rows["limit"].map(_NO_PEAK)):
            yield Result(f"{best} {where}", own)
        for name, column in (
            ("Tipping point", "tipping"),
            (f"End of the {words.noun}", "collapse"),
        ):
            yield Result(name, rows.dropna(subset=column), [column], {column: self.control})

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        noun, best = contents.roles["objective"]
        if figure := sweep_figure(self, name, ["msy", self.control], {"msy": {"above": 0}}):
            caption = f"The {best}, and the value of {self.control} that gives it."
            return {name: figure | {"caption": caption}}
        caption = f"Equilibrium {noun} against {self.control}. Where dashed it cannot be sustained."
        figure = {"kind": "yield", "from": name, "caption": caption}
        return {name: figure, **structure_figures(name, name, contents, f"at the {best}")}

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        _, best = contents.roles["objective"]
        spelt = "maximum sustainable yield (MSY)" if best == "MSY" else best
        tables = {}
        if self.show or not sweep_figure(self, name, ["msy"], {}):
            tables[name] = {"from": name, "caption": f"The {spelt}."}
        if self.targets:
            caption = f"The targets for {self.control}, and the equilibrium at each."
            tables[f"{name}-targets"] = {"from": f"{name}.targets", "caption": caption}
        return tables
