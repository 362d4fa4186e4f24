"""A simulation: the trajectories of a model, for every member of a sweep."""

from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from harvestlab.entries.ensemble import BLOCK, Block, Ensemble
from harvestlab.entries.integrating import Integrating
from harvestlab.entries.job import Job
from harvestlab.entries.tally import Tally
from harvestlab.model.model import Model
from harvestlab.results.catalogue import Contents
from harvestlab.solvers.engines import FEW_RUNS
from harvestlab.solvers.recorder import Keep
from harvestlab.solvers.solve import solve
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
        integrated = [*model.equations, *model.totals]
        return {
            "trajectories": ["run", "t", *integrated, *model.terms, *model.forcings],
            "runs": [*settings, "status", "t_end", *(f"{name}_end" for name in integrated)],
        }

    def describe(self, model: ModelSpec, contents: Contents) -> None:
        for name, total in model.totals.items():
            contents.labels[name], contents.units[name] = total.label or name, total.unit
        contents.roles["totals"] = list(model.totals)
        describe_ends(contents)

    def evaluations(self, model: ModelSpec) -> int:
        return self.solver(model).evaluations

    def block_size(self, model: ModelSpec) -> int:
        return int(np.clip(_BLOCK_ROWS // self.solver(model).intervals, FEW_RUNS, BLOCK))

    def compute(self, job: Job, members: np.ndarray) -> Block:
        model = job.model.with_totals
        method = self.solver(job.model.spec, job.setup.data)
        values = {**model.parameters, **self.runs(job.model.spec).values(members)}
        values |= dict.fromkeys(model.spec.totals, 0.0)
        keep: Keep = "grid" if method.step and not method.tableau else "steps"
        solution = solve(model, method, values, keep, self.engine(job.model.spec))
        run = solution.rows[:, 0].astype(int)
        at_rows = {name: value[run] if np.ndim(value) else value for name, value in values.items()}
        at_rows |= dict(zip(["t", *model.states], solution.rows[:, 1:].T, strict=True))
        terms = model.evaluate([*model.spec.terms, *model.forcings], at_rows)
        if solution.sliding_terms is not None:
            order = [list(model.terms).index(name) for name in model.spec.terms]
            mixed = solution.sliding_terms.T[order]
            np.copyto(terms[: len(order)], mixed, where=~np.isnan(mixed))
        return {
            "from_nothing": _counted_from_nothing(model, at_rows),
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
        overcounted = np.zeros(len(job.model.spec.totals), dtype=bool)
        for block in blocks:
            rows = dict(zip(columns, block["rows"], strict=True))
            job.write("trajectories", rows | {"run": block["run"]})
            status = pd.Categorical.from_codes(block["status"], ["finished", "extinct", "diverged"])
            ends = {f"{name}_end": end for name, end in zip(columns, block["ends"], strict=False)}
            job.write("runs", runs.settings(block["members"]) | ends | {"status": status})
            overcounted |= block["from_nothing"]
            tally.add(block["code"], block["route"])
            undefined |= ~np.isfinite(block["rows"]).all(axis=1)
        self.report_solver(job, tally)
        for name in np.array(columns)[undefined]:
            job.warn(f"The term {name} has no finite value at some of the saved times.")
        for name in compress(job.model.spec.totals, overcounted):
            job.warn(
                f"The total {name} goes on counting while a stock is held at zero, so it may be "
                "too high. Make the rate vanish with the stock, as in `where(N > 0, H, 0)`."
            )

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        drawn = [*contents.states, *contents.roles["totals"]]
        panels = [{"kind": "series", "from": name, "y": state} for state in drawn]
        return {name: {"panels": panels, "caption": f"{self.title or 'The runs'} over time."}}

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        return {name: {"from": f"{name}.runs", "caption": "How each run ended."}}


def _counted_from_nothing(model: Model, rows: dict[str, Any]) -> np.ndarray:
    """For each total, whether it still counts a loss that an empty stock cannot supply."""
    totals, found = model.spec.totals, np.zeros(len(model.spec.totals), dtype=bool)
    held = [state for state, rule in model.at_zero.items() if rule == "hold"]
    for state in held if totals else ():
        rates = dict(zip(model.states, model.rates(rows), strict=True))
        short = (rows[state] == 0) & (rates[state] < 0)
        own = model.spec.reach([model.spec.equations[state]]) - {"t", *model.states}
        for index, (name, total) in enumerate(totals.items()):
            uses = model.spec.reach([total.expression])
            found[index] |= bool(uses & own or not uses) and rates[name][short].any()
    return found


def describe_ends(contents: Contents) -> None:
    contents.labels.update(status="Status", t_end="End time")
    for name in ["t", *contents.states, *contents.roles.get("totals", [])]:
        contents.labels.setdefault(f"{name}_end", f"Final {name}")
        contents.units[f"{name}_end"] = contents.units[name]
