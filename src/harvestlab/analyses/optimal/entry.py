"""The tables of an `optimal` entry."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from harvestlab.analyses.common.controlled import merge_notes
from harvestlab.analyses.optimal.pictures import pictures, steady_states
from harvestlab.analyses.optimal.settings import OptimalSettings
from harvestlab.entries.intervals import Result, by_name
from harvestlab.entries.job import Job
from harvestlab.entries.runs import MOST_RUNS_LISTED
from harvestlab.results.catalogue import Contents
from harvestlab.study.faults import Refusal
from harvestlab.study.models import ModelSpec

if TYPE_CHECKING:
    from harvestlab.dynamics.control.solve import Solution

_MOST_ROWS, _ROWS_IN_ALL = 120_000, 5_000_000  # of `policy`, for one run and for a sweep
_MOST_TIMES = {1: 200, 2: 20}  # in the `policy` of a flow, by the number of states
_LABELS = {
    "present_value": "Present value",
    "value_error": "Error of the value",
    "state_error": "Relative error",
    "benefit": "Benefit",
    "best_constant": "Best constant control",
    "constant_value": "Value of the best constant",
}


class Optimal(OptimalSettings):
    TABLES = ("policy", "steady", "path", "runs")
    SUMMARISED = ("steady", "runs")

    def layout(self, model: ModelSpec, settings: list[str]) -> dict[str, list[str]]:
        place = [*model.equations, self.control]
        swept = [name for name in settings if name not in model.equations]
        timeless = [name for name in model.terms if not model.varies_in_time([name])]
        terms = list(model.terms) if self.time else timeless

        def columns(fixed: list[str], *further: str) -> list[str]:
            return [*fixed, *(name for name in dict.fromkeys(further) if name not in fixed)]

        policy = [*swept, *["t"] * bool(self.time), *place, "present_value"]
        results = ["present_value", "value_error", "best_constant", "constant_value"]
        return {
            "policy": columns(policy, *terms, "value_error"),
            "steady": columns([*swept, *place, "benefit"], *timeless, "state_error"),
            "path": columns(["run", "t", *place], *model.terms, *model.forcings),
            "runs": [*settings, *results * self.has_start],
        }

    def describe(self, model: ModelSpec, contents: Contents) -> None:
        contents.roles.update(control=self.control, range=self.range)
        contents.labels.update(_LABELS | contents.labels)
        contents.units["best_constant"] = contents.units[self.control]
        contents.units.setdefault("benefit", contents.units.get(self.benefit.strip(), ""))

    @np.errstate(all="ignore")  # a region may hold poles, and results are tested for being finite
    def run(self, job: Job) -> None:
        from harvestlab.analyses.optimal import words
        from harvestlab.dynamics.control.constant import best_constant

        runs, results = self.runs(job.model.spec), []
        if self.time:
            self.warn_of_short_tables(job)
        for run, values in runs:
            solution = self._solved(job, values, runs.prefix(run))
            for table, rows in self._rows(solution, runs.count).items():
                self._write(job, table, rows, solution, run)
            result: dict[str, float] = {}
            if solution.start is not None:
                constant = best_constant(solution.problem, solution.levels, solution.start)
                constant = constant if constant[1] > solution.ruined else (np.nan, np.nan)
                names = job.setup.contents.tables["runs"][-4:]
                result = dict(zip(names, [*solution.at_start, *constant], strict=True))
            results.append(result)
            words.tell(job, solution, result, runs.prefix(run))
            job.progress((run + 1) / runs.count)
        found = pd.DataFrame(results)
        job.write("runs", runs.settings(np.arange(runs.count)) | {x: found[x] for x in found})
        if runs.count > MOST_RUNS_LISTED and not runs.draws:
            merge_notes(job, [runs.prefix(run) for run in range(runs.count)])
        words.explain(job, bool(self.time), bool(self.shocks))

    def _solved(self, job: Job, values: Mapping[str, float], prefix: str) -> "Solution":
        from harvestlab.dynamics.control.horizon import MOST_STEPS, TooLong
        from harvestlab.dynamics.control.solve import solve

        start = np.array([values[state] for state in job.model.states]) if self.has_start else None
        try:
            return solve(self.problem(job.model, values), start)
        except TooLong:
            raise Refusal(
                f"{prefix}the model changes so fast that the time to the end needs over "
                f"{MOST_STEPS:,} steps; shorten the `time`, or remove it to plan for ever"
            ) from None

    def _rows(self, solution: "Solution", runs: int) -> dict[str, dict[str, Any]]:
        from harvestlab.dynamics.control.steady import earnings

        states, rests = solution.problem.model.states, solution.steady[0]
        places = np.reshape([rest.states for rest in rests], (-1, len(states))).T
        controls = np.array([rest.control for rest in rests])
        found = {
            "policy": self._policy(solution, min(_MOST_ROWS, _ROWS_IN_ALL // runs)),
            "steady": dict(zip(states, places, strict=True))
            | {
                self.control: controls,
                "benefit": np.array([earnings(solution.problem, rest) for rest in rests]),
                "state_error": np.array([rest.error for rest in rests]),
            },
        }
        if self.has_start:
            path = solution.path
            found["path"] = dict(zip(states, path.states, strict=True))
            found["path"] |= {"t": path.times, self.control: path.control}
        return found

    def _policy(self, solution: "Solution", most_rows: int) -> dict[str, Any]:
        """The nodes in the region, thinned if they are many. The last state varies fastest."""
        problem, grid, times = solution.problem, solution.last.grid, solution.last.times[:-1]
        steps = np.arange(max(len(times), 1))
        if not problem.model.discrete:
            steps = steps[:: -(-len(steps) // _MOST_TIMES[len(grid.axes)])]
        kept = (grid.nodes <= problem.region[:, 1:]).all(axis=0)
        for power in range(1, len(solution.levels)):
            if kept.sum() * len(steps) > most_rows:
                kept &= (grid.places % 2**power == 0).all(axis=0)
        control, value, error = (
            np.atleast_2d(own)[steps][:, kept].ravel()
            for own in (solution.control, solution.value, solution.error)
        )
        nodes = np.tile(grid.nodes[:, kept], len(steps))
        rows = {"t": times[steps].repeat(kept.sum())} if self.time else {}
        written = problem.written(nodes, control, rows.get("t", 0.0))[0]
        blank = np.where((value > solution.ruined) & ~np.isinf(written), 0, np.nan)
        rows |= dict(zip(problem.model.states, nodes, strict=True)) | {self.control: control}
        return rows | {"present_value": value + blank, "value_error": error + blank}

    def _write(
        self, job: Job, table: str, rows: dict[str, Any], solution: "Solution", run: int
    ) -> None:
        model, count = job.model, len(rows[self.control])
        inputs = {name: rows[name] for name in ("t", *model.states, self.control) if name in rows}
        known = {*model.terms, *model.forcings} - ({"benefit"} if table == "steady" else set())
        terms = [name for name in job.setup.contents.tables[table] if name in known]
        found = model.evaluate(terms, {**solution.problem.values, "t": 0.0, **inputs})
        settings = self.runs(model.spec).settings(np.full(count, run))
        if count:
            job.write(table, rows | dict(zip(terms, found, strict=True)) | settings | inputs)

    def results_of_draws(self, job: Job) -> Iterator[Result]:
        rows, states = job.kept("steady"), job.model.states
        gone = (rows[states] == 0).all(axis=1)
        names = ["Best steady state"] * (~gone).sum()
        yield from by_name(rows[~gone], names, [*states, self.control, "benefit"])
        yield Result("Stock lost", rows[gone])
        if self.has_start:
            called = {"present_value": "present value", "constant_value": "with the best constant"}
            yield Result("From the start", job.kept("runs"), list(called), called)

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        return pictures(self, name, contents)

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        if not self.show and steady_states(self, name, contents):
            return {}
        swept = [own for own in contents.swept if own in contents.columns("steady")]
        caption = "Where the best policy holds the stock"
        caption += " while the end is far off." if self.time else "."
        columns = [*swept, *contents.states, self.control, "benefit"]
        tables = {name: {"from": f"{name}.steady", "columns": columns, "caption": caption}}
        if self.has_start:
            caption = "The present value of the best policy, and of the best constant control."
            tables[f"{name}-value"] = {"from": f"{name}.runs", "caption": caption}
        return tables
