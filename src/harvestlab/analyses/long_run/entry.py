"""What a model does in the long run: rest, a cycle or chaos, and its averages."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from harvestlab.analyses.long_run import pictures
from harvestlab.analyses.long_run.words import DOUBTS, LASTING, OUTCOMES, report, results_of_draws
from harvestlab.dynamics.attractors.exponents import cut
from harvestlab.dynamics.attractors.long_run import Watcher
from harvestlab.entries.ensemble import BLOCK, FLOAT_BYTES, Block, Ensemble
from harvestlab.entries.integrating import Integrating
from harvestlab.entries.intervals import Result
from harvestlab.entries.job import Job
from harvestlab.entries.map_curve import curve_layout, describe_curve, write_curve
from harvestlab.entries.sweeps import is_long, sweeps_of
from harvestlab.entries.tally import Tally
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import SETTING_DIGITS, show
from harvestlab.solvers.method import Method
from harvestlab.solvers.recorder import OutOfRoom, room_for
from harvestlab.study import limits
from harvestlab.study.faults import Refusal
from harvestlab.study.fields import Number
from harvestlab.study.model_checks import collision
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

_VERDICT = {"outcome": "Outcome", "cycle_period": "Period", "lyapunov": "Lyapunov exponent"}
_STATISTICS = {"min": "lowest", "mean": "mean", "max": "highest"}
_FEWEST_STEPS = 12  # after `settle`; the last quarter must show a value twice over
_USUAL_STEPS = 2000  # that an adaptive run takes after `settle`
_PASSES = 4  # evaluations of the model for each of a plain run, with a disturbance and integrals
_ROOM = 2 * limits.UNFORESEEN_VALUES  # that the steps of a block may fill
_COPIES = 4  # of those, while they are sorted


class LongRun(Integrating, Ensemble):
    TABLES = ("summary", "orbit", "curve", "runs")
    SUMMARISED = ("summary",)
    MOST_RUNS = 1_000_000  # the sentences are made from the whole summary

    settle: Number | None = None

    def settled(self, model: ModelSpec) -> float:
        """`settle`, or half way. Fixed steps go on to a time of their grid."""
        method = self.solver(model)
        if self.settle is None:
            return float(cut(method, self.span, 2)[-2])
        if not (method.tableau and method.step):
            return self.settle
        steps = Method(self.span._replace(end=self.settle), step=method.step).intervals
        return float(method.grid_time(np.array(steps * (self.settle > self.time.start))))

    def check(self, model: ModelSpec, scope: Scope) -> None:
        super().check(model, scope)
        start, end = self.span
        if self.settle is not None and not start <= self.settle < end:
            scope.at("settle").refuse(
                f"`settle` must lie within the run, from {show(start)} to before {show(end)}; "
                "lower it, or lengthen the `time`"
            )
        elif self.solver(model).tableau:
            if (steps := self._steps(model)) < _FEWEST_STEPS:
                scope.at("time").refuse(
                    f"leaves under {_FEWEST_STEPS} steps after `settle`; lengthen the `time`"
                )
            elif model.discrete and steps * self.members(model) > limits.ROWS:
                scope.at("time").refuse(
                    f"would write over {limits.ROWS:,} rows of `orbit`; "
                    "raise `settle`, or sweep fewer runs"
                )
        for name in sorted(_VERDICT.keys() & {*model.equations, *self.runs(model).columns}):
            scope.refuse(collision(name))

    def layout(self, model: ModelSpec, settings: list[str]) -> dict[str, list[str]]:
        states = list(model.equations)
        numbers = [f"{state}_{statistic}" for state in states for statistic in _STATISTICS]
        numbers += [f"{name}_mean" for name in (*model.terms, *model.totals)]
        numbers += [f"{name}_mean" for name in pictures.removals(model)]
        return {
            "summary": [*settings, *_VERDICT, *numbers],
            "orbit": [*(name for name in settings if name not in states), "t", *states],
        } | curve_layout(model, self.runs(model))

    def _needed(self, model: ModelSpec, tables: dict[str, list[str]]) -> ModelSpec:
        """Every term and total has its mean, though no column has its bare name."""
        return super()._needed(model, tables | {"": [*model.terms, *model.totals]})

    def describe(self, model: ModelSpec, contents: Contents) -> None:
        labels, units, time = contents.labels, contents.units, model.time_unit
        labels |= _VERDICT
        units |= {"cycle_period": time, "lyapunov": f"per {time.removesuffix('s')}" * bool(time)}
        for name in (*model.equations, *model.terms):
            for ending in _STATISTICS if name in model.equations else ["mean"]:
                labels[f"{name}_{ending}"] = f"{labels[name]}, {_STATISTICS[ending]}"
                units[f"{name}_{ending}"] = units[name]
        for name, total in model.totals.items():
            labels[f"{name}_mean"] = f"{total.label or name}, mean rate"
            units[f"{name}_mean"] = total.unit and time and f"{total.unit} {units['lyapunov']}"
        for name, state in pictures.removals(model).items():
            labels[f"{name}_mean"] = f"{labels[state]} removed by events, mean rate"
            units[f"{name}_mean"] = units[state] and time and f"{units[state]} {units['lyapunov']}"
        contents.roles["leading"] = pictures.leading_means(model, contents)
        contents.roles["sweeps"] = list(sweeps_of(self))
        describe_curve(contents)

    def method_words(self, contents: Contents) -> list[str]:
        since = "half way" if self.settle is None else f"t = {show(self.settle, SETTING_DIGITS)}"
        return [*super().method_words(contents), f"counted from {since}"]

    def _steps(self, model: ModelSpec) -> int:
        method = self.solver(model)
        if not (method.tableau and method.step):
            return _USUAL_STEPS
        return round((self.time.end - self.settled(model)) / method.step)

    def evaluations(self, model: ModelSpec) -> int:
        method = self.solver(model)
        if not method.tableau:
            method = Method(self.span, step=self.time.span / (2 * _USUAL_STEPS))
        return _PASSES * method.evaluations

    def block_size(self, model: ModelSpec) -> int:
        integrals = 0 if model.discrete else len(model.equations) + len(_averaged(model))
        values = self._steps(model) * (2 + len(model.equations) + integrals)
        return int(np.clip(_ROOM // (2 * values), 1, BLOCK))

    def block_bytes(self, model: ModelSpec) -> int:
        share = min(self.members(model) / self.block_size(model), 1)
        saved = int(_COPIES * FLOAT_BYTES * _ROOM * share)
        return super().block_bytes(model) + self.timetable_bytes(model, self.solver(model)) + saved

    def blocks(self, job: Job, first: int, last: int) -> Iterator[Block]:
        try:
            yield from super().blocks(job, first, last)
        except OutOfRoom:
            raise Refusal(
                f"a run takes steps of over {_ROOM:,} values after `settle`; "
                "raise `settle`, or shorten the `time`"
            ) from None

    def compute(self, job: Job, members: np.ndarray) -> Block:
        spec = job.model.spec
        method, engine = self.solver(spec, job.setup.data), self.engine(spec)
        watcher = Watcher(job.model, method, self.settled(spec), _averaged(spec), engine)
        with room_for(_ROOM / len(members)):
            watched = watcher.watch(self.runs(spec).values(members), len(members))
        motions = watched.motions
        block = {
            name: np.array([getattr(own, name) for own in motions])
            for name in ("period", "lyapunov", "low", "high", "means", "removed", "gone")
        }
        return block | {
            "members": members,
            "outcome": np.array([OUTCOMES.index(own.outcome) for own in motions]),
            "doubt": np.array([["", *DOUBTS].index(own.doubt) for own in motions]),
            "orbit": np.hstack([own.orbit for own in motions]),
            "points": np.array([own.orbit.shape[1] for own in motions]),
            "code": watched.code,
            "route": watched.route,
        }

    def gather(self, job: Job, blocks: Iterable[Block]) -> None:
        model, runs, tally = job.model.spec, self.runs(job.model.spec), Tally()
        states, kept, gone = list(model.equations), [], np.zeros(len(model.equations), dtype=int)
        averaged = [f"{name}_mean" for name in (*states, *model.terms, *model.totals)]
        for block in blocks:
            members = block["members"]
            rows = runs.settings(members) | dict(zip(averaged, block["means"].T, strict=True))
            for ending, key in (("min", "low"), ("max", "high")):
                rows |= {f"{x}_{ending}": own for x, own in zip(states, block[key].T, strict=True)}
            for name, state in pictures.removals(model).items():
                rows[f"{name}_mean"] = block["removed"][:, states.index(state)]
            rows["outcome"] = pd.Categorical.from_codes(block["outcome"], OUTCOMES)
            rows |= {"cycle_period": block["period"], "lyapunov": block["lyapunov"]}
            job.write("summary", rows)
            job.write("runs", runs.settings(members))
            place = np.arange(len(members)).repeat(block["points"])
            orbit = dict(zip(["t", *states], block["orbit"], strict=True))
            job.write("orbit", runs.settings(members[place]) | orbit)
            write_curve(job, runs, members, np.column_stack([place, block["orbit"][1]]))
            kept.append(pd.DataFrame(rows).assign(**{"a doubt": block["doubt"]}))
            gone += block["gone"][rows["outcome"].isin(LASTING)].sum(axis=0)
            tally.add(block["code"], block["route"])
        self.report_solver(job, tally)
        swept = list(sweeps_of(self))
        along = swept[0] if len(swept) == 1 and swept[0] in self.parameters else ""
        late = self.span._replace(start=self.settled(model))
        report(job, runs, pd.concat(kept, ignore_index=True), along, late, gone)

    def results_of_draws(self, job: Job) -> Iterator[Result]:
        return results_of_draws(job)

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        if is_long(self):
            return pictures.of_sweep(self, name, contents)
        return pictures.of_few(name, contents, list(sweeps_of(self)))

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        if is_long(self) and not self.show and self.default_figures(name, contents):
            return {}
        shown = [f"{own}_mean" for own in contents.roles["leading"]]
        states = [f"{state}_{ending}" for state in contents.states for ending in _STATISTICS]
        if len(contents.shown_states) > 1:
            states = [f"{state}_mean" for state in contents.states]
        columns = [*contents.swept, *_VERDICT, *contents.brief(states, "summary"), *shown]
        return {name: {"from": f"{name}.summary", "columns": columns, "caption": "The long run."}}


def _averaged(model: ModelSpec) -> list[str]:
    return [*model.terms, *(total.expression for total in model.totals.values())]
