"""`phase_plane`: two states' equilibria, with the flow, nullclines and manifolds around them."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from harvestlab.analyses.equilibria import Equilibria, steady_terms
from harvestlab.analyses.grid import describe_rates
from harvestlab.entries.job import Job
from harvestlab.results.catalogue import Contents
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

if TYPE_CHECKING:
    from harvestlab.dynamics.equilibria.field import Box, Field
    from harvestlab.dynamics.equilibria.survey import Survey

_FIELD_POINTS = 161  # along each side of the grid of rates, both bounds included


class PhasePlane(Equilibria):
    TABLES = (*Equilibria.TABLES, "field", "nullclines", "manifolds")
    MOST_RUNS = 100  # each run writes a whole grid of rates

    def check(self, model: ModelSpec, scope: Scope) -> None:
        if len(model.equations) != 2:
            scope.refuse(
                f"a phase plane needs two states and the model has {len(model.equations)}; "
                "use `kind: equilibria`"
            )
        super().check(model, scope)

    def layout(self, model: ModelSpec, settings: list[str]) -> dict[str, list[str]]:
        states = list(model.equations)
        return super().layout(model, settings) | {
            "field": [*settings, *states, *(f"{s}_rate" for s in states), *steady_terms(model)],
            "nullclines": [*settings, "rate_of", "piece_id", *states],
            "manifolds": [*settings, "equilibrium_id", "manifold", "piece_id", *states],
        }

    def describe(self, model: ModelSpec, contents: Contents) -> None:
        super().describe(model, contents)
        describe_rates(model, contents)
        contents.roles["region"] = self.region

    def portrait(
        self, field: "Field", box: "Box", found: "Survey", wanted: bool
    ) -> dict[str, pd.DataFrame]:
        from harvestlab.dynamics.equilibria.portrait import manifolds, nullclines

        if not wanted:
            return dict.fromkeys(("field", "nullclines", "manifolds"), pd.DataFrame())
        model, terms = field.model, steady_terms(field.model.spec)
        axes = np.linspace(box.low, box.high, _FIELD_POINTS).T
        points = np.reshape(np.meshgrid(*axes, indexing="ij"), (2, -1))
        values = model.evaluate([*model.equations, *terms], field.values(points))
        names = [*model.states, *(f"{state}_rate" for state in model.states), *terms]
        zero_rates = [
            (line, {"rate_of": state})
            for index, state in enumerate(model.states)
            for line in nullclines(field, box, index)
        ]
        orbits = [
            (line, {"equilibrium_id": number, "manifold": name})
            for number, item in enumerate(found.equilibria)
            if item.kind == "saddle"
            for name, line in manifolds(field, box, item)
        ]
        return {
            "field": pd.DataFrame(dict(zip(names, [*points, *values], strict=True))),
            "nullclines": _lines(model.states, zero_rates, {"rate_of": ""}),
            "manifolds": _lines(model.states, orbits, {"equilibrium_id": 0, "manifold": ""}),
        }

    def run(self, job: Job) -> None:
        super().run(job)
        if job.setup.contents.draws:
            job.method(
                "Every draw has its equilibria. The flow, nullclines and manifolds are those of "
                f"draw {job.central_draw}, the most central."
            )

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        kinds = ("vector_field", "nullclines", "manifolds", "equilibria")
        caption = "The phase plane. Arrows show which way the two states move."
        if contents.discrete:
            caption = (
                "The phase plane. Each arrow shows the direction of one step from its dot, but "
                "not the length: the states jump, and can land across a line. A manifold may go "
                "on beyond where it is drawn."
            )
        figure = {
            "layers": [{"kind": kind, "from": name} for kind in kinds],
            "caption": caption,
        }
        return {name: figure | ({"split": "run"} if contents.swept else {})}


def _lines(
    states: list[str], lines: list[tuple[np.ndarray, dict[str, Any]]], example: dict[str, Any]
) -> pd.DataFrame:
    """The example row gives the columns their types, even when there is no line."""
    frames = [
        pd.DataFrame(dict(zip(states, line, strict=True)) | labels | {"piece_id": number})
        for number, (line, labels) in enumerate([(np.zeros((2, 1)), example), *lines], -1)
    ]
    return pd.concat(frames, ignore_index=True).iloc[1:]
