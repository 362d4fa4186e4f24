"""`yield`: the yield curve, the maximum sustainable yield (MSY), and the point of collapse.

The module's name has an underscore because `yield` is a word of Python's.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pydantic import Field

from harvestlab.analyses.common.controlled import Controlled
from harvestlab.entries.job import Job
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import show
from harvestlab.study.fields import Expression
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

if TYPE_CHECKING:
    from harvestlab.dynamics.continuation.diagram import Diagram
    from harvestlab.dynamics.continuation.harvest import Harvest

_LIMITS = {
    "fold": "It lies at a fold, a tipping point: it has no margin, and the slightest excess or "
    "setback sends the stock away from it.",
    "hopf": "It lies at a Hopf point: beyond it the equilibrium is unstable and the stock "
    "oscillates or crashes, so it has no margin.",
    "branch": "It lies at a branch point, where a species dies out or can invade, and not at a "
    "smooth peak of the yield curve.",
    "corner": "It lies at a corner or a jump of the yield curve, so a small error in the control "
    "costs more yield than at a smooth peak.",
    "plateau": "The yield curve is level there, so other values of the control give as much; the "
    "least is reported.",
    "range": "It lies at the end of the range, so a larger yield may lie beyond; widen `range`.",
    "region": "It lies on the edge of the region searched, so a larger yield may lie beyond; "
    "widen `region`.",
    "stuck": "It lies where a branch could not be followed, so a larger yield may lie beyond.",
}
_NAMED_LIMITS = ("peak", "corner", "plateau", "fold", "hopf", "branch")  # the rest are `range`
# What happens where the stable branch of the MSY ends. At any other end it is only lost to view.
_OUTCOMES = {
    "fold": "tip the stock",
    "hopf": "make the stock oscillate or crash",
    **dict.fromkeys(("branch", "zero", "corner"), "end the yield"),
}
# A branch ends at a `peak` only where the range does.
_REMEDIES = {"range": "; widen `range`", "peak": "; widen `range`", "region": "; widen `region`"}

_THIN_MARGIN = 0.1  # of the control: fishing pressure is seldom known or held more closely
_AT_COLLAPSE = 1e-9  # relative: a smaller gap to the collapse value is only numerical error


class Yield(Controlled):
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
        from harvestlab.analyses.common.diagram_tables import place

        if found.best is None:
            job.warn(f"{prefix}No equilibrium is stable, so there is no sustainable yield.")
            return
        if not row["msy"] > 0:
            job.warn(f"{prefix}No stable equilibrium gives a positive yield.")
            return
        if np.isinf(row["msy"]):
            job.warn(f"{prefix}The yield is infinite at {place(diagram, found.best.point)}.")
            return
        unit = job.setup.contents.units["msy"]
        msy = f"{show(row['msy'])} {unit}".strip()
        sentences = [f"{prefix}The MSY is {msy}, at {place(diagram, found.best.point)}."]
        if found.best.kind == "peak":
            sentences.append("It is a smooth peak of the yield curve.")
        else:
            why = _LIMITS.get(found.best.kind, _LIMITS["region"])
            job.warn(f"{prefix}The MSY is no safe peak. {why}")
        if found.best.kind in ("peak", "corner", "plateau", "branch"):
            for end, rising in zip(found.ends, (False, True), strict=True):
                at = diagram.unscaled(end.point)[-1]
                margin, thin = self._margin(row[self.control], at, end.kind, rising)
                sentences += [margin] if margin else []
                if margin and thin:
                    job.warn(f"{prefix}The MSY may have little margin. {margin}")
        sentences.append(self._distance(row["collapse"], now))
        job.finding(" ".join(sentences))
        if found.collapse and found.collapse.kind == "region":
            job.warn(
                f"{prefix}The collapse value is only where the stable branch leaves the "
                "region; widen `region` to see what lies beyond."
            )
        elif found.collapse and found.collapse.kind == "stuck":
            job.warn(
                f"{prefix}The collapse value is only as far as the stable branch could be followed."
            )
        if found.too_many_switches:
            job.warn(
                f"{prefix}The yield curve has too many steps to examine each, so the MSY is "
                "approximate; leave out the rounding, or narrow `range` around the MSY."
            )

    def _margin(self, best: float, end: float, kind: str, rising: bool) -> tuple[str, bool]:
        """How far the control can move from the MSY one way, in words, and if that is little."""
        gap = abs(end - best)
        thin = gap < _THIN_MARGIN * abs(best) or not gap
        size = f"{show(100 * gap / abs(best), 2)}%" if best else show(gap)
        move = f"{'rise' if rising else 'fall'} of {size} in {self.control}, to {show(end)}"
        # Less fishing seldom does harm, so that side is mentioned only where it does.
        if not rising and kind not in ("fold", "hopf") and not (thin and kind in _OUTCOMES):
            return "", thin
        if kind in _OUTCOMES:
            return f"A {move}, would {_OUTCOMES[kind]}.", thin
        if thin:
            return f"The stock was followed only through a {move}{_REMEDIES.get(kind, '')}.", thin
        return f"The stock withstands a {move}, and was followed no further.", thin

    def _distance(self, collapse: float, now: float) -> str:
        if np.isnan(collapse):
            return "Some stable yield remains up to the end of the range."
        gap = abs(collapse - now)
        share = f" ({show(100 * gap / collapse, 3)}%)" if collapse > 0 else ""
        where = f"{show(gap)}{share} {'short of' if now < collapse else 'beyond'}"
        apart = gap > _AT_COLLAPSE * abs(now)
        return (
            f"No stable yield remains past {self.control} = {show(collapse)}. The present "
            f"{self.control} = {show(now)} is {where if apart else 'at'} that point."
        )

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        caption = f"Equilibrium yield against {self.control}. A dashed yield cannot be sustained."
        return {name: {"kind": "yield", "from": name, "caption": caption}}

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        return {name: {"from": name, "caption": "The maximum sustainable yield (MSY)."}}
