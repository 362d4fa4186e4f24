"""Where a quantity, or the slope of the yield, is a given share of its value at the range's start.

F40% is the first sort (Clark 1991), and F0.1 the second (Gulland and Boerema 1973). One stock is
followed from the start of the range, round any folds and on to whichever branch takes over from it.
Points are in scaled coordinates, control last.
"""

from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from harvestlab.dynamics.continuation.curve import Sample
from harvestlab.dynamics.continuation.diagram import Diagram, Stretch
from harvestlab.dynamics.continuation.harvest import meet
from harvestlab.dynamics.continuation.special import Knot
from harvestlab.dynamics.continuation.tolerances import ON_EDGE, SAME_POINT, SIGN_NOISE
from harvestlab.dynamics.continuation.zeros import zeros
from harvestlab.study.expressions import parse

_MET = 1e-6  # in the share: a sign change that leaves more than this was a jump or a pole
_MET_AT_END = 1e-10  # in the share, where a stretch ends and no sign change can show it
_NO_REFERENCE = 1e-10  # of a typical value along the way: a smaller one at the start is zero


@dataclass
class Leg:
    """A stretch, with its ends in the order that the stock passes them."""

    stretch: Stretch
    start: Knot
    end: Knot

    @property
    def rises(self) -> bool:
        return bool(self.end.point[-1] >= self.start.point[-1])

    @property
    def stable(self) -> bool:
        return self.stretch.stability == "stable"


@dataclass
class Reached:
    reference: float  # at the start of the range; NaN if it is zero or has no value
    stable: list[Knot]  # where the share is met, in the order passed
    unstable: list[Knot]
    shares: np.ndarray  # those seen along the way
    last: Knot  # with the highest control


def stock_path(diagram: Diagram, best: Knot | None) -> list[Leg]:
    """The way from the start of the range, through `best` if it can be. Empty if there is none."""
    living = [stretch for stretch in diagram.stretches if stretch.middle.point[:-1].any()]
    legs = [Leg(s, *ends) for s in living for ends in ((s.first, s.last), (s.last, s.first))]
    low = diagram.problem.low[-1]
    starts = [leg for leg in legs if leg.rises and leg.start.point[-1] < low + SAME_POINT]

    def holds_best(leg: Leg) -> bool:
        return best is not None and (meet(leg.start, best) or meet(leg.end, best))

    def rises_to_best(path: list[Leg]) -> bool:
        before = [*takewhile(lambda leg: not holds_best(leg), path)]
        return len(before) < len(path) and all(leg.rises for leg in before)

    # A threshold also starts there, but it reaches the stock only at a fold.
    paths = [
        path
        for path in (_onward(start, legs) for start in starts)
        if path[0].stable or (rises_to_best(path) and any(leg.stable for leg in _rising(path)))
    ]
    return max(paths, key=lambda path: (any(map(holds_best, path)), path[0].stable), default=[])


def _rising(path: list[Leg]) -> list[Leg]:
    return [*takewhile(lambda leg: leg.rises, path)]


def _onward(start: Leg, legs: list[Leg]) -> list[Leg]:
    path = [start]
    while True:
        last = path[-1]
        legs = [leg for leg in legs if leg.stretch is not last.stretch]
        ahead = [
            leg
            for leg in legs
            if meet(leg.start, last.end)
            and (leg.stretch.curve is last.stretch.curve or (leg.stable and leg.rises))
        ]
        if not ahead:
            return path
        path.append(max(ahead, key=lambda leg: leg.stable and leg.rises))


class Gauge:
    """An expression along a path, or with `slope` its derivative by the control."""

    def __init__(self, path: list[Leg], expression: str, slope: bool) -> None:
        self._path, self._slope = path, slope
        self._problem = path[0].stretch.curve.problem
        self._field = self._problem.field.of(parse(expression))

    def reach(self, share: float) -> Reached:
        first = self._path[0]
        reference = self._value(first.stretch.curve.at(first.start.position))
        seen = np.array(
            [self._value(leg.stretch.curve.at(x)) for leg in self._path for x in leg.stretch.inner]
        )
        seen = seen[np.isfinite(seen)]
        # The median, since a slope has no bound at a fold.
        typical = np.median(np.abs(seen)) if seen.size else 0.0
        last = max((leg.end for leg in self._path), key=lambda knot: knot.point[-1])
        if not _NO_REFERENCE * typical < abs(reference) < np.inf:
            return Reached(np.nan, [], [], seen, last)
        found = Reached(reference, [], [], np.append(1, seen / reference), last)
        # Stable legs go first, so that they keep a place which lies at the end of one.
        for leg in sorted(self._path, key=lambda leg: not leg.stable):
            for knot in self._places(leg, reference, share):
                if not any(meet(knot, other) for other in found.stable + found.unstable):
                    (found.stable if leg.stable else found.unstable).append(knot)
        return found

    def _fraction(self, sample: Sample) -> tuple[float, float]:
        """The value as a numerator and a denominator, neither of which has a pole at a fold."""
        scale = self._problem.scale
        (level,), (gradient,) = self._field.linearise(sample.point * scale)
        if not self._slope:
            return level, 1.0
        change = np.where(sample.tangent == 0, 0.0, gradient * scale) @ sample.tangent
        return change, sample.tangent[-1] * scale[-1]

    def _value(self, sample: Sample) -> float:
        return float(np.divide(*self._fraction(sample)))

    def _places(self, leg: Leg, reference: float, share: float) -> list[Knot]:
        curve, first, last = leg.stretch.curve, leg.stretch.first, leg.stretch.last

        def test(sample: Sample) -> tuple[float, float]:
            above, below = self._fraction(sample)
            return above - share * reference * below, SIGN_NOISE * abs(above)

        def miss(position: float) -> float:
            return abs(self._value(curve.at(position)) / reference - share)

        found = [
            Knot(x, curve.at(x).point, "")
            for x in zeros(curve, test)
            if first.position - ON_EDGE < x < last.position + ON_EDGE and miss(x) < _MET
        ]
        found += [end for end in (first, last) if miss(end.position) < _MET_AT_END]
        return sorted(found, key=lambda knot: abs(knot.position - leg.start.position))
