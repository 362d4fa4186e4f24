"""`yield`: the yield curve, the maximum sustainable yield (MSY), and the point of collapse."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pydantic import Field

from harvestlab.analysis.controlled import Controlled
from harvestlab.entries.job import Job
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import show
from harvestlab.study.fields import Expression
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

if TYPE_CHECKING:
    from harvestlab.analysis.continuation.diagram import Diagram
    from harvestlab.analysis.continuation.harvest import Harvest

_LIMITS = {
    "fold": "It lies at a fold, a tipping point: it has no margin, and the slightest excess or "
    "setback sends the stock away from it.",
    "hopf": "It lies at a Hopf point: beyond it the equilibrium is unstable and the stock "
    "oscillates or crashes, so it has no margin.",
    "branch": "It lies at a branch point, where a species dies out or can invade, and not at a "
    "smooth peak of the yield curve.",
    "range": "It lies at the end of the range tried, so a larger yield may lie beyond; widen `range`.",
    "region": "It lies on the edge of the region searched, so a larger yield may lie beyond; "
    "widen `region`.",
    "stuck": "It lies where a branch could not be followed, so a larger yield may lie beyond.",
}


class SustainableYield(Controlled):
    TABLES = ("reference", "curve", "runs")

    harvest: Expression = Field(alias="yield")

    def check(self, model: ModelSpec, scope: Scope) -> None:
        super().check(model, scope)
        if scope.at("yield").expression(self.harvest, [*model.quantities, "t"]):
            self.require_autonomous(model, scope, [self.harvest])

    def layout(self, model: ModelSpec, settings: list[str]) -> dict[str, list[str]]:
        place = [self.control, *model.equations]
        return {
            "reference": [*settings, "msy", *place, "limit", "collapse", "tipping"],
            "curve": [*settings, "branch", *place, "yield", "stability"],
        }

    def describe(self, model: ModelSpec, contents: Contents) -> None:
        super().describe(model, contents)
        labels, units = contents.labels, contents.units
        labels.update(msy="MSY", limit="Limited by", collapse="Collapse at", tipping="Tips at")
        labels["yield"] = "Equilibrium yield"
        units["msy"] = units["yield"] = units.get(self.harvest.strip(), "")
        units["collapse"] = units["tipping"] = units[self.control]

    def tables_of_run(
        self, job: Job, diagram: "Diagram", values: Mapping[str, float], prefix: str
    ) -> dict[str, pd.DataFrame]:
        from harvestlab.analysis.continuation.harvest import assess, yield_at
        from harvestlab.analysis.continuation.tables import branch_rows, frame

        found = assess(diagram, self.harvest)
        curve = branch_rows(diagram)
        points = curve[diagram.problem.field.coordinates].to_numpy().T
        curve["yield"] = job.model.evaluate([self.harvest], diagram.problem.field.values(points))[0]
        best = found.best.point if found.best else np.full(len(points), np.nan)
        limit: Any = found.best and found.best.kind
        if found.best and limit not in ("peak", "fold", "hopf", "branch"):
            limit = "range"
        reference = frame(diagram, [best], limit=[limit])
        reference["msy"] = float(yield_at(diagram, self.harvest, best)) if found.best else np.nan
        for name, knot in (("collapse", found.collapse), ("tipping", found.tipping)):
            reference[name] = diagram.unscaled(knot.point)[-1] if knot else np.nan
        self._explain(job, diagram, found, reference.iloc[0], values[self.control], prefix)
        return {"curve": curve, "reference": reference}

    def _explain(
        self,
        job: Job,
        diagram: "Diagram",
        found: "Harvest",
        row: pd.Series,
        now: float,
        prefix: str,
    ) -> None:
        from harvestlab.analysis.continuation.tables import place

        if found.best is None:
            job.warn(f"{prefix}No equilibrium is stable, so there is no sustainable yield.")
            return
        if not row["msy"] > 0:
            job.warn(f"{prefix}No stable equilibrium gives a positive yield.")
            return
        control, unit = self.control, job.setup.contents.units["msy"]
        msy = f"{show(row['msy'])} {unit}".strip()
        text = f"{prefix}The MSY is {msy}, at {place(diagram, found.best.point)}"
        if found.best.kind == "peak":
            text += ", the peak of the yield curve."
            if found.tipping:
                text += f" That state tips at {control} = {show(row['tipping'])}."
        else:
            job.warn(
                f"{prefix}The MSY is no safe peak. {_LIMITS.get(found.best.kind, _LIMITS['region'])}"
            )
            text += "."
        if found.collapse is None:
            text += " Some stable yield remains up to the end of the range."
        else:
            gap = row["collapse"] - now
            share = (
                f", {show(100 * now / row['collapse'], 3)}% of the way there"
                if 0 < now < row["collapse"]
                else ""
            )
            side = (
                "at that point"
                if abs(gap) <= 1e-9 * abs(now)
                else f"{show(abs(gap))} {'below' if gap > 0 else 'beyond'} it"
            )
            text += (
                f" No stable yield remains past {control} = {show(row['collapse'])}; "
                f"the present {control} = {show(now)} is {side}{share}."
            )
            if found.collapse.kind in ("region", "stuck"):
                job.warn(
                    f"{prefix}The collapse value is only where the stable branch leaves the "
                    "region or could not be followed; widen `region` to see what lies beyond."
                )
        job.finding(text)

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        caption = f"Equilibrium yield against {self.control}. A dashed yield cannot be sustained."
        return {name: {"kind": "yield", "from": name, "caption": caption}}

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        return {name: {"from": name, "caption": "The maximum sustainable yield (MSY)."}}
