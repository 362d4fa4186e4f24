"""`risk`: the chance of falling to a threshold by chance, for each harvest policy.

Replicates of a flow or a map are stepped by `solvers.replicates`, and the risk is the share that
reach the threshold, with the interval of Wilson (1927). Every policy meets the same draws (common
random numbers), which sharpens comparisons. Members are numbered run by run, with a run's
replicates together, and lie along the last axis of a block's arrays.
"""

import math
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from pydantic import PrivateAttr

from harvestlab.analyses.risk import following
from harvestlab.analyses.risk.bias import Checked, is_wild, report_bias
from harvestlab.analyses.risk.doubts import doubts, report_draws
from harvestlab.analyses.risk.draws import Draws, from_distributions, with_starts
from harvestlab.analyses.risk.policies import PolicyTable, read_policies, report_policy
from harvestlab.analyses.risk.rules import Rule
from harvestlab.analyses.risk.safe import best_within_limit
from harvestlab.analyses.risk.settings import RiskSettings, once_each
from harvestlab.analyses.risk.summaries import Summary, by_run, joined
from harvestlab.analyses.risk.trial import Trial
from harvestlab.entries.base import Sibling
from harvestlab.entries.ensemble import FLOAT_BYTES, Block
from harvestlab.entries.job import Job
from harvestlab.entries.setup import Setup
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import show
from harvestlab.solvers.engines import Engine
from harvestlab.study import limits
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

_STEP_COST = 4  # a rough price of a step with its noise, in evaluations of the model
_BLOCK_VALUES = 4_000_000  # saved in one block of replicates, which makes 32 MB
_BLOCK_RANGE = (256, 16384)  # replicates: enough to repay a call, few enough to share among threads
_COPIES = 4  # of a block's paths: two while its runs are joined, and two blocks that wait
_BYTES_PER_DRAW = 200  # in the timetable, for each time at which a shock is drawn
_BYTES_PER_REPLICATE = 200  # in a run's summary, and in the last run's until that is dropped


class Risk(RiskSettings):
    TABLES = ("risk", "quantiles", "moments", "safe", "runs")
    MOST_RUNS = limits.ANALYSIS_RUNS

    _policies: dict[int, PolicyTable] | None = PrivateAttr(default=None)  # read once in a job

    def prepare(self, scope: Scope, sibling: Sibling) -> Setup:
        setup = super().prepare(scope, sibling)
        if not any(rule.optimal for _, rule in self.placed_rules(scope)):
            return setup
        # The whole model, since a price may choose the policy and play no part here.
        policies = following.followed(self, self._own_model(scope), scope, sibling)
        data = {"policies": {name: own.model_dump() for name, own in policies.items()}}
        return setup.model_copy(update={"data": data, "needs": [*setup.needs, *policies]})

    def layout(self, model: ModelSpec, settings: list[str]) -> dict[str, list[str]]:
        summary = ["probability", "low", "high"]
        summary += ["mean_yield", "yield_sd", "yield_cv"] if self.harvest else []
        summary += ["time_closed"] if any(self.rules) else []
        followed = self._followed(model)
        moments = [f"{name}_{moment}" for name in followed for moment in ("mean", "sd")]
        return {
            "risk": [*settings, *summary],
            "quantiles": ["run", "t", "quantile", *followed],
            "moments": ["run", "t", "probability", *moments],
            "safe": [*settings, *summary],
        }

    def describe(self, model: ModelSpec, contents: Contents) -> None:
        contents.labels.update(
            case="Policy",
            probability="Risk",
            low="95% from",
            high="to",
            mean_yield="Mean yield",
            yield_sd="SD between replicates",
            yield_cv="CV over time",
            time_closed="Share of time closed",
        )
        unit = contents.units.get((self.harvest or "").strip(), "")
        contents.units.update(mean_yield=unit, yield_sd=unit)
        for name in self.drawn:
            contents.fixed.pop(name, None)
        contents.roles.update(
            threshold=self.threshold, control=self.control, max_risk=self.max_risk
        )

    def evaluations(self, model: ModelSpec) -> int:
        return _STEP_COST * self.solver(model).intervals

    def block_size(self, model: ModelSpec) -> int:
        saved_each = self.points * len(self._followed(model))
        return int(np.clip(_BLOCK_VALUES // saved_each, *_BLOCK_RANGE))

    def block_bytes(self, model: ModelSpec) -> int:
        paths = self.block_size(model) * self.points * len(self._followed(model))
        timetable = self.timetable_bytes(model, self.solver(model))
        timetable += _BYTES_PER_DRAW * sum(
            int(self.time.span / s.every) for s in self.shocks.values()
        )
        return super().block_bytes(model) + timetable + _COPIES * FLOAT_BYTES * paths

    def gathering_bytes(self, model: ModelSpec) -> int:
        return self.replicates * (_BYTES_PER_REPLICATE + FLOAT_BYTES * model.size)

    def _saved(self, model: ModelSpec) -> np.ndarray:
        method = self.solver(model)
        return method.grid(math.ceil(method.intervals / (self.points - 1)))

    def _followed(self, model: ModelSpec) -> list[str]:
        """What has quantiles and moments."""
        return [*model.equations, *(name for name in self.threshold if name in model.terms)]

    def _rule(self, model: ModelSpec, run: int) -> Rule | None:
        return self.rules[run * len(self.rules) // self.runs(model).count]

    def _trial(self, job: Job, run: int) -> Trial:
        if self._policies is None:
            self._policies = read_policies(job)
        model, rule = job.model, self._rule(job.model.spec, run)
        ruled = [name for own in self.rules if own for name in own.changes]
        ruled += [policy.control for policy in self._policies.values()]
        return Trial(
            model,
            self.solver(model.spec),
            self.noise,
            self.threshold,
            self.harvest,
            self.seed,
            changing={*self.shocks, *ruled},
            values=self.runs(model.spec).at(run),
            census=rule.census(self.time.start, self._policies.get(run)) if rule else None,
            shocks={name: shock.process for name, shock in self.shocks.items()},
            uncertain=with_starts(self._uncertain, self, model.spec, run),
        )

    @property
    def _uncertain(self) -> Draws:
        return from_distributions(self.uncertain, self.seed)

    def compute(self, job: Job, members: np.ndarray) -> Block:
        engine: Engine = "compiled" if self.engine(job.model.spec) == "compiled" else "arrays"
        run_of, replicate = np.divmod(members, self.replicates)
        parts = []
        for run in range(run_of[0], run_of[-1] + 1):
            trial = self._trial(job, run)
            experiment = trial.experiment(engine, self._saved(job.model.spec))
            parts.append(trial.run(experiment, replicate[run_of == run]))
        block = parts[0] if len(parts) == 1 else joined(parts)
        return block | {"run": run_of}

    def gather(self, job: Job, blocks: Iterable[Block]) -> None:
        model = job.model.spec
        runs, rows, checked = self.runs(model), [], []
        diverged: set[int] = set()
        negative = np.zeros(len(self.shocks), int)
        compiled = self.engine(model) == "compiled" or self.compile
        saved, followed = self._saved(model), self._followed(model)
        for run, parts in groupby(by_run(blocks), key=lambda part: int(part["run"][0])):
            summary = Summary(parts, self.replicates, saved, followed, job.folder)
            job.write("quantiles", summary.quantiles().assign(run=run))
            job.write("moments", summary.moments().assign(run=run))
            trial, row, found = self._trial(job, run), summary.row(self.fitted_draws), None
            if self.step:
                check = trial.step_check(self.replicates, runs.count, compiled)
                found = check.estimate(self.step)
                checked.append(Checked(runs.prefix(run), check, found))
            if found and is_wild(row["mean_yield"], found):
                row |= dict.fromkeys(("mean_yield", "yield_sd", "yield_cv"), np.nan)
                job.warn(f"{runs.prefix(run)}The yield is left blank, as the steps were unstable.")
            elif abs(row["mean_yield"]) > 0 and np.isnan(row["yield_cv"]):
                job.warn(f"{runs.prefix(run)}`yield_cv` is left blank, as the yield is too large.")
            rows.append(row)
            diverged |= {run} if summary.diverged.any() else set()
            negative = np.maximum(negative, summary.drawn_negative)
            for doubt in doubts(trial, summary, found):
                job.warn(runs.prefix(run) + doubt)
            if (rule := self._rule(model, run)) and rule.optimal and self._policies:
                policy, outside = self._policies[run], summary.outside_policy
                report_policy(job, rule.optimal, policy, rule.every, outside, runs.prefix(run))
        table = pd.DataFrame(runs.settings(np.arange(runs.count))).join(pd.DataFrame(rows))
        job.write("risk", table)
        job.write("runs", table)
        job.write("safe", best_within_limit(self, job, table, diverged))
        self.warn_of_short_tables(job)
        job.method(self._method_note(model))
        if self.fitted and job.setup.fitted and not job.setup.fitted.draws:
            job.warn(
                f"{self.fitted.source} has no draws, so the risk leaves out the error of its "
                "estimates; raise its `bootstrap`."
            )
        report_draws(self, job, self._uncertain, negative)
        if self.step:
            report_bias(job, self.step, checked, bool(self.harvest))

    def _method_note(self, model: ModelSpec) -> str:
        falls = {name: f"to {show(level)}" for name, level in self.threshold.items()}
        levels = " or ".join(once_each(falls, model.families, "any one member of"))
        drawn = bool(self.shocks or self.uncertain or self.fitted_draws)
        noise = "Itô noise and " if self.noise or not drawn else ""
        steps = f" with {noise}steps of {show(self.step)}" if self.step else ""
        return (
            f"Risk is the chance of a fall of {levels} at any {'time' if self.step else 'step'} "
            f"up to {show(self.time.end)}, from {self.replicates:,} replicates{steps}. All runs "
            f"share the same {'random draws' if drawn or not self.step else 'noise'}. Intervals "
            "cover sampling error only, not error in the model."
        ) + (
            f" They allow for the replicates sharing {self.fitted_draws:,} draws of the fitted "
            "values, so more replicates cannot narrow them without limit."
            if 0 < self.fitted_draws < self.replicates
            else ""
        )

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        split = {"split": "run"} if contents.swept else {}
        shown = list(self.threshold)
        for family in contents.families.values():
            if len(set(family.members).intersection(shown)) > 1:
                shown = [watched for watched in shown if watched not in family.members]
        figures: dict[str, dict[str, Any]] = {
            f"{name}-{watched}": {"kind": "fan", "from": name, "y": watched, **split}
            | {"caption": f"The spread of {watched} over the replicates."}
            for watched in shown
            if not self.control
        }
        if not shown and not self.control:
            figures[f"{name}-risk"] = {
                "kind": "series",
                "from": f"{name}.moments",
                "y": "probability",
                "caption": "The risk of having reached the threshold by each time.",
            }
        if self.harvest and contents.swept:
            caption = "Mean yield against risk, with the risk's 95% sampling interval."
            figures[name] = {"kind": "tradeoff", "from": name, "caption": caption}
        return figures

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        tables = {name: {"from": name, "caption": "The risk of reaching the threshold."}}
        if self.max_risk is not None:
            caption = f"The {self.control} with the most yield within the limit on risk."
            tables[f"{name}-safe"] = {"from": f"{name}.safe", "caption": caption}
        return tables
