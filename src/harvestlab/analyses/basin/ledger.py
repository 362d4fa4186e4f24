"""The running record of a basin's verdicts, and its comparison with another's.

The starts that share a set of parameters are consecutive, and form a group. Outcomes and attractor
numbers are arrays with an item per start. Centres have a row per attractor and a column per state.
"""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from harvestlab.dynamics.attractors.flows import Flow
from harvestlab.dynamics.attractors.judge import Judge
from harvestlab.dynamics.attractors.kinds import Attractor, Point
from harvestlab.entries.ensemble import Block
from harvestlab.entries.integrating import Integrating
from harvestlab.entries.job import Job
from harvestlab.solvers.solve import solve

OUTCOMES = ["equilibrium", "cycle", "extinct", "diverged", "undecided", "chaos"]
# By the solver's status. A run that finished is undecided until an attractor holds it.
_OUTCOME_OF_STATUS = np.array([OUTCOMES.index(x) for x in ("undecided", "extinct", "diverged")])
_EQUALLY_NEAR = 1e-6  # of the starts' size; lets one attractor, listed for several settings, tie


class Ledger:
    """A judge for each set of parameters, and the attractors numbered as they first appear."""

    def __init__(self, basin: Integrating, job: Job, period: float | None) -> None:
        self.model, self.period = job.model, period
        self.method = basin.solver(job.model.spec, job.setup.data)
        self.runs = basin.runs(job.model.spec)
        self.each = self.runs.count // basin.summarised_runs(job.model.spec).count
        starts = self.runs.sample()
        sizes = [np.abs(starts[state]).max() for state in job.model.states]
        if not all(sizes):  # a state that always starts at zero is sized by a run, in its own unit
            last = self.runs.at(self.runs.count - 1)
            method = replace(self.method, step=self.method.step if self.method.tableau else None)
            solution = solve(self.model, method, last, "grid")
            reached = np.abs(solution.path()[1]).max(axis=1)
            sizes = np.where(sizes, sizes, reached * (solution.status[0] == 0)).tolist()
        self.scale = np.array([size or max(sizes) or 1.0 for size in sizes])
        self.attractors: list[Attractor] = []
        self.balanced = 0  # runs that rest exactly on something that does not attract
        self.landed = 0  # runs of a map that fell to exactly zero, where a few would recover
        self._judges: dict[int, Judge] = {}
        self._numbers: dict[tuple[int, int], int] = {}
        self._counts: Counter[tuple[int, int, int]] = Counter()

    @property
    def gave_up(self) -> bool:
        return any(judge.gave_up for judge in self._judges.values())

    def judge(self, block: Block) -> tuple[np.ndarray, np.ndarray]:
        """Each run's index in OUTCOMES, and its attractor's number or -1."""
        outcome = _OUTCOME_OF_STATUS[block["status"]]
        number, group_of = np.full(len(outcome), -1), block["members"] // self.each
        for group in range(group_of[0], group_of[-1] + 1):
            if group not in self._judges:
                values = self.runs.at(group * self.each)
                parameters = {name: values[name] for name in self.model.parameters}
                with np.errstate(all="ignore"):
                    flow = Flow(self.model, self.method, parameters, self.scale)
                    self._judges[group] = Judge(flow, self.period)
            judge, own = self._judges[group], group_of == group
            runs = np.flatnonzero(own & (block["status"] == 0))
            ends = block["ends"][1:].take(runs, axis=1)
            with np.errstate(all="ignore"):
                found = judge.verdicts(ends)
            for index in pd.unique(found[found >= 0]):
                if (group, index) not in self._numbers:
                    self._numbers[group, index] = len(self.attractors)
                    self.attractors.append(judge.known[index])
                number[runs[found == index]] = self._numbers[group, index]
                outcome[runs[found == index]] = OUTCOMES.index(judge.known[index].outcome)
                self._count_fragile(judge.known[index], block["members"][runs[found == index]])
            # Each pair of attractor and outcome is packed into one integer, to be counted at once.
            counts = np.bincount((number[own] + 1) * len(OUTCOMES) + outcome[own])
            for key in np.flatnonzero(counts).tolist():
                shifted_number, kind = divmod(key, len(OUTCOMES))
                self._counts[group, kind, shifted_number - 1] += counts[key]
        return outcome, number

    @np.errstate(all="ignore")
    def _count_fragile(self, attractor: Attractor, members: np.ndarray) -> None:
        if not isinstance(attractor, Point):
            return
        if attractor.inverse is None:
            self.balanced += len(members)
        elif self.model.discrete and not self.model.at_zero and attractor.absent.any():
            values = self.runs.values(members)
            began = np.array([np.broadcast_to(values[x], len(members)) for x in self.model.states])
            lost = (began != 0) & attractor.absent[:, None]
            if lost.any() and attractor.repels(~attractor.absent | lost.any(axis=1)):
                self.landed += int(lost.any(axis=0).sum())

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


class Other:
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
        self, members: np.ndarray, outcome: np.ndarray, number: np.ndarray, ledger: Ledger
    ) -> np.ndarray:
        """Attractors are matched by nearness, since a method's error shifts them a little."""
        differs, theirs = outcome != self.outcome[members], self._number[members]
        both = np.flatnonzero(~differs & (number >= 0))
        for index in np.unique(number[both]):
            runs = both[number[both] == index]
            offsets = (self._centres - ledger.attractors[index].centre) / ledger.scale
            gaps = np.abs(offsets).max(axis=1)
            differs[runs] = gaps[theirs[runs]] > np.nanmin(gaps, initial=np.inf) + _EQUALLY_NEAR
        return differs
