"""Noisy replicates of one policy, from the start to the end.

Replicates run along the last axis. `paths` holds the saved times, then the states followed by
any terms under the threshold.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from harvestlab.model.model import Model
from harvestlab.solvers import noise
from harvestlab.solvers.batch import Batch
from harvestlab.solvers.boundary import Zero
from harvestlab.solvers.engines import Engine
from harvestlab.solvers.march import march
from harvestlab.solvers.method import Method, Span
from harvestlab.solvers.noisy_step import take_logarithms
from harvestlab.solvers.program import DIVERGED, RUNNING, Program
from harvestlab.solvers.runaway import running_away
from harvestlab.solvers.shocks import Shock
from harvestlab.solvers.timetable import Timetable, occurrences
from harvestlab.study.expressions import parse


class Tabled(Protocol):
    """A policy that gives one parameter from a table."""

    control: str
    limits: tuple[float, float]

    def look_up(self, counts: Mapping[str, Any], now: float) -> tuple[np.ndarray, np.ndarray]:
        """The control, and whether each count was outside the table."""


class Census(NamedTuple):
    """Counts with a lognormal `error`, from which `changes` or a `policy` sets parameters."""

    first: float
    every: float
    error: float
    changes: Mapping[str, str]
    policy: Tabled | None = None

    @property
    def in_expressions(self) -> list[Mapping[str, str]]:
        """What it can set. A policy's least and greatest control stand for the rest."""
        if self.policy:
            return [{self.policy.control: repr(limit)} for limit in self.policy.limits]
        return [self.changes]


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
    shocks: Mapping[str, Shock]
    pieces: int = 1  # of each step, for a program that cuts them

    @property
    def terms(self) -> list[str]:
        return [name for name in self.threshold if name in self.model.terms]

    @np.errstate(all="ignore")  # a replicate may overflow, and is then marked as diverged
    def run(
        self, values: Mapping[str, Any], rule: Census | None, replicates: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Each of `values` is a number, or has one for each replicate.

        `reached` is the first saved time by which the threshold was met, or their number.
        `drawn_negative` has a row for each shock. `looked_up` counts the censuses that a policy
        answered, and those of them that were outside its table.
        """
        model, method, count = self.model, self.method, len(replicates)
        batch = Batch(self.program, method, values, count, self.engine)
        for index, state in enumerate(model.states):
            if f"key{index}" in self.program.rows:
                batch[f"key{index}"][:] = noise.keys(self.seed, f"noise {state}", replicates)
        batch.shared["pieces"] = self.pieces
        timetable, census_at, draws_at = self._timetable(values, rule)
        slots = {int(index): slot for slot, index in enumerate(timetable.nearest(self.saved))}
        luck = noise.keys(self.seed, "bridge", replicates)
        errors = [noise.keys(self.seed, f"census {state}", replicates) for state in model.states]
        draws = {
            name: shock.draws(noise.keys(self.seed, f"shock {name}", replicates))
            for name, shock in self.shocks.items()
        }
        drawn_negative = np.zeros((len(draws), count), bool)
        read_at_end = model.reach(map(parse, self.terms))  # no step follows a draw made there
        paths = np.empty((len(self.saved), len(model.states) + len(self.terms), count))
        reached = np.zeros(count, dtype=np.int32)
        closed, is_closed, since = np.zeros(count), np.zeros(count, bool), np.zeros(count)
        looked_up = np.zeros((2, count), np.int32)

        def draw(index: int) -> None:
            for row, name in enumerate(draws):
                if index in draws_at[name]:
                    batch.set_parameter(name, drawn := next(draws[name]))
                    if timetable.times[index] < method.time.end or name in read_at_end:
                        drawn_negative[row] |= (drawn < 0) & (batch["status"] == RUNNING)

        def after_change(runs: np.ndarray) -> None:
            take_logarithms(batch, runs)
            for state, size in zip(model.states, batch.states, strict=True):
                if state in self.threshold:
                    batch["clear"][runs[size[runs] <= self.threshold[state]]] = 0

        draw(0)  # before the tests of triggered events are first read
        for index, after_events in march(batch, timetable, on_event=after_change):
            if index and not after_events:
                draw(index)
            if index == 0 or after_events:  # the steps watch for every other fall
                after_change(np.arange(count))
            if index in timetable.events and not after_events:
                if index == 0:
                    self._watch_terms(batch, self._unruled(rule))
                continue
            if rule and index in census_at:
                closed += is_closed * (batch["t"] - since)
                now = timetable.times[index]
                is_closed = self._census(batch, rule, values, errors, now, looked_up)
                since = batch["t"].copy()
            if index in slots:
                paths[slots[index]] = [*batch.states, *self._watch_terms(batch, self.terms)]
                lost = self._lost(batch, values) if index else batch["status"] == DIVERGED
                if index and lost.any():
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
            "drawn_negative": drawn_negative,
            "looked_up": looked_up,
        } | {row: batch[row].copy() for row in ("clear", "spared") if "spared" in self.program.rows}

    def _timetable(
        self, values: Mapping[str, Any], rule: Census | None
    ) -> tuple[Timetable, set[int], dict[str, set[int]]]:
        """With the indices in it of the censuses, and of each shock's draws."""
        method, censuses = self.method, np.empty(0)
        if rule and self.terms == self._unruled(rule):
            censuses = occurrences(rule.first, rule.every, method)
        elif rule:  # a term's last value needs the census that is due at the very end
            start, end = method.time
            longer = replace(method, time=Span(start, end + rule.every))
            censuses = occurrences(rule.first, rule.every, longer, until=end).clip(max=end)
        pauses = np.union1d(self.saved, censuses)
        timetable = Timetable(self.model, method, values, pauses)
        draws = {name: shock.times(method) for name, shock in self.shocks.items()}
        for times in draws.values():
            # A draw that misses a census or an event only by rounding shares its time.
            if (new := times[~timetable.holds(times)]).size:
                pauses = np.union1d(pauses, new)
                timetable = Timetable(self.model, method, values, pauses)
        draws_at = {name: set(timetable.nearest(times).tolist()) for name, times in draws.items()}
        return timetable, set(timetable.nearest(censuses).tolist()), draws_at

    def _unruled(self, rule: Census | None) -> list[str]:
        """The terms under the threshold that use nothing that the rule sets."""
        ruled = rule.in_expressions[0] if rule else {}
        return [term for term in self.terms if self.model.reach([parse(term)]).isdisjoint(ruled)]

    def _watch_terms(self, batch: Batch, terms: list[str]) -> list[np.ndarray]:
        """Their values, which are also held against the threshold."""
        if not terms:
            return []
        found = self.model.evaluate(terms, batch.values())
        for term, value in zip(terms, found, strict=True):
            batch["clear"][(value <= self.threshold[term]) & (batch["status"] != DIVERGED)] = 0
        return [np.broadcast_to(value, batch["t"].shape) for value in found]

    def _lost(self, batch: Batch, values: Mapping[str, Any]) -> np.ndarray:
        lost = batch["status"] == DIVERGED
        if self.terms:
            lost |= batch["undefined"] > 0
        # A map may well more than double at each step.
        return lost if self.model.discrete else lost | running_away(batch, self.zeros, values)

    def _census(
        self,
        batch: Batch,
        rule: Census,
        values: Mapping[str, Any],
        errors: list[np.ndarray],
        now: float,
        looked_up: np.ndarray,
    ) -> np.ndarray:
        """Apply the rule, and return where it has closed the fishery."""
        counted = batch.states
        if rule.error:
            draws = np.array([noise.normal(key, now) for key in errors])
            counted = counted * np.exp(rule.error * draws - rule.error**2 / 2)
        # Parameters have their written values here, so `E: where(y < 100, 0, E)` reopens,
        # and a rule cannot see a shock coming.
        seen = {**values, "t": now, **dict(zip(self.model.states, counted, strict=True))}
        running = batch["status"] == RUNNING
        if rule.policy:
            control, outside = rule.policy.look_up(seen, now)
            names, settings = [rule.policy.control], control[None]
            looked_up += [running, running & outside]
        else:
            names = list(rule.changes)
            settings = self.model.evaluate(list(rule.changes.values()), seen)
        for name, setting in zip(names, settings, strict=True):
            batch.set_parameter(name, setting)
        return (settings == 0).all(axis=0) & running
