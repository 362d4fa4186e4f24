"""The bifurcations along a curve.

Each is a zero of a test function, as in Kuznetsov, Elements of Applied Bifurcation Theory. For a
fold it is the control's part of the tangent; for a branch point, the determinant of the derivatives
bordered by the tangent; for a Hopf point, the product of the sums of pairs of eigenvalues.
A map has instead flips, where the product of the multipliers plus one is zero, and Neimark-Sacker
points, where that of the products of pairs of multipliers, less one, is.
A corner past which the states change at one value of the control is a fold too.
A knot's point is in scaled coordinates, control last.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np

from harvestlab.dynamics.continuation import small
from harvestlab.dynamics.continuation.curve import Curve, Sample
from harvestlab.dynamics.continuation.tolerances import (
    MOST_FACTORS,
    ON_EDGE,
    SAME_CROSSING,
    SAME_POINT,
    SIGN_NOISE,
)
from harvestlab.dynamics.continuation.zeros import changes, zeros
from harvestlab.dynamics.equilibria.hopf import critical_pair
from harvestlab.dynamics.equilibria.stability import critical_multiplier

_FOLD_AT_START = 1e-10  # the control's part of the tangent, where a loop's seam hides a sign change
_ZERO_COORDINATE = 1e-14  # a scaled coordinate this small is rounding, and is reported as zero
_LEAST_FREQUENCY = 1e-7  # of the largest eigenvalue: rounding splits a double zero by about 1e-8
_ON_AXIS = 1e-6  # of the frequency: a pair with a larger real part is not what zeroed the test
_ON_CIRCLE = 1e-6  # likewise for a multiplier's distance from the unit circle
_SINGULAR_NOISE = 1e-3  # in the tangent, where an eigenvalue has been lost in rounding
_UPRIGHT = 1e-8  # the control's part of the tangent; loose, as a zero eigenvalue must bear it out


@dataclass
class Knot:
    """A marked place on a curve. Besides the bifurcations, `kind` may be `range` or `region`
    (a bound), `stuck` (the curve could not be followed), `faded` (its stock became negligible) or
    empty."""

    position: float
    point: np.ndarray
    kind: str


def special_points(curve: Curve) -> list[Knot]:
    knots = [_crossing(curve, position) for position in zeros(curve, _crossing_test)]
    for position in _folds(curve):
        point = curve.at(position).point
        # The bent branch of a pitchfork also turns back, but there is only one point.
        if all(
            np.abs(point - knot.point).max() > SAME_CROSSING
            for knot in knots
            if knot.kind == "branch"
        ):
            knots.append(Knot(position, point, "fold"))
    tests = [("hopf", _hopf_test)]
    if curve.problem.discrete:
        tests = [("flip", _flip_test), ("neimark-sacker", _neimark_sacker_test)]
    knots += [
        Knot(position, curve.at(position).point, kind)
        for kind, test in tests
        if kind == "flip" or curve.problem.size > 1
        for position in zeros(curve, test)
        if _oscillation(curve.at(position)) == kind
    ]
    if curve.closed and abs(curve.samples[0].tangent[-1]) <= _FOLD_AT_START:
        knots.append(Knot(0.0, curve.samples[0].point, "fold"))
    knots += _unexplained(curve, knots)
    return [
        replace(knot, point=_tidied(curve, knot.point))
        for knot in knots
        if not _swings_below_zero(curve, knot)
    ]


def _swings_below_zero(curve: Curve, knot: Knot) -> bool:
    """Whether it is only an absent stock's ages that start to swing, where it can invade anyway.

    No real stock takes part in such a swing, and no stability changes.
    """
    absent = (np.abs(knot.point[:-1]) < SAME_POINT) & (curve.problem.low[:-1] == 0)
    if knot.kind not in ("flip", "neimark-sacker") or not absent.any():
        return False
    sample, problem = curve.at(knot.position), curve.problem
    own = problem.eigenvalues(sample.derivatives * np.append(absent, False) * absent[:, None])
    critical = sample.eigenvalues[critical_multiplier(sample.eigenvalues)]
    # The states that are present have been given zero eigenvalues, which are left out.
    own = own[np.argsort(np.abs(own))[(~absent).sum() :]]
    return bool(np.abs(own - critical).min() < _ON_CIRCLE and own.real.max() > -_ON_CIRCLE)


def _tidied(curve: Curve, point: np.ndarray) -> np.ndarray:
    """Exactly at zero, or at an end of the range, if only its error keeps it off."""
    point = point * (np.abs(point) > _ZERO_COORDINATE)
    for bound in (curve.problem.low[-1], curve.problem.high[-1]):
        if abs(point[-1] - bound) < ON_EDGE:
            point[-1] = bound
    return point


def growing(sample: Sample) -> int:
    """The number of unstable directions."""
    rates, noise = sample.growth
    return sum(rate > noise for rate in rates)


def stability(sample: Sample) -> str:
    if growing(sample):
        return "unstable"
    rates, noise = sample.growth
    critical = [not rate < -noise for rate in rates]
    if not any(critical):
        return "stable"
    return "neutral" if sample.eigenvalues[critical].imag.all() else "undetermined"


def _folds(curve: Curve) -> list[float]:
    """Where the curve turns back, or meets a stretch on which the control stands still."""
    found = [
        position
        for position in zeros(curve, _fold_test)
        if not all(_upright(curve.at(position + x)) for x in (-SAME_CROSSING, SAME_CROSSING))
    ]
    for sides in changes(curve, _upright, curve.positions.tolist()):
        # Only at a corner: a smooth curve may also come to look upright, through rounding.
        found += [x for x in sides if abs(curve.at(x).tangent[-1]) > _SINGULAR_NOISE]
    return found


def _singular(sample: Sample) -> bool:
    values = sample.eigenvalues
    return bool(small.least(np.abs(values)) <= SIGN_NOISE * small.largest(values))


def _upright(sample: Sample) -> bool:
    return abs(sample.tangent[-1]) <= _UPRIGHT and _singular(sample)


def _fold_test(sample: Sample) -> tuple[float, float]:
    return sample.tangent[-1], _SINGULAR_NOISE if _singular(sample) else SIGN_NOISE


def _crossing_test(sample: Sample) -> tuple[float, float]:
    return sample.orientation, sample.orientation_noise


def _hopf_test(sample: Sample) -> tuple[float, float]:
    """Zero where two eigenvalues sum to zero: a Hopf point, or a neutral saddle."""
    # In units of a typical rate, so that the product does not depend on the unit of time.
    values = sample.eigenvalues / sample.problem.typical_rate
    i, j = _pairs(len(values))
    return _product(values[i] + values[j], small.largest(values))


def _flip_test(sample: Sample) -> tuple[float, float]:
    multipliers = 1 + sample.eigenvalues
    return _product(multipliers + 1, small.largest(multipliers))


def _neimark_sacker_test(sample: Sample) -> tuple[float, float]:
    """Zero where two multipliers have a product of one, as they also do at a neutral saddle."""
    multipliers = 1 + sample.eigenvalues
    i, j = _pairs(len(multipliers))
    return _product(multipliers[i] * multipliers[j] - 1, small.largest(multipliers))


@cache
def _pairs(count: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(count, 1)


def _product(factors: np.ndarray, scale: float) -> tuple[float, float]:
    """A test with the sign and zeros of a real product, whose factors are rounded at `scale`."""
    sizes = np.abs(factors)
    sizes.sort()
    sign = np.sign(math.cos(sum(np.arctan2(factors.imag, factors.real).tolist())))
    clear = small.every(sizes > SIGN_NOISE * scale)
    return sign * math.prod(sizes[:MOST_FACTORS].tolist()), 0.0 if clear else np.inf


def _oscillation(sample: Sample) -> str:
    """The kind of point at which oscillations set in, if this is one."""
    values = sample.eigenvalues
    if sample.problem.discrete:
        multiplier = 1 + values[critical_multiplier(values)]
        if not abs(abs(multiplier) - 1) < _ON_CIRCLE:
            return ""
        if multiplier.imag > _LEAST_FREQUENCY:
            return "neimark-sacker"
        return "flip" if multiplier.real < 0 else ""
    value = values[critical_pair(values)]
    oscillates = value.imag > _LEAST_FREQUENCY * np.abs(values).max()
    return "hopf" if oscillates and abs(value.real) < _ON_AXIS * value.imag else ""


def _crossing(curve: Curve, position: float) -> Knot:
    point = curve.at(position).point
    refined = curve.problem.crossing_near(point)
    if refined is not None and np.abs(refined - point).max() < SAME_CROSSING:
        point = np.where(curve.free, refined, 0.0)
    return Knot(position, point, "branch")


def _unexplained(curve: Curve, knots: list[Knot]) -> list[Knot]:
    """Changes of stability that no test function sees: two eigenvalues at once, or a corner."""
    found: list[Knot] = []
    for step in pairwise(curve.positions.tolist()):
        if growing(curve.at(step[0])) == growing(curve.at(step[1])) or any(
            step[0] - SAME_POINT <= knot.position <= step[1] + SAME_POINT for knot in knots + found
        ):
            continue
        low, high = next(changes(curve, growing, step))
        if curve.problem.discrete:
            # At a corner the multiplier jumps, so it is read on the side where it is outside.
            outside = max(curve.at(low), curve.at(high), key=growing)
            rates, noise = curve.problem.growth(outside.eigenvalues)
            value = outside.eigenvalues[np.where(rates > noise, rates, np.inf).argmin()]
            kind = "neimark-sacker" if value.imag else "flip" if value.real < -1 else "branch"
        else:
            values = curve.at(high).eigenvalues
            kind = "hopf" if values[np.abs(values.real).argmin()].imag else "branch"
        found.append(Knot(high, curve.at(high).point, kind))
    return found
