"""`convergence`: how the error of fixed-step methods falls with the step.

A method of order p has a global error close to C h^p at short steps h (Hairer, Nørsett and Wanner
1993), so p is the slope of log error against log step. The error is the largest over the states and
times, against an exact solution or a tight adaptive run. Paths have a row per state and a column
per time.
"""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from harvestlab.entries.integrating import FromStart, tableau_of
from harvestlab.entries.job import Job
from harvestlab.entries.runs import length_of, values_of
from harvestlab.entries.whole_steps import WHOLE_STEPS
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import show
from harvestlab.solvers.method import Method
from harvestlab.solvers.program import DIVERGED
from harvestlab.solvers.solve import EXPLICIT, Solution, solve
from harvestlab.study.fields import Expression, Name, Sweep, Texts
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

_MOST_STEPS = 5_000_000  # in one run, all of which are held in memory
_MOST_STEP_SIZES = 1000  # each costs a run of every method
_FINEST = 3  # steps that an order is fitted to
_SETTLED_ORDER = 0.3  # slopes farther apart than this do not point to one whole number

# Checking a study's `exact` solution, by relative errors.
_CHECK_RTOL = 1e-10  # of the run that it is held against
_EXACT_MISMATCH = 1e-5  # far above that run's error, so a larger gap is the formula's

# The reference, where there is no exact solution.
_REFERENCE_RTOLS = (1e-13, 1e-12)  # near the limit of float64; their gap shows its own error
_DOUBT_MARGIN = 5  # times that gap, which is only an estimate
_FALLBACK_ERROR = 1e-10  # relative; added where the explicit method could not make the reference

# Errors below these are rounding, and say nothing of the order.
_ROUNDING = 2e-16  # relative: about one unit in the last place of a float64
_BASE_ROUNDINGS = 100  # allowed to any run, however short
_STEPS_PER_ROUNDING = 10  # one more for so many steps, as their roundings mostly cancel
_LEAST_DRIFT = 1e-12  # relative, in the conserved quantity


class Convergence(FromStart):
    TABLES = ("errors", "orders", "runs")
    MOST_RUNS = 100

    methods: Annotated[Texts, Field(min_length=1)]
    steps: Sweep
    exact: dict[Name, Expression] = Field(default={})
    conserved: Expression | None = None

    def draws_used(self, asked: int, available: int) -> int:
        return 0  # a method's order does not depend on the draw

    def method_names(self) -> dict[str, list[str]]:
        return {"methods": self.methods}

    def check(self, model: ModelSpec, scope: Scope) -> None:
        if model.discrete:
            raise scope.at("kind").give_up(
                f"{WHOLE_STEPS}, which are exact, so there is no step to shrink and no error to "
                "measure; remove this entry, or use a model with `equations`"
            )
        super().check(model, scope)
        if "adaptive" in self.methods:
            scope.at("methods").refuse("`adaptive` has no fixed step to shrink; remove it")
        if length_of(self.steps) > _MOST_STEP_SIZES:
            scope.at("steps").refuse(f"over {_MOST_STEP_SIZES:,} steps to try; list fewer")
        elif (shortest := values_of(self.steps).min()) <= 0:
            scope.at("steps").refuse(f"must be positive, not {shortest:g}; give steps above 0")
        elif self.time.span / shortest > _MOST_STEPS:
            scope.at("steps").refuse(f"makes over {_MOST_STEPS:,} steps; drop the shortest")
        for state, solution in self.exact.items():
            place = scope.at("exact", state)
            place.known("state", state, model.equations)
            known = place.expression(solution, [*model.quantities, "t"])
            if known and model.reach([solution]) & set(model.equations):
                place.refuse("an exact solution cannot use a state; write it in `t` and parameters")
        if self.conserved:
            scope.at("conserved").expression(self.conserved, [*model.quantities, "t"])

    def layout(self, model: ModelSpec, settings: list[str]) -> dict[str, list[str]]:
        drift = ["drift", "final_drift"] if self.conserved else []
        return {
            "errors": [*settings, "method", "step", "error", "above_rounding", *drift],
            "orders": [*settings, "method", "order", *(["drift_order"] if drift else [])],
        }

    def describe(self, model: ModelSpec, contents: Contents) -> None:
        contents.labels.update(
            method="Method",
            step="Step",
            error="Largest error",
            order="Observed order",
            drift=f"Largest relative drift of {self.conserved}",
            final_drift="Relative drift at the end",
            drift_order="Order of the drift",
        )
        units = {contents.units[state] for state in self.exact or contents.states}
        contents.units.update(step=model.time_unit, error=units.pop() if len(units) == 1 else "")

    def run(self, job: Job) -> None:
        runs, errors, orders = self.runs(job.model.spec), [], []
        for run, values in runs:
            if self.exact:
                self._check_exact(job, values, runs.prefix(run))
            steps = dict.fromkeys(values_of(self.steps).tolist())
            rows = pd.DataFrame([row for step in steps for row in self._errors(job, values, step)])
            rows = rows.sort_values(
                "method", key=lambda m: m.map(self.methods.index), kind="stable"
            )
            errors.append(rows)
            fitted = [
                self._orders(job, own, runs.prefix(run))
                for _, own in rows.groupby("method", sort=False)
            ]
            orders.append(pd.DataFrame(fitted))
        self.write_runs(job, "errors", errors)
        self.write_runs(job, "orders", orders)
        job.write("runs", runs.settings(np.arange(runs.count)))
        self.warn_of_short_tables(job)
        job.method(
            f"Errors are against {'the exact solution' if self.exact else 'a tight adaptive run'}. "
            f"An order is the slope over the {_FINEST} shortest steps with errors above rounding."
        )

    def _exact_at(self, job: Job, values: dict[str, float], t: np.ndarray) -> np.ndarray:
        return job.model.evaluate(list(self.exact.values()), values | {"t": t})

    def _check_exact(self, job: Job, values: dict[str, float], prefix: str) -> None:
        t, states = _single(solve(job.model, Method(self.span, rtol=_CHECK_RTOL), values, "grid"))
        states = states[[job.model.states.index(state) for state in self.exact]]
        gaps = np.abs(self._exact_at(job, values, t) - states).max(axis=1, initial=0)
        if not (gaps <= _EXACT_MISMATCH * np.abs(states).max(axis=1, initial=0)).all():
            job.warn(
                f"{prefix}The `exact` solution is up to {show(gaps.max())} from an accurate run. "
                "It does not solve this model from this start, so do not trust the errors."
            )

    def _errors(self, job: Job, values: dict[str, float], step: float) -> list[dict[str, Any]]:
        model, base = job.model, Method(self.span, step=step)
        compared = [model.states.index(state) for state in self.exact or model.states]
        if self.exact:
            times = base.grid()
            truth = self._exact_at(job, values, times)
            doubt = np.zeros(len(truth))
        else:
            tight, loose = (
                solve(model, replace(base, rtol=x), values, "grid") for x in _REFERENCE_RTOLS
            )
            (times, truth), (_, rough) = _single(tight), _single(loose)
            shared = min(truth.shape[1], rough.shape[1])
            apart = np.abs(truth[:, :shared] - rough[:, :shared]).max(axis=1, initial=0)
            doubt = _DOUBT_MARGIN * apart
            if tight.route[0] != EXPLICIT:
                doubt += _FALLBACK_ERROR * np.abs(truth).max(axis=1)
        roundings = _BASE_ROUNDINGS + base.intervals / _STEPS_PER_ROUNDING
        floor = doubt + np.abs(truth).max(axis=1, initial=0) * _ROUNDING * roundings
        rows = []
        for name in dict.fromkeys(self.methods):
            method = replace(base, tableau=tableau_of(job.setup.data[name]))
            solution = solve(model, method, values, "steps")
            t, states = _single(solution)
            _, own, other = np.intersect1d(t, times, return_indices=True)
            gaps = np.abs(states[compared][:, own] - truth[:, other]).max(axis=1, initial=0)
            if solution.code[0] == DIVERGED:
                job.warn(f"{name} diverged with a step of {show(step)}, so it has no error there.")
                gaps[:] = np.nan
            row = {"method": name, "step": step, "error": gaps.max()}
            row["above_rounding"] = gaps.max() > floor[gaps.argmax()]
            if self.conserved:
                t, states = solution.path()
                along = values | dict(zip(model.states, states, strict=True)) | {"t": t}
                level = model.evaluate([self.conserved], along)[0]
                # The last term makes the drift NaN where the run diverged.
                drift = (level - level[0]) / (abs(level[0]) or 1) + 0 * gaps.max()
                row |= {"drift": np.abs(drift).max(), "final_drift": drift[-1]}
            rows.append(row)
        return rows

    def _orders(self, job: Job, rows: pd.DataFrame, prefix: str) -> dict[str, Any]:
        name = rows["method"].iloc[0]
        slopes = _slopes(rows[rows["above_rounding"]], "error")
        if not len(slopes) and len(rows) > 1:
            job.warn(f"{prefix}{name} has no order: fewer than two errors are above rounding.")
        elif len(slopes) and np.ptp(slopes) > _SETTLED_ORDER:
            job.warn(f"{prefix}The order of {name} has not settled; add shorter steps.")
        found = {"method": name, "order": slopes.mean() if len(slopes) else np.nan}
        if self.conserved:
            slopes = _slopes(rows[rows["drift"] > _LEAST_DRIFT], "drift")
            found["drift_order"] = slopes.mean() if len(slopes) else np.nan
        return found

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        caption = "Largest error against step. On these axes a method's slope is its order."
        figure = {"kind": "convergence", "from": name, "caption": caption}
        return {name: figure | ({"split": "run"} if contents.swept else {})}

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        return {name: {"from": f"{name}.orders", "caption": "Observed orders of accuracy."}}


def _single(solution: Solution) -> tuple[np.ndarray, np.ndarray]:
    """The path without the times of events, where the state has two values."""
    t, states = solution.path()
    _, first, counts = np.unique(t, return_index=True, return_counts=True)
    return t[first[counts == 1]], states[:, first[counts == 1]]


def _slopes(rows: pd.DataFrame, column: str) -> np.ndarray:
    """Of log error against log step, between neighbours among the shortest steps."""
    finest = rows.nsmallest(_FINEST, "step")
    log_error, log_step = np.log(finest[column].to_numpy(float)), np.log(finest["step"].to_numpy())
    return np.diff(log_error) / np.diff(log_step)
