"""Every branch of equilibria in a region, found with no starting guess.

A search over states and control together gives seeds. A curve is traced through the first, the
seeds on it are struck off, and so on; a fresh search around each branch point seeds the curves
that cross there, and one between stable branches seeds their threshold. Curves are cut at their
special points and bounds into stretches.
Seeds come from the search as columns in the model's units, and wait as rows in scaled ones.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from harvestlab.dynamics.continuation.curve import Curve, Sample
from harvestlab.dynamics.continuation.problem import Problem
from harvestlab.dynamics.continuation.special import Knot, special_points, stability
from harvestlab.dynamics.continuation.switching import across
from harvestlab.dynamics.continuation.tolerances import ON_EDGE, SAME_KNOT, SAME_POINT
from harvestlab.dynamics.continuation.zeros import level_crossings
from harvestlab.dynamics.equilibria.field import Box, Field
from harvestlab.dynamics.equilibria.search import around, is_singular, roots_from, scatter
from harvestlab.dynamics.equilibria.settling import settled
from harvestlab.dynamics.equilibria.thresholds import Pair, between, unseparated
from harvestlab.dynamics.equilibria.tolerances import LARGE_MODEL, SINGULAR

BIFURCATIONS = ("branch", "fold", "hopf", "flip", "neimark-sacker")

_MOST_CURVES = 200  # bounds the work where branches never run out
_STARTS_PER_COORDINATE = 500  # of the search for seeds; one seed on a branch is enough
_LEAST_USABLE = 0.5  # share of the seeds: if most are singular, the equilibria form a continuum
_REGULAR_ENOUGH = 0.05  # a least singular value above which seeds keep the order they came in
_SEARCHES_PER_CROSSING = 2  # doubles the starts there, as most fall back on the known curve
_CLEAR_OF_CROSSING = 30 * SAME_POINT  # a nearer seed could belong to either branch
_LOOSE_END_REACH = 100 * SAME_POINT  # how far short of a crossing a curve may stall
# Shares of the range at which thresholds are looked for; uneven, to miss round special values.
_SLICES = np.linspace(0.013, 0.983, 9)
_ON_EARLIER_CURVE = 2e-10  # near the corrector's error, so that a close neighbour is not dropped


@dataclass
class Stretch:
    """A part of a branch between two knots, with one stability throughout."""

    curve: Curve
    first: Knot
    last: Knot

    @property
    def middle(self) -> Sample:
        return self.curve.at(0.5 * (self.first.position + self.last.position))

    @property
    def inner(self) -> list[float]:
        """Positions strictly between the ends, at least one."""
        low, high, known = self.first.position, self.last.position, self.curve.positions
        return known[(known > low + SAME_POINT) & (known < high - SAME_POINT)].tolist() or [
            0.5 * (low + high)
        ]

    @cached_property
    def stability(self) -> str:
        verdicts = [stability(self.curve.at(position)) for position in self.inner]
        return max(sorted(set(verdicts)), key=verdicts.count)


class Diagram:
    def __init__(self, field: Field, box: Box) -> None:
        self._random = np.random.default_rng(0)
        seeds = _seeds(field, box, self._random)
        self.problem = Problem(field, box, seeds)
        self.branches: list[list[Stretch]] = []
        self.points: list[Knot] = []
        self._curves: list[Curve] = []
        waiting = self._usable(seeds)
        self.continuum = len(waiting) < _LEAST_USABLE * seeds.shape[1]
        self.overflowed = False
        self._follow(waiting)
        if not self.overflowed and (pairs := self._unseparated()):
            self._follow(self._new_seeds(between(pairs, len(box.low))))
        self._join_loose_ends()
        self._extend_faded_ends()
        self.threshold_missing = bool(self._unseparated())
        self.points.sort(key=lambda knot: knot.point[::-1].tolist())

    def unscaled(self, point: np.ndarray) -> np.ndarray:
        return self.problem.box.clip((point.T * self.problem.scale).T) + 0.0

    @property
    def stretches(self) -> list[Stretch]:
        return [stretch for branch in self.branches for stretch in branch]

    @property
    def unfinished(self) -> list[Knot]:
        return [end for *_, end in self._ends() if end.kind == "stuck"]

    def _follow(self, waiting: np.ndarray) -> None:
        while len(waiting) and len(self._curves) < _MOST_CURVES:
            # Negligible seeds go last, since they may lie on the tail of a curve that fades.
            negligible = self.problem.is_negligible(waiting)
            if negligible.all() and any("faded" in curve.endings for curve in self._curves):
                waiting = waiting[:0]
                break
            first = negligible.argmin()
            curve, rest = Curve(self.problem, waiting[first]), np.delete(waiting, first, axis=0)
            fresh = self._add(curve)
            waiting = np.vstack([rest[np.isnan(curve.positions_of(rest))], fresh])
        self.overflowed = bool(len(waiting))

    def _unseparated(self) -> list[Pair]:
        """Stable equilibria at one value of the control, with no other kind known between them."""
        problem, pairs = self.problem, []
        lines = [
            np.array([s.first.point, *(s.curve.at(x).point for x in s.inner), s.last.point])
            for s in self.stretches
        ]
        for control in problem.low[-1] + _SLICES:
            points, stable = [], []
            for stretch, rows in zip(self.stretches, lines, strict=True):
                if (rows[0, -1] < control) != (rows[-1, -1] < control):
                    rows = rows[np.argsort(rows[:, -1])]
                    points.append([np.interp(control, rows[:, -1], x) for x in rows.T])
                    stable.append(stretch.stability == "stable")
            if sum(stable) > 1:
                pairs += unseparated((points * problem.scale).T, np.array(stable), problem.scale)
        return pairs

    def _new_seeds(self, starts: np.ndarray) -> np.ndarray:
        """The usable seeds that these starts lead to, less those on known curves."""
        if not starts.size:
            return starts.T
        box = self.problem.box
        seeds = self._usable(roots_from(self.problem.field, box.clip(starts), box))
        for known in self._curves:
            seeds = seeds[np.isnan(known.positions_of(seeds))]
        return seeds

    def _usable(self, seeds: np.ndarray) -> np.ndarray:
        """Scaled seeds, one per row, without those that have no single direction to go in."""
        problem = self.problem
        derivatives = problem.field.linearise(seeds)[1]
        # Extinction can be followed whatever its slopes, if the control does not move it.
        extinct = ~seeds[:-1].any(axis=0) & ~derivatives[:, -1].any(axis=0)
        scaled = np.moveaxis(problem.scaled(derivatives, seeds), -1, 0)
        scaled[~np.isfinite(scaled).all(axis=(1, 2))] = 0
        regularity = np.linalg.svd(scaled, compute_uv=False)[:, -1]
        # The most regular go first: a seed at a crossing is then already on a known curve.
        order = np.argsort(-np.minimum(regularity, _REGULAR_ENOUGH), kind="stable")
        steep = np.isinf(derivatives).any(axis=(0, 1))
        singular = is_singular(problem.field, seeds, problem.scale) & ~steep
        usable = extinct | ((regularity > SINGULAR) & ~singular)
        return (seeds.T / problem.scale)[order][usable[order]]

    def _add(self, curve: Curve) -> np.ndarray:
        """Record a curve's new branches and points. Returns seeds of curves that cross it."""
        earlier = self.stretches
        self._curves.append(curve)
        if len(curve.samples) < 2:
            return np.empty((0, len(curve.free)))
        special = special_points(curve)
        crossings = []
        for knot in special:
            if self.problem.margin(knot.point) >= -ON_EDGE and not any(
                known.kind == knot.kind and _close(known, knot) for known in self.points
            ):
                self.points.append(knot)
                if knot.kind == "branch":
                    crossings.append(self.unscaled(knot.point))
        joined = False
        for first, last in pairwise(knots_of(curve, special)):
            stretch = Stretch(curve, first, last)
            middle = stretch.middle.point
            keep = self.problem.margin(middle) >= -ON_EDGE and not _covered(stretch, earlier)
            if keep and joined:
                self.branches[-1].append(stretch)
            elif keep:
                self.branches.append([stretch])
            joined = keep
        scale = self.problem.scale
        centres = np.array(crossings).reshape(-1, len(scale)).T
        if self.problem.size > LARGE_MODEL:
            starts = across(self.problem, centres, self._random)
        else:
            starts = around(np.repeat(centres, _SEARCHES_PER_CROSSING, axis=1), scale, self._random)
        fresh = self._new_seeds(starts)
        for point in crossings:
            fresh = fresh[np.abs(fresh - point / scale).max(axis=1) > _CLEAR_OF_CROSSING]
        return fresh

    def _join_loose_ends(self) -> None:
        """A curve that stops just short of a known crossing ends there."""
        for stretch, side, end in self._ends():
            for knot in self.points:
                near = np.abs(knot.point - end.point).max() < _LOOSE_END_REACH
                if near and knot.kind == "branch" and end.kind in ("stuck", "faded", ""):
                    setattr(stretch, side, replace(knot, position=end.position))

    def _extend_faded_ends(self) -> None:
        """A negligible stock runs on beside extinction.

        It does so until that changes stability, the stock reappears, or the range ends.
        """
        problem = self.problem
        faded = [item for item in self._ends() if item[2].kind == "faded"]
        known = [(knot.point[-1], knot.kind) for knot in self.points if not knot.point[:-1].any()]
        for stretch, side, end in faded:
            rising = (stretch.curve.at(end.position).tangent[-1] > 0) == (side == "last")
            bound, sign = (problem.high[-1], 1) if rising else (problem.low[-1], -1)
            # The two sides of a dip meet halfway.
            stops = known + [((end.point[-1] + other.point[-1]) / 2, "") for *_, other in faded]
            ahead = [*(x for x in stops if sign * (x[0] - end.point[-1]) > 0), (bound, "range")]
            control, kind = ahead[np.argmin([sign * control for control, _ in ahead])]
            point = np.append(np.zeros(problem.size), control)
            setattr(stretch, side, Knot(end.position, point, kind))

    def _ends(self) -> list[tuple[Stretch, str, Knot]]:
        ends = [end for b in self.branches for end in ((b[0], "first"), (b[-1], "last"))]
        return [(stretch, side, getattr(stretch, side)) for stretch, side in ends]


def _seeds(field: Field, box: Box, random: np.random.Generator) -> np.ndarray:
    """Equilibria from all over the range.

    The control is free to move in the search, so a loop too small to meet any slice through the
    range still draws in the starts around it.
    """
    starts = scatter(box, field.size, random, each=_STARTS_PER_COORDINATE)
    return roots_from(field, np.hstack([starts, settled(field, box)]), box)


def _close(a: Knot, b: Knot) -> bool:
    return bool(np.abs(a.point - b.point).max() < SAME_KNOT)


def _covered(new: Stretch, stretches: list[Stretch]) -> bool:
    alike = [old for old in stretches if (old.curve.free == new.curve.free).all()]
    point = new.middle.point[None]
    curves = {s.curve for s in alike}
    places = {curve: curve.positions_of(point, _ON_EARLIER_CURVE)[0] for curve in curves}
    return any(s.first.position < places[s.curve] < s.last.position for s in alike)


def knots_of(curve: Curve, special: list[Knot]) -> list[Knot]:
    """The special points, bounds and ends in order. Of two that coincide the first named stays."""
    problem, knots = curve.problem, list(special)
    for index in np.flatnonzero(curve.free).tolist():
        for bound in (problem.low[index], problem.high[index]):
            for position in level_crossings(curve, index, bound, ON_EDGE):
                point = curve.at(position).point.copy()
                point[index] = bound
                knots.append(Knot(position, point, "range" if index == problem.size else "region"))
    for position, ending in zip(curve.positions[[0, -1]].tolist(), curve.endings, strict=True):
        point = curve.at(position).point
        at_range = min(point[-1] - problem.low[-1], problem.high[-1] - point[-1]) < SAME_POINT
        kind = ending if ending in ("stuck", "faded") else "range" if at_range else ""
        knots.append(Knot(position, point, kind))
    kept: list[Knot] = []
    for knot in knots:
        if all(abs(knot.position - other.position) > SAME_KNOT for other in kept):
            kept.append(knot)
    return sorted(kept, key=lambda knot: knot.position)
