"""Noisy replicates of one policy, from the start to the end.

Replicates run along the last axis. `paths` holds the saved times, then the states.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harvestlab.model.model import Model
from harvestlab.solvers import noise
from harvestlab.solvers.batch import Batch
from harvestlab.solvers.boundary import Zero
from harvestlab.solvers.engines import Engine
from harvestlab.solvers.march import march
from harvestlab.solvers.method import Method
from harvestlab.solvers.noisy_step import take_logarithms
from harvestlab.solvers.program import DIVERGED, RUNNING, Program
from harvestlab.solvers.runaway import running_away
from harvestlab.solvers.timetable import Timetable, occurrences


class Census(NamedTuple):
    """Counts with a lognormal `error`, from which `changes` sets parameters until the next."""

    first: float
    every: float
    error: float
    changes: Mapping[str, str]


@dataclass
class Experiment:
    model: Model
    program: Program
    method: Method
    engine: Engine
    threshold: Mapping[str, float]
    seed: int
    saved: np.ndarray
    zeros: Sequence[Zero]
    pieces: int = 1  # of each step, for a program that cuts them

    @np.errstate(all="ignore")  # a replicate may overflow, and is then marked as diverged
    def run(
        self, values: Mapping[str, float], rule: Census | None, replicates: np.ndarray
    ) -> dict[str, np.ndarray]:
        """`reached` is the first saved time by which the threshold was met, or their number."""
        model, method, count = self.model, self.method, len(replicates)
        batch = Batch(self.program, method, values, count, self.engine)
        for index, state in enumerate(model.states):
            if f"key{index}" in self.program.rows:
                batch[f"key{index}"][:] = noise.keys(self.seed, f"noise {state}", replicates)
        batch.shared["pieces"] = self.pieces
        censuses = occurrences(rule.first, rule.every, method) if rule else np.empty(0)
        timetable = Timetable(model, method, values, np.union1d(self.saved, censuses))
        slots = {int(index): slot for slot, index in enumerate(timetable.nearest(self.saved))}
        census_at = set(timetable.nearest(censuses).tolist())
        luck = noise.keys(self.seed, "bridge", replicates)
        errors = [noise.keys(self.seed, f"census {state}", replicates) for state in model.states]
        paths = np.empty((len(self.saved), len(model.states), count))
        reached = np.zeros(count, dtype=np.int32)
        closed, is_closed, since = np.zeros(count), np.zeros(count, bool), np.zeros(count)

        def after_change(runs: np.ndarray) -> None:
            take_logarithms(batch, runs)
            for state, level in self.threshold.items():
                batch["clear"][runs[batch.states[model.states.index(state), runs] <= level]] = 0

        for index, after_events in march(batch, timetable, on_event=after_change):
            if index == 0 or after_events:  # the steps watch for every other fall
                after_change(np.arange(count))
            if index in timetable.events and not after_events:
                continue
            if rule and index in census_at:
                closed += is_closed * (batch["t"] - since)
                is_closed = self._census(batch, rule, values, errors, timetable.times[index])
                since = batch["t"].copy()
            if index in slots:
                paths[slots[index]] = batch.states
                lost = batch["status"] == DIVERGED
                if index and (lost := lost | running_away(batch, self.zeros, values)).any():
                    paths[slots[index]][:, lost] = np.nan
                reached += batch["clear"] > luck
        closed += is_closed * (batch["t"] - since)
        totals = np.array([batch["caught"], batch["caught_squared"], closed]) / method.time.span
        return {
            "paths": paths,
            "reached": reached,
            "totals": totals,
            "code": np.where(lost | ~np.isfinite(totals[0]), DIVERGED, batch["status"]),
            "negative": batch.states < 0,
        } | {row: batch[row].copy() for row in ("clear", "spared") if "spared" in self.program.rows}

    def _census(
        self,
        batch: Batch,
        rule: Census,
        values: Mapping[str, float],
        errors: list[np.ndarray],
        now: float,
    ) -> np.ndarray:
        """Apply the rule, and return where it has closed the fishery."""
        counted = batch.states
        if rule.error:
            draws = np.array([noise.normal(key, now) for key in errors])
            counted = counted * np.exp(rule.error * draws - rule.error**2 / 2)
        # Parameters have their written values here, so `E: where(y < 100, 0, E)` reopens.
        seen = {**values, "t": now, **dict(zip(self.model.states, counted, strict=True))}
        settings = self.model.evaluate(list(rule.changes.values()), seen)
        for name, setting in zip(rule.changes, settings, strict=True):
            batch.set_parameter(name, setting)
        return (settings == 0).all(axis=0) & (batch["status"] == RUNNING)
