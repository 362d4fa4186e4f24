"""A simulation: the trajectories of a model, for every member of a sweep."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from harvestlab.entries.ensemble import BLOCK, Block, Ensemble
from harvestlab.entries.integrating import Integrating, Tally
from harvestlab.entries.job import Job
from harvestlab.results.catalogue import Contents
from harvestlab.solvers.batch import FEW_RUNS
from harvestlab.solvers.solve import Keep, solve
from harvestlab.study import limits
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

_BLOCK_ROWS = 1_000_000  # held in memory at a time


class Simulation(Integrating, Ensemble):
    TABLES = ("trajectories", "runs")

    def check(self, model: ModelSpec, scope: Scope) -> None:
        super().check(model, scope)
        rows = self.members(model) * (self.solver(model).intervals + 1)
        if rows > limits.ROWS:
            scope.at("step" if self.step else "points").refuse(
                f"would write {rows:.3g} rows, over the limit of {limits.ROWS:,}; "
                "use a longer `step`, fewer `points` or a smaller sweep"
            )

    def layout(self, model: ModelSpec, settings: list[str]) -> dict[str, list[str]]:
        return {
            "trajectories": ["run", "t", *model.equations, *model.terms, *model.forcings],
            "runs": [*settings, "status", "t_end", *(f"{s}_end" for s in model.equations)],
        }

    def describe(self, model: ModelSpec, contents: Contents) -> None:
        describe_ends(contents)

    def evaluations(self, model: ModelSpec) -> int:
        return self.solver(model).evaluations

    def block_size(self, model: ModelSpec) -> int:
        return int(np.clip(_BLOCK_ROWS // self.solver(model).intervals, FEW_RUNS, BLOCK))

    def compute(self, job: Job, members: np.ndarray) -> Block:
        model = job.model
        method = self.solver(model.spec, job.setup.data)
        values = {**model.parameters, **self.runs(model.spec).values(members)}
        keep: Keep = "grid" if method.step and not method.tableau else "steps"
        solution = solve(model, method, values, keep, self.engine(model.spec))
        run = solution.rows[:, 0].astype(int)
        at_rows = {name: value[run] if np.ndim(value) else value for name, value in values.items()}
        at_rows |= dict(zip(["t", *model.states], solution.rows[:, 1:].T, strict=True))
        terms = model.evaluate([*model.spec.terms, *model.forcings], at_rows)
        return {
            "members": members,
            "run": members[run],
            "rows": np.vstack([solution.rows[:, 1:].T, terms]),
            "ends": np.vstack([solution.t, solution.states]),
            "code": solution.code,
            "status": solution.status,
            "route": solution.route,
        }

    def gather(self, job: Job, blocks: Iterable[Block]) -> None:
        runs, tally = self.runs(job.model.spec), Tally()
        columns = job.setup.contents.tables["trajectories"][1:]
        undefined = np.zeros(len(columns), dtype=bool)
        for block in blocks:
            rows = dict(zip(columns, block["rows"], strict=True))
            job.write("trajectories", rows | {"run": block["run"]})
            status = pd.Categorical.from_codes(block["status"], ["finished", "extinct", "diverged"])
            ends = {f"{name}_end": end for name, end in zip(columns, block["ends"], strict=False)}
            job.write("runs", runs.settings(block["members"]) | ends | {"status": status})
            tally.add(block["code"], block["route"])
            undefined |= ~np.isfinite(block["rows"]).all(axis=1)
        self.report_solver(job, tally)
        for name in np.array(columns)[undefined]:
            job.warn(f"The term {name} has no finite value at some of the saved times.")

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        panels = [{"kind": "series", "from": name, "y": state} for state in contents.states]
        return {name: {"panels": panels, "caption": f"{self.title or 'The runs'} over time."}}

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        return {name: {"from": f"{name}.runs", "caption": "How each run ended."}}


def describe_ends(contents: Contents) -> None:
    contents.labels.update(status="Status", t_end="End time")
    for name in ["t", *contents.states]:
        contents.labels.setdefault(f"{name}_end", f"Final {name}")
        contents.units[f"{name}_end"] = contents.units[name]
