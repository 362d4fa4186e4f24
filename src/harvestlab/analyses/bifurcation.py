"""`bifurcation`: every branch of equilibria over a control's range, and the tipping points."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from harvestlab.analyses.common.controlled import Controlled
from harvestlab.entries.intervals import Result, by_name, runs_without
from harvestlab.entries.job import Job
from harvestlab.entries.structures import structure_figures
from harvestlab.results.catalogue import Contents
from harvestlab.results.letters import capitalised
from harvestlab.results.numbers import show
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

if TYPE_CHECKING:
    from harvestlab.dynamics.continuation.diagram import Diagram

_MEANING = {
    "fold": "At a fold two equilibria meet and vanish, so a stock resting there jumps elsewhere.",
    "branch": "At a branch point two branches cross, as when a species dies out or can invade.",
    "supercritical": "At a supercritical {point} oscillations set in gently, from zero size.",
    "subcritical": "At a subcritical {point} stability is lost abruptly, with no small stable "
    "cycle to take over.",
    "degenerate": "A {point} is degenerate: whether its cycles are stable could not be decided.",
}
_OSCILLATIONS = {"hopf": "Hopf point", "flip": "flip", "neimark-sacker": "Neimark-Sacker point"}
_POINTS = {"fold": "fold", "branch": "branch point"} | _OSCILLATIONS

_MOST_POINTS_IN_WORDS = 4  # more are easier to read in the table
_MOST_STACKED_PANELS = 3  # more go in two columns, to keep the figure from growing too tall


class Bifurcation(Controlled):
    TABLES = ("branches", "points", "cycles", "cycle_points", "runs")
    SUMMARISED = ("points", "runs")

    cycles: bool = True

    def ignores(self) -> list[str]:
        return [self.control]

    def check(self, model: ModelSpec, scope: Scope) -> None:
        super().check(model, scope)
        self.require_autonomous(model, scope)

    def layout(self, model: ModelSpec, settings: list[str]) -> dict[str, list[str]]:
        place = [self.control, *model.equations]
        extremes = [f"{state}_{end}" for state in model.equations for end in ("min", "max")]
        # In a flow the period gives way to a state of that name. A map cannot do without it.
        period = ["cycle_period"] * (model.discrete or "cycle_period" not in place)
        on_cycle = ["cycle_step", *place, "stability"] * model.discrete
        return {
            "branches": [*settings, "branch", *place, "stability"],
            "points": [*settings, "kind", *place, "criticality", *period],
            "cycles": [*settings, "cycle_id", self.control, "cycle_period", *extremes, "stability"],
            "cycle_points": [*settings, "cycle_id", *on_cycle],
        }

    def describe(self, model: ModelSpec, contents: Contents) -> None:
        super().describe(model, contents)
        contents.labels.update(criticality="Criticality", cycle_period="Period")
        contents.units["cycle_period"] = model.time_unit
        for state in contents.states:
            contents.units.update(
                {f"{state}_{end}": contents.units[state] for end in ("min", "max")}
            )

    def tables_of_run(
        self, job: Job, diagram: "Diagram", values: Mapping[str, float], prefix: str
    ) -> dict[str, pd.DataFrame]:
        from harvestlab.analyses.common.cascade_tables import cascade_tables
        from harvestlab.analyses.common.diagram_tables import CRITICALITY, branch_rows, frame
        from harvestlab.analyses.common.hopf_tables import hopf_tables
        from harvestlab.dynamics.equilibria.hopf import lyapunov_sign

        problem, knots = diagram.problem, diagram.points
        signs = [
            lyapunov_sign(problem.field, knot.point * problem.scale, problem.scale)
            if knot.kind in _OSCILLATIONS
            else None
            for knot in knots
        ]
        criticality: list[Any] = [None if sign is None else CRITICALITY[sign] for sign in signs]
        kinds = [knot.kind for knot in knots]
        points = frame(diagram, [k.point for k in knots], kind=kinds, criticality=criticality)
        if 0 < len(knots) <= _MOST_POINTS_IN_WORDS:
            places = ", ".join(
                f"{self.control} = {show(value)} ({_POINTS[kind]})"
                for value, kind in zip(points[self.control], kinds, strict=True)
            )
            job.finding(f"{prefix}The equilibria change at {places}.")
        for kind, detail in zip(kinds, criticality, strict=True):
            meaning = _MEANING[detail or kind].format(point=_OSCILLATIONS.get(kind))
            (job.warn if detail == "degenerate" else job.finding)(meaning)
        if diagram.branches and not knots:
            job.finding(f"{prefix}No tipping point lies in this range of {self.control}.")
        if "cycle_period" not in points:
            points["cycle_period"] = np.nan
        tables = {"branches": branch_rows(diagram), "points": points}
        if job.model.discrete:
            return tables | cascade_tables(job, diagram, points, self.cycles, prefix)
        starts = [
            (knot.point, detail == "supercritical")
            for knot, detail in zip(knots, criticality, strict=True)
            if self.cycles and detail in ("supercritical", "subcritical")
        ]
        tables["cycle_points"] = pd.DataFrame({"cycle_id": np.arange(0)})
        return tables | hopf_tables(job, diagram, points, starts, prefix)

    def results_of_draws(self, job: Job) -> Iterator[Result]:
        rows, shown = job.kept_in_brief("points", [self.control, *job.model.states])
        names = [
            f"{'' if pd.isna(detail) else detail} {_POINTS[kind]}".strip()
            + (f" of the {show(period)}-cycle" if period > 0 else "")
            for kind, detail, period in zip(
                rows["kind"],
                rows["criticality"],
                rows["cycle_period"] * job.model.discrete,
                strict=True,
            )
        ]
        yield from by_name(rows, map(capitalised, names), shown)
        yield Result("No tipping point in the range", runs_without(job, rows))

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        panels = [{"kind": "bifurcation", "from": name, "y": x} for x in contents.shown_states]
        caption = f"Equilibria against {self.control}: solid where stable, dashed where not."
        if contents.discrete and self.cycles:
            caption += " A cycle has a thin line for each of its steps."
        columns = 2 if len(panels) > _MOST_STACKED_PANELS else 1
        figure = {"panels": panels, "columns": columns, "caption": caption}
        return {name: figure} | structure_figures(
            name,
            name,
            contents,
            "at stable equilibria",
            x=self.control,
            where={"stability": "stable"},
        )

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        return {name: {"from": f"{name}.points", "caption": f"Tipping points in {self.control}."}}
