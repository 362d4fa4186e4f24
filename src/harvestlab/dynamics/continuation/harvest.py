"""The largest yield that a diagram's stable equilibria give, and where yield ends.

Stable stretches are divided where the yield or its slope along the curve changes sign, so the
largest yield lies at the end of a stretch and only the ends need comparing. Points are in scaled
coordinates, control last; `yield_at` takes one point, or several as columns.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import sympy

from harvestlab.dynamics.continuation.curve import Sample
from harvestlab.dynamics.continuation.diagram import BIFURCATIONS, Diagram, Stretch
from harvestlab.dynamics.continuation.special import Knot
from harvestlab.dynamics.continuation.tolerances import SAME_POINT, SIGN_NOISE
from harvestlab.dynamics.continuation.zeros import zeros

# Of limits with the same yield the first is reported: a constant catch peaks at its fold.
_PRECEDENCE = ("fold", "hopf", "peak", "branch")

_SAME_YIELD = 1e-12  # relative: yields this close differ by rounding, and precedence decides
_FLAT_SLOPE = 1e-9  # relative to the yield: a range that ends on so flat a slope ends at a peak
_CONTROL_DECIMALS = 9  # scaled controls that agree to so many tie, and precedence decides


@dataclass
class Harvest:
    best: Knot | None  # None if nothing is stable
    collapse: Knot | None
    tipping: Knot | None  # where the stable branch that holds the MSY ends, as the control rises


def yield_at(diagram: Diagram, expression: str, points: np.ndarray) -> np.ndarray:
    field = diagram.problem.field
    return field.model.evaluate([expression], field.values(diagram.unscaled(points)))[0]


def assess(diagram: Diagram, expression: str) -> Harvest:
    """Also divides the diagram's stable stretches at their peaks, so that those become rows."""
    problem = diagram.problem
    field = problem.field
    function = field.with_gradient(sympy.Matrix([field.symbolic.expression(expression)]))

    def slope(sample: Sample) -> tuple[float, float]:
        gradient = field.apply(function, sample.point * problem.scale)[1][0] * problem.scale
        parts = np.where(sample.tangent == 0, 0.0, gradient) * sample.tangent
        return parts.sum(), SIGN_NOISE * np.abs(parts).sum()

    def level(sample: Sample) -> tuple[float, float]:
        return field.apply(function, sample.point * problem.scale)[0][0], 0.0

    def value(knot: Knot) -> float:
        return float(np.nan_to_num(yield_at(diagram, expression, knot.point), nan=-np.inf))

    for branch in diagram.branches:
        branch[:] = [part for stretch in branch for part in _divide(stretch, slope, level)]
    stable = [stretch for stretch in diagram.stretches if stretch.stability == "stable"]
    if not stable:
        return Harvest(None, None, None)
    ends = [(knot, stretch) for stretch in stable for knot in (stretch.first, stretch.last)]
    most = max(value(knot) for knot, _ in ends)
    tied = [end for end in ends if value(end[0]) >= most - _SAME_YIELD * abs(most)]
    best = min(tied, key=lambda end: (_rank(end[0]), end[0].point[-1]))[0]
    if best.kind == "range":
        final_slope = slope(tied[0][1].curve.at(best.position))[0]
        if abs(final_slope) < _FLAT_SLOPE * abs(most):
            best = replace(best, kind="peak")
    giving = [
        knot for knot, stretch in ends if yield_at(diagram, expression, stretch.middle.point) > 0
    ]
    last = max(
        giving,
        key=lambda knot: (round(knot.point[-1], _CONTROL_DECIMALS), -_rank(knot)),
        default=None,
    )
    # Yield that lasts to the end of the range has not collapsed, unless it ends just there.
    if last and last.point[-1] > problem.high[-1] - SAME_POINT and last.kind not in BIFURCATIONS:
        last = None
    return Harvest(best, last, _tipping(best, stable))


def _rank(knot: Knot) -> int:
    return _PRECEDENCE.index(knot.kind) if knot.kind in _PRECEDENCE else len(_PRECEDENCE)


def _divide(stretch: Stretch, *tests: Callable[[Sample], tuple[float, float]]) -> list[Stretch]:
    if stretch.stability != "stable":
        return [stretch]
    curve, knots = stretch.curve, [stretch.first, stretch.last]
    for kind, test in zip(("peak", "zero"), tests, strict=True):
        knots += [
            Knot(position, curve.at(position).point, kind)
            for position in zeros(curve, test)
            if stretch.first.position < position < stretch.last.position
            and all(abs(position - knot.position) > SAME_POINT for knot in knots)
        ]
    knots.sort(key=lambda knot: knot.position)
    return [Stretch(curve, first, last) for first, last in pairwise(knots)]


def _tipping(start: Knot, stable: list[Stretch]) -> Knot | None:
    here = start
    for _ in stable:
        spans = [sorted((s.first, s.last), key=lambda knot: knot.point[-1]) for s in stable]
        onward = [high for low, high in spans if np.abs(low.point - here.point).max() < SAME_POINT]
        if not onward or here.kind in ("fold", "hopf"):
            break
        here = onward[0]
    return here if here.kind in ("fold", "hopf") else None
