"""`risk`: the chance of falling to a threshold under noise, for each harvest policy.

Replicates of the Itô equation are stepped by `solvers.replicates`, and the risk is the share that
reach the threshold, with the interval of Wilson (1927). Every policy meets the same noise (common
random numbers), which sharpens comparisons. Members are numbered run by run, with a run's
replicates together, and lie along the last axis of a block's arrays.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from harvestlab.analyses.risk.bias import Checked, is_wild, report_bias
from harvestlab.analyses.risk.summaries import Summary, by_run, joined
from harvestlab.analyses.risk.trial import Trial
from harvestlab.entries.ensemble import FLOAT_BYTES, Block, Ensemble
from harvestlab.entries.integrating import FromStart
from harvestlab.entries.job import Job
from harvestlab.entries.runs import Case
from harvestlab.entries.wording import assignment, formula
from harvestlab.inference.monte_carlo import LARGEST_LOG_SD
from harvestlab.inference.step_bias import Estimate
from harvestlab.model.model import Model
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import SETTING_DIGITS, amount, show
from harvestlab.solvers.engines import Engine
from harvestlab.solvers.method import Method
from harvestlab.solvers.replicates import Census
from harvestlab.solvers.tableaux import EULER
from harvestlab.study import limits
from harvestlab.study.fields import Count, Expression, Name, Number, Positive, Schema, Text, Whole
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

_MOST_REPLICATES = limits.RUNS // 10  # a run's summary holds a few numbers for each in memory
_MOST_POINTS = 2001  # saved times; each is kept for every replicate until the run is summarised
_STEP_COST = 4  # a rough price of a step with its noise, in evaluations of the model
_BLOCK_VALUES = 4_000_000  # saved in one block of replicates, which makes 32 MB
_BLOCK_RANGE = (256, 16384)  # replicates: enough to repay a call, few enough to share among threads
_COPIES = 4  # of a block's paths: two while its runs are joined, and two blocks that wait
_BYTES_PER_REPLICATE = 200  # in a run's summary, and in the last run's until that is dropped
_MANY, _DOMINANT = 100, 0.5  # among so many replicates, one with this share of the yield is a freak


class Rule(Schema):
    """A census every so often, whose count sets parameters until the next."""

    every: Positive
    at: Number | None = None
    error: Annotated[Number, Field(ge=0, le=LARGEST_LOG_SD)] = 0.0
    changes: Annotated[dict[Name, Expression], Field(min_length=1)] = Field(alias="set")

    @property
    def words(self) -> str:
        changes = ", ".join(assignment(name, text) for name, text in self.changes.items())
        return f"a census every {show(self.every, SETTING_DIGITS)} sets {changes}"

    def census(self, start: float) -> Census:
        return Census(start if self.at is None else self.at, self.every, self.error, self.changes)


class Policy(Case):
    rule: Rule | None = None


class Risk(FromStart, Ensemble):
    TABLES = ("risk", "quantiles", "moments", "safe", "runs")
    MOST_RUNS = limits.ANALYSIS_RUNS

    cases: dict[Text, Policy] = Field(default={})  # type: ignore[assignment]
    step: Positive
    noise: dict[Name, Expression] = Field(default={})
    threshold: Annotated[dict[Name, Number], Field(min_length=1)]
    replicates: Annotated[Count, Field(le=_MOST_REPLICATES)] = 1000
    seed: Whole = 0
    harvest: Expression | None = Field(default=None, alias="yield")
    rule: Rule | None = None
    points: Annotated[Count, Field(ge=2, le=_MOST_POINTS)] = 101
    control: Name | None = None
    max_risk: Annotated[Number, Field(ge=0, le=1)] | None = None

    @property
    def _method(self) -> Method:
        return Method(self.span, EULER, self.step)

    @property
    def _rules(self) -> list[Rule | None]:
        return [policy.rule or self.rule for policy in self.cases.values()] or [self.rule]

    def method_words(self, contents: Contents) -> list[str]:
        words = [f"step {show(self.step, SETTING_DIGITS)}", *super().method_words(contents)]
        words += [f"noise on {state} of size {formula(size)}" for state, size in self.noise.items()]
        return [
            *words,
            *([self.rule.words] if self.rule else []),
            f"{self.replicates:,} replicates",
        ]

    def check(self, model: ModelSpec, scope: Scope) -> None:
        super().check(model, scope)
        self.check_steps(self._method, scope.at("step"))
        known = [*model.quantities, "t"]
        for key in ("noise", "threshold"):
            for state in getattr(self, key):
                scope.at(key, state).known("state", state, model.equations)
        for state, diffusion in self.noise.items():
            scope.at("noise", state).expression(diffusion, known)
        if self.harvest:
            scope.at("yield").expression(self.harvest, known)
        rules = [
            (scope.at("cases", label, "rule"), case.rule) for label, case in self.cases.items()
        ]
        for place, rule in [(scope.at("rule"), self.rule), *rules]:
            if rule:
                self._check_rule(rule, model, place)
        if self.members(model) > limits.RUNS:
            scope.at("replicates").refuse(f"over {limits.RUNS:,} replicates in all; use fewer")
        if self.max_risk is not None and not (self.harvest and self.control):
            scope.at("max_risk").refuse("add `yield`, and `control` naming a swept parameter")
        if self.control and isinstance(self.parameters.get(self.control, 0.0), float):
            scope.at("control").refuse(f"sweep `{self.control}` under `parameters`")

    def _check_rule(self, rule: Rule, model: ModelSpec, scope: Scope) -> None:
        timing = model.reach(
            [*model.forcings, *(x for e in model.events.values() for x in e.timing)]
        )
        if rule.every < self.step:
            scope.at("every").refuse("a census cannot be more frequent than `step`; raise it")
        for name, setting in rule.changes.items():
            place = scope.at("set", name)
            place.known("parameter", name, model.parameters)
            place.expression(setting, [*model.quantities, "t"])
            if name in timing:
                place.refuse(f"`{name}` times a window or event, which a rule cannot move")

    def layout(self, model: ModelSpec, settings: list[str]) -> dict[str, list[str]]:
        summary = ["probability", "low", "high"]
        summary += ["mean_yield", "yield_sd", "yield_cv"] if self.harvest else []
        summary += ["time_closed"] if any(self._rules) else []
        moments = [f"{state}_{name}" for state in model.equations for name in ("mean", "sd")]
        return {
            "risk": [*settings, *summary],
            "quantiles": ["run", "t", "quantile", *model.equations],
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
        contents.roles.update(
            threshold=self.threshold, control=self.control, max_risk=self.max_risk
        )

    def members(self, model: ModelSpec) -> int:
        return self.runs(model).count * self.replicates

    def evaluations(self, model: ModelSpec) -> int:
        return _STEP_COST * self._method.intervals

    def block_size(self, model: ModelSpec) -> int:
        saved_each = self.points * len(model.equations)
        return int(np.clip(_BLOCK_VALUES // saved_each, *_BLOCK_RANGE))

    def block_bytes(self, model: ModelSpec) -> int:
        paths = self.block_size(model) * self.points * len(model.equations)
        timetable = self.timetable_bytes(model, self._method)
        return super().block_bytes(model) + timetable + _COPIES * FLOAT_BYTES * paths

    def gathering_bytes(self, model: ModelSpec) -> int:
        return self.replicates * (_BYTES_PER_REPLICATE + FLOAT_BYTES * model.size)

    @property
    def _saved(self) -> np.ndarray:
        return self._method.grid(math.ceil(self._method.intervals / (self.points - 1)))

    def _trial(self, model: Model, run: int) -> Trial:
        runs, rules = self.runs(model.spec), self._rules
        rule = rules[run * len(rules) // runs.count]
        return Trial(
            model,
            self._method,
            self.noise,
            self.threshold,
            self.harvest,
            self.seed,
            varied={name for rule in rules if rule for name in rule.changes},
            values=runs.at(run),
            census=rule.census(self.time.start) if rule else None,
        )

    def compute(self, job: Job, members: np.ndarray) -> Block:
        engine: Engine = "compiled" if self.engine(job.model.spec) == "compiled" else "arrays"
        run_of, replicate = np.divmod(members, self.replicates)
        parts = []
        for run in range(run_of[0], run_of[-1] + 1):
            trial = self._trial(job.model, run)
            experiment = trial.experiment(engine, self._saved)
            parts.append(experiment.run(trial.values, trial.census, replicate[run_of == run]))
        block = parts[0] if len(parts) == 1 else joined(parts)
        return block | {"run": run_of}

    def gather(self, job: Job, blocks: Iterable[Block]) -> None:
        runs, rows, checked = self.runs(job.model.spec), [], []
        diverged: set[int] = set()
        compiled = self.engine(job.model.spec) == "compiled" or self.compile
        for run, parts in groupby(by_run(blocks), key=lambda part: int(part["run"][0])):
            summary = Summary(parts, self.replicates, self._saved, job.model.states, job.folder)
            job.write("quantiles", summary.quantiles().assign(run=run))
            job.write("moments", summary.moments().assign(run=run))
            check = self._trial(job.model, run).step_check(self.replicates, runs.count, compiled)
            found, row = check.estimate(self.step), summary.row()
            checked.append(Checked(runs.prefix(run), check, found))
            if is_wild(row["mean_yield"], found):
                row |= dict.fromkeys(("mean_yield", "yield_sd", "yield_cv"), np.nan)
                job.warn(f"{runs.prefix(run)}The yield is left blank, as the steps were unstable.")
            elif abs(row["mean_yield"]) > 0 and np.isnan(row["yield_cv"]):
                job.warn(f"{runs.prefix(run)}`yield_cv` is left blank, as the yield is too large.")
            rows.append(row)
            diverged |= {run} if summary.diverged.any() else set()
            for doubt in self._doubts(job.model, summary, runs.at(run), found):
                job.warn(runs.prefix(run) + doubt)
        table = pd.DataFrame(runs.settings(np.arange(runs.count))).join(pd.DataFrame(rows))
        job.write("risk", table)
        job.write("runs", table)
        job.write("safe", self._safe(job, table, diverged))
        self.warn_of_short_tables(job)
        levels = " or ".join(f"{state} to {show(level)}" for state, level in self.threshold.items())
        job.method(
            f"Risk is the chance of a fall of {levels} at any time up to "
            f"{show(self.time.end)}, from {self.replicates:,} replicates with Itô noise and steps "
            f"of {show(self.step)}. All runs share the same noise. Intervals cover sampling "
            "error only, not error in the model."
        )
        report_bias(job, self.step, checked, bool(self.harvest))

    def _doubts(
        self, model: Model, summary: Summary, values: dict[str, float], found: Estimate
    ) -> Iterator[str]:
        if any(values[state] <= level for state, level in self.threshold.items()):
            yield "The start is at or below the threshold, so the risk is 1."
        if lost := summary.diverged.sum():
            yield (
                f"{lost:,} of {self.replicates:,} replicates diverged. The risk's upper end counts "
                "them as reaching the threshold; yields and quantiles leave them out. "
                + self._why_lost(model, summary, values, found)
            )
        if self.replicates >= _MANY and summary.largest_share_of_yield() > _DOMINANT:
            yield "One replicate gives most of the mean yield, so that mean is not reliable."
        if stopped := (summary.extinct & ~summary.hit).sum():
            yield (
                f"{stopped:,} replicates ended as extinct without reaching the threshold, and are "
                "not in the risk. Add the state that died out to `threshold`."
            )
        for state in self.threshold:
            goes_on = summary.emptied(state) and model.spec.at_zero.get(state) != "stop"
            empty = values | {state: 0.0, "t": self._saved}
            if goes_on and (model.evaluate([self.harvest or "0"], empty) > 0).any():
                yield (
                    f"The yield is still counted where {state} has run out, so it is too high. "
                    f"Set `at_zero: {{{state}: stop}}`, or make the yield vanish with the stock."
                )

    def _why_lost(
        self, model: Model, summary: Summary, values: dict[str, float], found: Estimate
    ) -> str:
        if found.lost.exceeds() and found.lost.size > 0 and not found.still_lost:
            return "They do not with a shorter `step`."
        used = [*model.spec.equations.values(), *self.noise.values(), self.harvest or "0"]
        rules = []
        for state in summary.negative_when_lost():
            defined = np.isfinite(model.evaluate(used, values | {state: 0.0, "t": self._saved}))
            rules.append(f"{state}: {'hold' if defined.all() else 'stop'}")
        if rules:
            setting = ", ".join(rules)
            return f"They had gone below zero: if no stock can, set `at_zero: {{{setting}}}`."
        return "Look for growth without limit, or for values at which an expression is not defined."

    def _safe(self, job: Job, table: pd.DataFrame, diverged: set[int]) -> pd.DataFrame:
        """For each setting of the rest, the control's value with most yield within the limit."""
        if self.max_risk is None:
            return table[:0]
        runs, chosen = self.runs(job.model.spec), []
        others = [name for name in runs.columns if name != self.control]
        limit = f"a risk of at most {show(100 * self.max_risk)}%"
        for _, rows in table.groupby(others, sort=False) if others else [((), table)]:
            within = rows[rows["probability"] <= self.max_risk]
            if (allowed := within.dropna(subset="mean_yield")).empty:
                wanted = limit if within.empty else f"both a known yield and {limit}"
                job.warn(f"{runs.prefix(rows.index[0])}No {self.control} tried has {wanted}.")
                continue
            best = allowed.loc[allowed["mean_yield"].idxmax()]
            chosen.append(best.name)
            prefix = runs.prefix(best.name)
            most = amount(best["mean_yield"], job.setup.contents.units["mean_yield"])
            text = f"{prefix}This yields most, {most}, with {limit}."
            rivals = rows[
                (rows["low"] <= self.max_risk) & (rows["mean_yield"] > best["mean_yield"])
            ]
            if len(rivals):
                rival = rivals[self.control][rivals["mean_yield"].idxmax()]
                text += (
                    f" But {self.control} = {show(rival)} yields more, and its risk is over the "
                    "limit by less than the sampling error."
                )
            job.finding(text)
            if best["high"] > self.max_risk:
                remedy = ", as some replicates diverged" if best.name in diverged else ""
                remedy = remedy or "; more `replicates` would tell"
                job.warn(f"{prefix}Its risk could be over the limit{remedy}.")
        return table.loc[chosen]

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        split = {"split": "run"} if contents.swept else {}
        figures = {
            f"{name}-{state}": {"kind": "fan", "from": name, "y": state, **split}
            | {"caption": f"The spread of {state} over the replicates."}
            for state in self.threshold
            if not self.control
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
