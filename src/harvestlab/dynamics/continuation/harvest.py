"""The largest yield that a diagram's stable equilibria give, and where yield ends.

Stable stretches are divided at corners and jumps, and where the yield or its slope along the curve
changes sign. So the largest yield lies at the end of a stretch and only the ends need comparing.
Points are in scaled coordinates, control last.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice, pairwise

import numpy as np

from harvestlab.dynamics.continuation.curve import Sample
from harvestlab.dynamics.continuation.diagram import BIFURCATIONS, Diagram, Stretch
from harvestlab.dynamics.continuation.special import Knot
from harvestlab.dynamics.continuation.tolerances import SAME_CROSSING, SAME_POINT, SIGN_NOISE
from harvestlab.dynamics.continuation.zeros import changes, zeros
from harvestlab.study.expressions import parse

TIPPING = ("fold", "hopf", "flip", "neimark-sacker")
# Of limits with the same yield the first is reported: a constant catch peaks at its fold.
_PRECEDENCE = (*TIPPING, "peak", "branch", "corner")

_SAME_YIELD = 1e-12  # relative: yields this close differ by rounding, and precedence decides
_FLAT_SLOPE = 1e-9  # relative to the yield: a slope that rounding could account for
_CONTROL_DECIMALS = 9  # scaled controls that agree to so many tie, and precedence decides
_MOST_SWITCHES = 200  # on one stretch; bounds the work where a yield is rounded to whole fish
_LEAST_PLATEAU = 1e-2  # a shorter level stretch may be only the top of a flat peak
_NO_YIELD = 1e-4  # of the MSY: about what is left where a branch stalls just short of extinction

# The slope is read at these distances from a maximum. Towards a smooth one it falls tenfold.
_NEAR, _FAR = SAME_POINT, 10 * SAME_POINT
_SMOOTH_FALL = 0.5  # and towards a corner not at all; this share lies between
_LEAST_JUMP = 1e-6  # relative, across a maximum: far above the change of a continuous yield
_PAST_THE_END = 1e-8  # clears the jump at which a curve stalled
_DRIFT = 1e-4  # how far the flow is followed from there: enough to cross back over the jump


@dataclass
class Harvest:
    """Besides a knot's usual kinds there are `peak`, `corner`, `plateau` and `zero` (of yield)."""

    best: Knot | None = None  # None if nothing is stable
    collapse: Knot | None = None
    tipping: Knot | None = None  # where the stable branch of the MSY tips, as the control rises
    # Where that branch, or its yield, first ends as the control falls and as it rises.
    ends: tuple[Knot, ...] = ()
    too_many_switches: bool = False


class YieldCurve:
    """Divides the diagram's stable stretches, so that peaks and corners become rows."""

    def __init__(self, diagram: Diagram, expression: str) -> None:
        self._diagram, self._problem = diagram, diagram.problem
        self._yield = diagram.problem.field.of(parse(expression))
        self._too_many_switches = False
        for branch in diagram.branches:
            branch[:] = [part for stretch in branch for part in self._divide(stretch)]
        self._stable = [stretch for stretch in diagram.stretches if stretch.stability == "stable"]

    def at(self, points: np.ndarray) -> np.ndarray:
        """The yield at one point, or at several as columns, in the model's units."""
        return self._yield.linearise(points)[0][0]

    def sustained(self, control: float) -> list[float]:
        """The yield of each stable equilibrium at one value of the control."""
        wanted, found = control / self._problem.scale[-1], list[Knot]()
        along = cache(lambda curve: zeros(curve, lambda sample: (sample.point[-1] - wanted, 0.0)))
        for stretch in self._stable:
            crossings = along(stretch.curve)
            inner = [x for x in crossings if stretch.first.position < x < stretch.last.position]
            knots = [Knot(x, stretch.curve.at(x).point, "") for x in inner]
            knots += [
                k for k in (stretch.first, stretch.last) if abs(_control(k) - wanted) < SAME_POINT
            ]
            for knot in knots:
                if not any(meet(knot, other) for other in found):
                    found.append(knot)
        return [self._value(knot) for knot in found]

    def assess(self) -> Harvest:
        if not self._stable:
            return Harvest()
        best = self._best()
        least = _NO_YIELD * self._value(best)
        below, above = (self._walk(best, side, least) for side in (-1, 1))
        if best.kind in ("branch", "stuck"):
            best = self._as_cliff(best, least)
        ends = tuple(
            next((knot for knot in walk if self._value(knot) <= least), walk[-1])
            for walk in (below, above)
        )
        tipping = above[-1] if above[-1].kind in TIPPING else None
        return Harvest(best, self._collapse(least), tipping, ends, self._too_many_switches)

    def _value(self, place: Knot | Sample) -> float:
        value = float(self.at(self._diagram.unscaled(place.point)))
        return value if math.isfinite(value) else float(np.nan_to_num(value, nan=-np.inf))

    def _level(self, sample: Sample) -> tuple[float, float]:
        return self._yield.as_written(sample.point * self._problem.scale)[0][0], 0.0

    def _slope(self, sample: Sample) -> tuple[float, float]:
        scale = self._problem.scale
        gradient = self._yield.as_written(sample.point * scale)[1][0] * scale
        pairs = zip(gradient.tolist(), sample.tangent.tolist(), strict=True)
        parts = [slope * move for slope, move in pairs if move]
        return sum(parts), SIGN_NOISE * sum(map(abs, parts))

    def _pieces(self, sample: Sample) -> bytes:
        point = sample.point * self._problem.scale
        return np.append(self._problem.field.pieces(point), self._yield.pieces(point)).tobytes()

    def _divide(self, stretch: Stretch) -> list[Stretch]:
        if stretch.stability != "stable":
            return [stretch]
        curve, knots = stretch.curve, [stretch.first, stretch.last]
        first, last = stretch.first.position, stretch.last.position
        switches_exist = self._problem.field.has_switches or self._yield.has_switches
        steps = [*pairwise([first, *stretch.inner, last])] if switches_exist else []
        steps = [(a, b) for a, b in steps if self._pieces(curve.at(a)) != self._pieces(curve.at(b))]
        # The highest go first, in case there are too many.
        steps.sort(key=lambda step: -max(self._value(curve.at(x)) for x in step))
        found = (sides for step in steps for sides in changes(curve, self._pieces, step))
        switches = list(islice(found, _MOST_SWITCHES))
        self._too_many_switches |= len(switches) == _MOST_SWITCHES
        places = {
            # Where the yield jumps, its supremum is on the higher side.
            "corner": [max(sides, key=lambda x: self._value(curve.at(x))) for sides in switches],
            "peak": zeros(curve, self._slope),
            "zero": zeros(curve, self._level),
        }
        for kind, positions in places.items():
            knots += [
                Knot(position, curve.at(position).point, kind)
                for position in positions
                if first < position < last
                and all(abs(position - knot.position) > SAME_POINT for knot in knots)
            ]
        knots.sort(key=lambda knot: knot.position)
        return [Stretch(curve, *ends) for ends in pairwise(knots)]

    def _best(self) -> Knot:
        ends = [(knot, s) for s in self._stable for knot in (s.first, s.last)]
        most = max(self._value(knot) for knot, _ in ends)

        def ties(place: Knot | Sample) -> bool:
            return self._value(place) >= most - _SAME_YIELD * abs(most)

        level = [s for s in self._stable if ties(s.first) and ties(s.middle) and ties(s.last)]
        if most > 0 and sum(s.last.position - s.first.position for s in level) > _LEAST_PLATEAU:
            start = min((knot for s in level for knot in (s.first, s.last)), key=_control)
            return start if start.kind in TIPPING else replace(start, kind="plateau")
        tied = [end for end in ends if ties(end[0])] or ends
        best, stretch = min(tied, key=lambda end: (_rank(end[0]), _control(end[0])))
        if best.kind in ("peak", "corner"):
            smooth = self._is_smooth(stretch, best.position, abs(most))
            return replace(best, kind="peak" if smooth else "corner")
        final_slope = self._slope(stretch.curve.at(best.position))[0]
        if best.kind == "range" and abs(final_slope) < _FLAT_SLOPE * abs(most):
            return replace(best, kind="peak")
        return best

    def _is_smooth(self, stretch: Stretch, position: float, height: float) -> bool:
        """Whether the yield neither jumps at a maximum nor keeps a slope on either side of it."""
        for side in (-1, 1):
            near, far = (stretch.curve.at(position + side * x) for x in (_NEAR, _FAR))
            allowed = _SMOOTH_FALL * abs(self._slope(far)[0]) + _FLAT_SLOPE * height
            jump = abs(abs(self._value(near)) - height) > _LEAST_JUMP * height
            if jump or abs(self._slope(near)[0]) > allowed:
                return False
        return True

    def _collapse(self, least: float) -> Knot | None:
        giving = [k for s in self._stable if self._value(s.middle) > 0 for k in (s.first, s.last)]
        if not giving:
            return None
        last = max(giving, key=lambda k: (round(_control(k), _CONTROL_DECIMALS), -_rank(k)))
        # Yield that lasts to the end of the range has not collapsed, unless it ends just there.
        if _control(last) > self._problem.high[-1] - SAME_POINT and last.kind not in BIFURCATIONS:
            return None
        return self._as_cliff(last, least)

    def _walk(self, start: Knot, side: int, least: float) -> list[Knot]:
        """The knots that a stock passes as the control falls (-1) or rises (1), until it tips."""
        spans = [sorted((s.first, s.last), key=_control)[::side] for s in self._stable]
        walk = [start]
        while onward := [i for i, span in enumerate(spans) if meet(span[0], walk[-1])]:
            if walk[-1].kind in TIPPING and (walk[1:] or side > 0):
                break
            walk.append(spans.pop(onward[0])[1])
        return [*walk[:-1], self._as_cliff(walk[-1], least)]

    def _as_cliff(self, knot: Knot, least: float) -> Knot:
        """A fold in its place, if a stock that still gives yield is lost at once past the knot."""
        if knot.kind not in ("branch", "stuck") or self._value(knot) <= least:
            return knot
        problem = self._problem
        touching = [(s, end) for s in self._stable for end in (s.first, s.last) if meet(end, knot)]
        room = min(_control(knot) - problem.low[-1], problem.high[-1] - _control(knot))
        if len(touching) != 1 or room < SAME_POINT:
            return knot
        if knot.kind == "stuck" and not self._falls_past_jump(*touching[0]):
            return knot
        return replace(knot, kind="fold")

    def _falls_past_jump(self, stretch: Stretch, end: Knot) -> bool:
        """Whether a curve ends at a jump beyond which the flow does not lead straight back.

        If it does, as under a closure, the stock rests on the jump and is not lost.
        """
        problem, sample = self._problem, stretch.curve.at(end.position)
        outward = sample.tangent if end is stretch.last else -sample.tangent
        past = sample.point + _PAST_THE_END * outward
        flow = np.append(problem.linearise(past)[0] * problem.rows / problem.scale[:-1], 0)
        if not 0 < np.abs(flow).max() < np.inf:
            return False
        drifted = past + _DRIFT * flow / np.abs(flow).max()
        own, *others = (
            problem.field.pieces(x * problem.scale) for x in (sample.point, past, drifted)
        )
        return all((other != own).any() for other in others)


def _control(knot: Knot) -> float:
    return knot.point[-1]


def meet(a: Knot, b: Knot) -> bool:
    reach = SAME_CROSSING if a.kind == b.kind == "branch" else SAME_POINT
    return bool(np.abs(a.point - b.point).max() < reach)


def _rank(knot: Knot) -> int:
    return _PRECEDENCE.index(knot.kind) if knot.kind in _PRECEDENCE else len(_PRECEDENCE)
