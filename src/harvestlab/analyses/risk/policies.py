"""The table of an `optimal` entry as a rule, and what a `risk` says of following it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from harvestlab.analyses.risk.following import Followed
from harvestlab.dynamics.control.grid import Grid
from harvestlab.entries.job import Job
from harvestlab.entries.wording import some
from harvestlab.results.draws import DRAW
from harvestlab.results.numbers import show

_SAME_TIME = 1e-9  # of the latest time: a census this much before a listed time is at it
_OFTEN = 0.01  # of the counts: more outside the region may well change the results
_AT_LIMIT = 0.01  # of the span of the control
_MOSTLY = 0.9  # of the region: at its limits over this much, a policy is all or nothing
_PLACES = 50  # along each state, at which that is tried


class PolicyTable:
    """One run's control: linear between nodes, as at the edge beyond them, and held in time."""

    def __init__(self, rows: pd.DataFrame, followed: Followed) -> None:
        self.control, self.states = followed.control, followed.states
        self.grid = Grid([np.unique(rows[state]) for state in self.states])
        self.times = np.unique(rows["t"]) if followed.ends else np.zeros(1)
        self.table = rows[self.control].to_numpy().reshape(len(self.times), -1)
        self.limits = float(self.table.min()), float(self.table.max())
        self.region = np.array([axis[[0, -1]] for axis in self.grid.axes])

    def look_up(self, counts: Mapping[str, Any], now: float) -> tuple[np.ndarray, np.ndarray]:
        points = np.array([counts[state] for state in self.states])
        now += _SAME_TIME * np.abs(self.times).max()
        latest = max(int(np.searchsorted(self.times, now, side="right")) - 1, 0)
        outside = (points < self.region[:, :1]) | (points > self.region[:, 1:])
        return self.grid.linear(self.table[latest])(points), np.asarray(outside.any(axis=0))

    @property
    def is_all_or_nothing(self) -> bool:
        points = Grid([np.linspace(low, high, _PLACES) for low, high in self.region]).nodes
        control, (low, high) = self.grid.linear(self.table[0])(points), self.limits
        at_limit = np.minimum(control - low, high - control) < _AT_LIMIT * (high - low)
        return bool(at_limit.mean() > _MOSTLY)


def sources(job: Job) -> dict[str, Followed]:
    return {name: Followed(**own) for name, own in job.setup.data.get("policies", {}).items()}


def read_policies(job: Job) -> dict[int, PolicyTable]:
    """For each run of the risk that follows one."""
    found: dict[int, PolicyTable] = {}
    for name, own in sources(job).items():
        first = 0
        if job.store.catalogue[name].draws:
            draws = job.store.read(f"{name}.runs", [DRAW])[DRAW]
            first = int((draws == job.store.central_draw(name)).argmax())
        wanted = {first + setting for setting in own.chosen if setting >= 0}
        pieces = job.store.batches(f"{name}.policy", ["t", *own.states, own.control])
        rows = pd.concat(piece[piece["run"].isin(wanted)] for piece in pieces)
        tables = {run: PolicyTable(part, own) for run, part in rows.groupby("run")}
        found |= {run: tables[first + x] for run, x in enumerate(own.chosen) if x >= 0}
    return found


def report_policy(
    job: Job, name: str, policy: PolicyTable, every: float, outside: float, prefix: str
) -> None:
    """About one run. `outside` is the share of its counts that the policy does not cover."""
    own = sources(job)[name]
    if outside:
        (job.warn if outside > _OFTEN else job.method)(
            f"{prefix}{show(100 * outside, 2)}% of the counts were outside the region of {name}, "
            "and got the control at its edge." + " Widen that `region`." * (outside > _OFTEN)
        )
    if not own.discrete and policy.is_all_or_nothing:
        job.finding(
            f"The policy {name} is all or nothing, and is meant to switch the moment that the "
            "stock crosses its target. Held from one census to the next it overshoots, so "
            "it is no longer the best. A shorter `every`, or a narrower `range`, overshoots less."
        )
    elif not own.discrete or every > 1:
        job.method(
            f"The policy {name} is meant to be adjusted "
            f"{'at each step' if own.discrete else 'continuously'}, and is held for {show(every)} "
            "between censuses."
        )
    for text in _assumptions(job, name, own):
        job.method(text)
    if caveat := job.store.caveat(name):
        job.warn(f"The policy {name} is not to be relied on: {caveat}.")


def _assumptions(job: Job, name: str, own: Followed) -> Iterator[str]:
    if own.unforeseen:
        yield (
            f"The policy {name} is tested here with what it was not made for: "
            f"{some(own.unforeseen)}. Another rule may do better."
        )
    if own.ends:
        yield f"The policy {name} values no stock left at its end, which may raise the risk."
    if draws := job.store.catalogue[name].draws:
        yield (
            f"Of the {draws:,} draws of {name}, all replicates follow the policy of the most "
            f"central, number {job.store.central_draw(name)}."
        )
