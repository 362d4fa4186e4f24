"""`basin`: what becomes of each start on a grid.

Every start is run to the end and then assigned to an attractor, which is the direct way to map
basins of attraction. A block's arrays have the starts along their last axis. In `ends`, row 0 is
the time at which the run stopped and the rest are the states.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from harvestlab.analyses.basin.ledger import OUTCOMES, Ledger, Other
from harvestlab.entries.base import Sibling
from harvestlab.entries.ensemble import Block, Ensemble
from harvestlab.entries.integrating import Integrating
from harvestlab.entries.intervals import Result
from harvestlab.entries.job import Job
from harvestlab.entries.runs import MOST_RUNS_LISTED, Runs
from harvestlab.entries.setup import Setup
from harvestlab.entries.simulation import describe_ends
from harvestlab.entries.tally import Tally
from harvestlab.entries.wording import LANDED_ON_ZERO
from harvestlab.results.catalogue import Contents
from harvestlab.results.fates import fates
from harvestlab.results.numbers import show
from harvestlab.solvers.program import AT_ZERO
from harvestlab.solvers.solve import solve
from harvestlab.study.fields import Positive
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

_MOST_SETTINGS = 1000  # each set of parameters needs its own search for attractors
# Starts solved together: enough to spread the cost of a call, which a fast kernel needs more of.
_COMPILED_BLOCK, _ARRAY_BLOCK = 32768, 8192
_SHARE = "share of the starts"
_BYTES_PER_COMPARED = 10  # the other basin's outcome and attractor, twice while they are joined


class Basin(Integrating, Ensemble):
    TABLES = ("starts", "attractors")
    SUMMARISED = ("attractors",)

    period: Positive | None = None
    compare: str | None = None

    def check(self, model: ModelSpec, scope: Scope) -> None:
        super().check(model, scope)
        if (sets := self.summarised_runs(model)).count > _MOST_SETTINGS:
            scope.at("fitted" if sets.draws else "parameters").refuse(
                f"a basin can sweep up to {_MOST_SETTINGS:,} sets of parameters; sweep fewer"
                + ", or use fewer `draws`, as each counts" * bool(sets.draws)
            )

    def summarised_runs(self, model: ModelSpec) -> Runs:
        """A run for each set of parameters."""
        cases = {k: case.model_copy(update={"initial": {}}) for k, case in self.cases.items()}
        return Runs({}, self.parameters, cases, fitted=self._fitted_values)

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
        if mine.draws != theirs.draws:
            raise scope.at("compare").give_up("the two basins need the same number of `draws`")
        return setup.model_copy(update={"needs": [*setup.needs, self.compare]})

    def layout(self, model: ModelSpec, settings: list[str]) -> dict[str, list[str]]:
        states = list(model.equations)
        others = [name for name in settings if name not in states]
        tied = {f"{name}_start" for name in model.families.keys() & self.starts}
        shared = [name for name in others[1:] if name not in tied]
        ends = [f"{name}_end" for name in ["t", *states]]
        compared = ["other_outcome", "differs"] if self.compare else []
        return {
            "starts": [*others, *states, "outcome", "attractor", "zero_state", *ends, *compared],
            "attractors": [*shared, "attractor", "outcome", *states, "cycle_period", "starts"],
        }

    def describe(self, model: ModelSpec, contents: Contents) -> None:
        describe_ends(contents)
        contents.labels.update(
            outcome="Outcome", attractor="Attractor", cycle_period="Period", starts="Starts tried"
        )
        contents.units["cycle_period"] = model.time_unit
        contents.roles["swept"] = self.runs(model).varied
        contents.swept.clear()  # `starts` holds them itself, and there is no `runs` to join
        contents.fitted.clear()

    def evaluations(self, model: ModelSpec) -> int:
        return self.solver(model).evaluations

    def block_size(self, model: ModelSpec) -> int:
        return _COMPILED_BLOCK if self.engine(model) == "compiled" else _ARRAY_BLOCK

    def block_bytes(self, model: ModelSpec) -> int:
        return super().block_bytes(model) + self.timetable_bytes(model, self.solver(model))

    def gathering_bytes(self, model: ModelSpec) -> int:
        """Judging a block's ends runs them on, much as computing it did."""
        compared = _BYTES_PER_COMPARED * self.members(model) * bool(self.compare)
        return self.block_bytes(model) + compared

    def compute(self, job: Job, members: np.ndarray) -> Block:
        model, engine = job.model, self.engine(job.model.spec)
        method = self.solver(model.spec, job.setup.data)
        values = self.runs(model.spec).values(members)
        solution = solve(model, method, values, "end", engine)
        return {
            "members": members,
            "ends": np.vstack([solution.t, solution.states]),
            "code": solution.code,
            "status": solution.status,
            "route": solution.route,
        }

    def gather(self, job: Job, blocks: Iterable[Block]) -> None:
        model, runs, tally = job.model, self.runs(job.model.spec), Tally()
        ledger = Ledger(self, job, self.period)
        theirs = Other(job, self.compare) if self.compare else None
        differing = 0
        for block in blocks:
            members, code = block["members"], block["code"]
            outcome, attractor = ledger.judge(block)
            rows: dict[str, Any] = runs.values(members) | runs.settings(members)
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
        if not runs.draws:
            job.finding(self._in_words(summary, runs, ledger))
        if theirs:
            whole = f"{runs.count:,} starts" if runs.draws else "them"
            job.finding(f"{differing:,} of {whole} end otherwise than in {self.compare}.")
        if ledger.balanced:
            job.finding(
                f"{ledger.balanced:,} of {runs.count:,} starts ended exactly on an equilibrium or "
                "cycle that does not attract. A stock that is disturbed there does not return."
            )
        if ledger.landed:
            job.warn(f"{ledger.landed:,} of {runs.count:,} starts {LANDED_ON_ZERO}")
        if "undecided" in totals:
            advice = "The search for attractors was cut short. " * ledger.gave_up
            advice += "A longer `time` may decide them" + (
                ", unless the motion is chaotic or has several periods with no common multiple."
                if model.autonomous
                else ", unless the model has a trend, a conserved total, chaos, or periods with no "
                "common multiple. If the runs do repeat, give the time that takes as `period`."
            )
            advice += " A `long_run` tells chaos from a slow approach."
            job.warn(
                f"{totals['undecided']:,} of {runs.count:,} starts had not settled by the end "
                f"and are undecided. {advice}"
            )

    def results_of_draws(self, job: Job) -> Iterator[Result]:
        """For each kind of ending, the share of a draw's starts that come to it."""
        rows, sets = job.kept("attractors"), self.summarised_runs(job.model.spec)
        runs, states = self.runs(job.model.spec), job.model.states
        each, tried = runs.count // sets.count, runs.sample()
        sizes = np.array([np.abs(tried[state]).max() for state in states])
        kinds = np.array(fates(rows, {state: state for state in states}, sizes))
        # The rows of a set of parameters are together, and hold all its starts.
        owners = (rows["starts"].cumsum() - 1) // each
        shares = rows["starts"].groupby([owners, kinds]).sum().unstack(fill_value=0) / each
        for kind in shares.sum().sort_values(ascending=False, kind="stable").index:
            own = pd.DataFrame({"run": shares.index, _SHARE: shares[kind].to_numpy()})
            # Draws in which no start ends so count too, unless there is only the one start.
            if each > 1:
                yield Result(
                    f"The share of the starts with “{kind}”", own, [_SHARE], {_SHARE: "share"}
                )
            else:
                yield Result(kind, own[own[_SHARE] > 0])

    def _in_words(self, summary: pd.DataFrame, runs: Runs, ledger: Ledger) -> str:
        kinds = fates(summary, {state: state for state in ledger.model.states}, ledger.scale)
        counts = (
            summary["starts"]
            .groupby(np.array(kinds))
            .sum()
            .sort_values(ascending=False, kind="stable")
        )
        endings = "; ".join(f"{kind[0].lower()}{kind[1:]} ({n:,})" for kind, n in counts.items())
        tried = runs.sample()
        ranges = " and ".join(
            f"{name} from {show(tried[name].min())} to {show(tried[name].max())}"
            for name in runs.varied
        )
        if not ranges:
            return f"The run ends thus: {endings}."
        caveat = " The counts reflect the ranges chosen, and are not chances." * (len(counts) > 1)
        return f"With {ranges}, the {runs.count:,} runs end thus: {endings}.{caveat}"

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        if len(contents.roles["swept"]) not in (1, 2):
            return {}
        parameters = set(contents.tables["attractors"]) - set(contents.states)
        starts_only = parameters.isdisjoint(contents.roles["swept"])
        caption = "What becomes of each start." if starts_only else "How each run ends."
        return {name: {"kind": "basin", "from": name, "caption": caption}}

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        long = Runs({}, self.parameters, self.cases).count > MOST_RUNS_LISTED
        if long and self.default_figures(name, contents) and not self.show:
            return {}
        return {name: {"from": f"{name}.attractors", "caption": "Where the starts end up."}}
