"""`basin`: what becomes of each start on a grid."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from harvestlab.analysis.attractors import Attractor, Flow
from harvestlab.analysis.judge import Judge, forcing_period
from harvestlab.entries.base import Setup, Sibling
from harvestlab.entries.ensemble import Block, Ensemble
from harvestlab.entries.integrating import Integrating, Tally
from harvestlab.entries.job import Job
from harvestlab.entries.runs import Runs, values_of
from harvestlab.entries.simulation import describe_ends
from harvestlab.model.model import Model
from harvestlab.results.catalogue import Contents
from harvestlab.solvers.program import AT_ZERO
from harvestlab.solvers.solve import solve
from harvestlab.study.fields import Positive, Time
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

OUTCOMES = ["equilibrium", "cycle", "extinct", "diverged", "undecided"]
_MOST_SETTINGS = 1000


class Basin(Integrating, Ensemble):
    TABLES = ("starts", "attractors")

    period: Positive | None = None
    compare: str | None = None

    def check(self, model: ModelSpec, scope: Scope) -> None:
        super().check(model, scope)
        if Runs({}, self.parameters, self.cases).count > _MOST_SETTINGS:
            scope.at("parameters").refuse(
                f"a basin can sweep up to {_MOST_SETTINGS:,} sets of parameters; sweep fewer"
            )

    def prepare(self, scope: Scope, sibling: Sibling) -> Setup:
        setup = super().prepare(scope, sibling)
        if self.compare is None:
            return setup
        other, _ = sibling(self.compare, scope.at("compare"))
        if not isinstance(other, Basin):
            raise scope.at("compare").give_up(f"`{self.compare}` is not a basin; name one that is")
        assert setup.model is not None
        mine, theirs = self.runs(setup.model), other.runs(setup.model)
        if list(other.initial.items()) != list(self.initial.items()) or mine.shape != theirs.shape:
            raise scope.at("compare").give_up("the two basins need the same `initial` and sweeps")
        return setup.model_copy(update={"needs": [self.compare]})

    def layout(self, model: ModelSpec, settings: list[str]) -> dict[str, list[str]]:
        states = list(model.equations)
        others = [name for name in settings if name not in states]
        ends = [f"{name}_end" for name in ["t", *states]]
        compared = ["other_outcome", "differs"] if self.compare else []
        return {
            "starts": [*others, *states, "outcome", "attractor", "zero_state", *ends, *compared],
            "attractors": [*others[1:], "attractor", "outcome", *states, "cycle_period", "starts"],
        }

    def describe(self, model: ModelSpec, contents: Contents) -> None:
        describe_ends(contents)
        contents.labels.update(
            outcome="Outcome", attractor="Attractor", cycle_period="Period", starts="Starts"
        )
        contents.units["cycle_period"] = model.time_unit
        contents.roles["swept"] = self.runs(model).varied
        contents.swept.clear()  # `starts` holds them itself, and there is no `runs` to join

    def evaluations(self, model: ModelSpec) -> int:
        return self.solver(model).evaluations

    def block_size(self, model: ModelSpec) -> int:
        return 32768 if self.engine(model) == "compiled" else 8192

    def period_of(self, model: Model) -> float | None:
        return self.period or forcing_period(model, self.runs(model.spec).fixed)

    def compute(self, job: Job, members: np.ndarray) -> Block:
        model, engine = job.model, self.engine(job.model.spec)
        method = self.solver(model.spec, job.setup.data)
        values = self.runs(model.spec).values(members)
        solution = solve(model, method, values, "end", engine)
        block = {
            "members": members,
            "ends": np.vstack([solution.t, solution.states]),
            "code": solution.code,
            "status": solution.status,
            "route": solution.route,
        }
        if not model.spec.autonomous:
            end = self.time.end - (self.period_of(model) or self.time.span / 10)
            block["earlier"] = np.full_like(solution.states, np.nan)
            if end > self.time.start:
                shorter = replace(method, time=Time(start=self.time.start, end=end))
                block["earlier"] = solve(model, shorter, values, "end", engine).states
        return block

    def gather(self, job: Job, blocks: Iterable[Block]) -> None:
        model, runs, tally = job.model, self.runs(job.model.spec), Tally()
        ledger = _Ledger(self, job)
        theirs = _Other(job, self.compare) if self.compare else None
        differing = 0
        for block in blocks:
            members, code = block["members"], block["code"]
            outcome, attractor = ledger.judge(block)
            rows = runs.fixed | runs.settings(members)
            rows = {name: np.broadcast_to(value, len(members)) for name, value in rows.items()}
            rows |= {
                f"{n}_end": x for n, x in zip(["t", *model.states], block["ends"], strict=True)
            }
            rows["outcome"] = pd.Categorical.from_codes(outcome, OUTCOMES)
            rows["attractor"] = pd.arrays.IntegerArray(attractor, attractor < 0)
            lost = np.where(code >= AT_ZERO, code - AT_ZERO, -1).astype(int)
            rows["zero_state"] = pd.Categorical.from_codes(lost, model.states)
            if theirs:
                rows["other_outcome"] = pd.Categorical.from_codes(theirs.outcome[members], OUTCOMES)
                rows["differs"] = theirs.differs(members, outcome, attractor, ledger)
                differing += int(rows["differs"].sum())
            job.write("starts", rows)
            tally.add(code, block["route"])
        summary = ledger.summary()
        job.write("attractors", summary)
        self.report_solver(job, tally)
        totals = summary.groupby("outcome", sort=False)["starts"].sum()
        counts = ", ".join(f"{count:,} {outcome}" for outcome, count in totals.items())
        job.finding(f"Outcomes of the {runs.count:,} starts: {counts}.")
        if theirs:
            job.finding(f"{differing:,} of them end otherwise than in {self.compare}.")
        if "undecided" in totals:
            advice = "The search for attractors was cut short. " * ledger.gave_up
            job.warn(
                f"{totals['undecided']:,} of {runs.count:,} starts had not settled by the end "
                f"and are undecided. {advice}A longer `time` may decide them."
            )

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        if len(contents.roles["swept"]) not in (1, 2):
            return {}
        return {name: {"kind": "basin", "from": name, "caption": "What becomes of each start."}}

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        return {name: {"from": f"{name}.attractors", "caption": "Where the starts end up."}}


class _Ledger:
    """A judge for each set of parameters, and the attractors numbered as they first appear."""

    def __init__(self, basin: Basin, job: Job) -> None:
        self.basin, self.model = basin, job.model
        self.method = basin.solver(job.model.spec, job.setup.data)
        self.runs = basin.runs(job.model.spec)
        self.each = self.runs.count // Runs({}, basin.parameters, basin.cases).count
        starts: list[Any] = [basin.initial, *(case.initial for case in basin.cases.values())]
        sizes = [
            max(np.abs(values_of(start.get(state, 0.0))).max() for start in starts)
            for state in job.model.states
        ]
        self.scale = np.array([size or max(sizes) or 1.0 for size in sizes])
        self.attractors: list[Attractor] = []
        self._judges: dict[int, Judge] = {}
        self._numbers: dict[tuple[int, int], int] = {}
        self._counts: Counter[tuple[int, int, int]] = Counter()

    @property
    def gave_up(self) -> bool:
        return any(judge.gave_up for judge in self._judges.values())

    def judge(self, block: Block) -> tuple[np.ndarray, np.ndarray]:
        """Each run's index in OUTCOMES, and its attractor's number or -1."""
        outcome = np.array([4, 2, 3])[block["status"]]
        number, group_of = np.full(len(outcome), -1), block["members"] // self.each
        period = self.basin.period_of(self.model)
        for group in range(group_of[0], group_of[-1] + 1):
            if group not in self._judges:
                values = self.runs.at(group * self.each)
                parameters = {name: values[name] for name in self.model.parameters}
                self._judges[group] = Judge(Flow(self.model, self.method, parameters, self.scale))
            judge, own = self._judges[group], group_of == group
            runs = np.flatnonzero(own & (block["status"] == 0))
            ends = block["ends"][1:].take(runs, axis=1)
            with np.errstate(all="ignore"):
                if "earlier" in block:
                    found = judge.by_repetition(ends, block["earlier"][:, runs], period)
                else:
                    found = judge.verdicts(ends)
            for index in pd.unique(found[found >= 0]):
                if (group, index) not in self._numbers:
                    self._numbers[group, index] = len(self.attractors)
                    self.attractors.append(judge.known[index])
                number[runs[found == index]] = self._numbers[group, index]
                outcome[runs[found == index]] = OUTCOMES.index(judge.known[index].outcome)
            counts = np.bincount((number[own] + 1) * len(OUTCOMES) + outcome[own])
            for key in np.flatnonzero(counts).tolist():
                self._counts[group, key % len(OUTCOMES), key // len(OUTCOMES) - 1] += counts[key]
        return outcome, number

    def summary(self) -> pd.DataFrame:
        keys = sorted(self._counts)
        group, outcome, number = np.array(keys).T
        nowhere = Attractor("", np.full(len(self.scale), np.nan), np.nan)
        found = [self.attractors[index] if index >= 0 else nowhere for index in number]
        rows = self.runs.settings(group * self.each)
        rows |= dict(zip(self.model.states, np.transpose([a.centre for a in found]), strict=True))
        rows["attractor"] = pd.arrays.IntegerArray(number, number < 0)
        rows["outcome"] = [OUTCOMES[index] for index in outcome]
        rows["cycle_period"] = [attractor.period for attractor in found]
        return pd.DataFrame(rows | {"starts": [self._counts[key] for key in keys]})


class _Other:
    """The verdicts of the basin being compared with."""

    def __init__(self, job: Job, name: str) -> None:
        outcomes, numbers = [], []
        for piece in job.store.batches(f"{name}.starts", ["outcome", "attractor"]):
            outcomes.append(pd.Categorical(piece["outcome"], OUTCOMES).codes)
            numbers.append(piece["attractor"].fillna(-1).to_numpy(np.int32))
        self.outcome, self._number = np.concatenate(outcomes), np.concatenate(numbers)
        table = job.store.read(f"{name}.attractors").dropna(subset="attractor")
        self._centres = table.sort_values("attractor")[job.model.states].to_numpy(float)

    def differs(
        self, members: np.ndarray, outcome: np.ndarray, number: np.ndarray, ledger: _Ledger
    ) -> np.ndarray:
        """Attractors are matched by nearness, since a method's error shifts them a little."""
        differs, theirs = outcome != self.outcome[members], self._number[members]
        both = np.flatnonzero(~differs & (number >= 0))
        for index in np.unique(number[both]):
            runs = both[number[both] == index]
            gaps = np.abs((self._centres - ledger.attractors[index].centre) / ledger.scale).max(
                axis=1
            )
            differs[runs] = gaps[theirs[runs]] > np.nanmin(gaps, initial=np.inf) + 1e-6
        return differs
