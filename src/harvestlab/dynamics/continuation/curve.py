"""One curve of equilibria, traced by pseudo-arclength steps and then readable anywhere.

Each step predicts along the tangent and corrects by Newton's method on the plane normal to it, as
in Allgower and Georg, Numerical Continuation Methods. A step that fails, turns sharply or may have
jumped to another branch is halved. Points and tangents are in the scaled coordinates of `Problem`,
control last. Arrays of them have one per row, in order from one end of the curve to the other.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harvestlab.dynamics.continuation import small
from harvestlab.dynamics.continuation.problem import Problem, free_part
from harvestlab.dynamics.continuation.tolerances import MOST_FACTORS, ON_EDGE
from harvestlab.dynamics.equilibria.tolerances import LARGE_MODEL, TINY

# The length of a step.
_FIRST_STEP = 1e-3  # cautious, as nothing is yet known of the curvature
_LONGEST = 0.02  # gives some fifty samples or more across the control's range
_LARGE_STATE = 2  # past this, the longest step grows in proportion to the largest state
_SHORTEST = 1e-11  # if even this fails, the curve has a corner or an end
_GROWTH = 1.5  # after a step that turned little
_TURN = 0.12  # radians in one step: keeps the cubic between samples close to the curve
_LARGEST_CHANGE = 0.3  # of a coordinate in one step, as a share of its size
_LEAST_SIZE = 1e-4  # added to that size, so that a coordinate can still pass through zero

# Staying on one branch.
_SHORTEST_CHECKED = 1e-6  # a shorter step is trusted, so that the checks cannot stall the curve
_CROSSING_REACH = 1.5  # in steps: a crossing further off is not one that this step passed
_ORIENTATION_CHANGE = 0.3  # between tangent and curve, as a share; more means a branch is near
_DETERMINANT_NOISE = 1e-14  # relative, for a well-conditioned matrix: some tens of rounding errors

# Corners.
_HOP = 1e-9  # clears a corner that the shortest step has failed at
_LONGEST_HOP = 3 * _HOP  # a corrected point further off is not the corner's other side
_SHORTEST_CHORD = 10 * _HOP  # a shorter one may span a corner, and is not interpolated
_LEAST_CORNER = _TURN / 4  # radians: with less of a bend, something else stopped the curve
_TURN_AFTER_CORNER = _TURN / 8  # radians: the other side must run as the hop predicted

# Ends.
_MOST_STEPS = 20_000  # in each direction, for a curve that neither closes nor leaves
_OVERSHOOT = 100 * ON_EDGE  # far enough outside for the crossing of the bound to be a clear one
_NEAR_EDGE = 1e-7  # a curve that stalls this near a bound has reached it
_LEAST_LOOP = 3  # samples to pass before testing for a return, lest the start count as one
_CLOSED = 1e-8  # how near its start a loop must return; above the corrector's error

# Finding a point on the curve.
_ON_CURVE = 3e-8  # the usual distance within which a point lies on it
_NEAR_SAMPLE = 1e-7  # allows for the error in two solutions for the same point
_GUESSES_PER_SAMPLE = 16  # so that the nearest guess is a good start for projecting
_PROJECTIONS = 3  # steps along the tangent from that guess
_DIFFERENCE_STEP = 1e-9  # for the cubic's direction, which needs few digits
_CUBIC_ERROR = 1e-4  # a point further than this from the cubic is not on the curve
_CLEAR_MARGIN = 3  # and one this many times nearer than asked is on it, without correcting


@dataclass
class Sample:
    problem: Problem
    point: np.ndarray
    tangent: np.ndarray
    derivatives: np.ndarray

    @cached_property
    def eigenvalues(self) -> np.ndarray:
        return self.problem.eigenvalues(self.derivatives)

    @cached_property
    def growth(self) -> tuple[list[float], float]:
        rates, noise = self.problem.growth(self.eigenvalues)
        return rates.tolist(), float(noise)

    @cached_property
    def orientation(self) -> float:
        """Changes sign where another branch crosses, or where a step has jumped to one."""
        return _orientation(self.derivatives, self.tangent)

    @cached_property
    def orientation_noise(self) -> float:
        if not abs(self.orientation) > 0:
            return 0.0
        matrix = small.bordered(self.derivatives, self.tangent)
        rows = matrix / np.abs(matrix).max(axis=1, keepdims=True)
        least = small.singular_values(rows)[-1]
        return _DETERMINANT_NOISE * abs(self.orientation) / (least + TINY)


class Curve:
    """Positions along it are distances summed over the chords between its samples.

    It is traced both ways from the seed, or given a `heading`, only that way.
    """

    def __init__(
        self, problem: Problem, seed: np.ndarray, heading: np.ndarray | None = None
    ) -> None:
        self.problem, self.free = problem, problem.free(seed)
        first = self._sample(seed, np.eye(len(seed))[-1] if heading is None else heading)
        forward, ending = self._trace(first)
        self.closed = ending == "closed"
        backward, beginning = [first], "closed" if self.closed else ""
        if heading is None and not self.closed:
            backward, beginning = self._trace(_reversed(first))
        self.samples = [*map(_reversed, backward[:0:-1]), *forward]
        self.endings = (beginning, ending)
        self.points = np.array([sample.point for sample in self.samples])
        self.tangents = np.array([sample.tangent for sample in self.samples])
        chords = np.linalg.norm(np.diff(self.points, axis=0), axis=1)
        self.positions = np.append(0, np.cumsum(chords))
        self._known = dict(zip(self.positions.tolist(), self.samples, strict=True))

    def at(self, position: float) -> Sample:
        if position not in self._known:
            index = max(min(bisect_left(self.positions, position), len(self.samples) - 1), 1)
            if self.positions[index] - self.positions[index - 1] < _SHORTEST_CHORD:
                nearer = 2 * position < self.positions[index] + self.positions[index - 1]
                return self.samples[index - nearer]
            guess = self._cubic(index, position)
            normal = self.tangents[index - 1] + self.tangents[index]
            point = self.problem.correct(guess, normal, self.free)
            self._known[position] = self._sample(guess if point is None else point, normal)
        return self._known[position]

    def guess(self, positions: np.ndarray) -> np.ndarray:
        index = np.clip(np.searchsorted(self.positions, positions), 1, len(self.samples) - 1)
        return self._cubic(index, positions)

    def _cubic(self, index: int | np.ndarray, positions: float | np.ndarray) -> np.ndarray:
        """Hermite interpolation, which matches a sample and the one before, and their tangents."""
        length = (self.positions[index] - self.positions[index - 1])[..., None]
        x = (positions - self.positions[index - 1])[..., None] / length
        start, chord = self.points[index - 1], self.points[index] - self.points[index - 1]
        early, late = (self.tangents[index - back] * length - chord for back in (1, 0))
        return start + x * chord + x * (1 - x) * ((1 - x) * early - x * late)

    def positions_of(self, points: np.ndarray, within: float = _ON_CURVE) -> np.ndarray:
        """Where each point (a row) lies on the curve, or NaN if it does not."""
        found = np.full(len(points), np.nan)
        if len(self.samples) < 2 or not len(points):
            return np.where(np.abs(points - self.points[0]).max(axis=1) < _NEAR_SAMPLE, 0.0, found)
        from scipy.spatial import KDTree

        count = len(self.samples)
        indices = np.linspace(0, count - 1, _GUESSES_PER_SAMPLE * count)
        dense = np.interp(indices, range(count), self.positions)
        reach = np.diff(dense).max() + _NEAR_SAMPLE
        distance, nearest = KDTree(self.guess(dense)).query(points, distance_upper_bound=reach)
        near = np.flatnonzero(distance < reach)
        if not near.size:
            return found
        position, wanted = dense[nearest[near]], points[near]
        for _ in range(_PROJECTIONS):
            here = self.guess(position)
            ahead = self.guess(position + _DIFFERENCE_STEP)
            behind = self.guess(position - _DIFFERENCE_STEP)
            direction = (ahead - behind) / (2 * _DIFFERENCE_STEP)
            position = position + ((wanted - here) * direction).sum(axis=1)
            length = self.positions[-1]
            position = position % length if self.closed else position.clip(0, length)
        gap = np.abs(self.guess(position) - wanted).max(axis=1)
        for index, place, apart in zip(near, position, gap, strict=True):
            # A cubic is good to a few digits only, so close calls go to the corrector.
            if within / _CLEAR_MARGIN < apart < _CUBIC_ERROR:
                sample = self.at(float(place))
                offset = points[index] - sample.point
                along = offset @ sample.tangent
                apart = np.abs(offset - along * sample.tangent).max() + along**2
            if apart < within:
                found[index] = place
        return found

    def _sample(self, point: np.ndarray, like: np.ndarray) -> Sample:
        derivatives = self.problem.linearise(point)[1]
        tangent = self.problem.tangent(derivatives, self.free, like)
        return Sample(self.problem, point, tangent, derivatives)

    def _trace(self, first: Sample) -> tuple[list[Sample], str]:
        samples, length = [first], _FIRST_STEP
        while len(samples) < _MOST_STEPS:
            last = samples[-1]
            length = min(length, self._longest_step(last))
            new = self._step(last, length) if length > _SHORTEST else self._round_corner(last)
            if new is None and length <= _SHORTEST:
                return samples, "edge" if self._leaving(last) else "stuck"
            if new is None:
                length /= 2
                continue
            if len(samples) > _LEAST_LOOP and self._passes(last, new, first):
                return [*samples, first], "closed"
            samples.append(new)
            if ending := self._ending(last, new):
                return samples, ending
            turned_little = new.tangent.dot(last.tangent) > math.cos(_TURN / 2)
            length = max(length, _HOP) * (_GROWTH if turned_little else 1)
        return samples, "stuck"

    def _longest_step(self, last: Sample) -> float:
        # Steps shrink towards zero in any coordinate, where fine detail tends to be.
        room = _LARGEST_CHANGE * (np.abs(last.point) + _LEAST_SIZE) / (np.abs(last.tangent) + TINY)
        longest = _LONGEST * max(1, small.largest(last.point[:-1]) / _LARGE_STATE)
        if self.problem.size > LARGE_MODEL:
            # Many ages moving together make a long curve, though none of them goes far.
            longest /= np.abs(last.tangent).max()
        return float(min(longest, small.least(room)))

    def _ending(self, last: Sample, new: Sample) -> str:
        """Why the curve goes no further than this step, if it does not."""
        if self.problem.margin(new.point) < -_OVERSHOOT:
            return "edge"
        return "faded" if self.problem.has_faded(last.point, new.point) else ""

    def _leaving(self, sample: Sample) -> bool:
        """Whether a curve that cannot go on has in effect reached the edge of the region."""
        point, problem = sample.point, self.problem
        margins = np.minimum(point - problem.low, problem.high - point)
        return bool((margins[self.free] < _NEAR_EDGE).any())

    def _step(self, last: Sample, length: float) -> Sample | None:
        guess = last.point + length * last.tangent
        point = self.problem.correct(guess, last.tangent, self.free)
        if point is None or small.norm(point - guess) > _TURN * length:
            return None
        if self.problem.has_fallen_to_zero(last.point, point, self.free):
            return None
        new = self._sample(point, last.tangent)
        defined = small.finite(free_part(new.derivatives, self.free))
        if not defined or new.tangent.dot(last.tangent) < math.cos(_TURN):
            return None
        if length > _SHORTEST_CHECKED and not self._same_branch(last, new, length):
            return None
        if new.orientation * last.orientation < 0 and not self._absent_species_turns(last, new):
            share = last.orientation / (last.orientation - new.orientation)
            crossing = self.problem.crossing_near(last.point + share * (point - last.point))
            if crossing is None or np.linalg.norm(crossing - point) > _CROSSING_REACH * length:
                return new if length < _SHORTEST_CHECKED else None
            if not self.problem.is_root(crossing):
                return None  # two branches that only come close
        return new

    def _same_branch(self, last: Sample, new: Sample, length: float) -> bool:
        """Whether each end's tangent passes much nearer the other end than any second branch.

        The orientation is proportional to the distance to such a branch.
        """
        allowed = _ORIENTATION_CHANGE * max(abs(last.orientation), abs(new.orientation))
        for start, end, sign in ((last, new, 1), (new, last, -1)):
            derivatives = self.problem.linearise(start.point + sign * length * start.tangent)[1]
            excess = abs(_orientation(derivatives, end.tangent) - end.orientation) - allowed
            if excess > 0 and excess > end.orientation_noise:
                return False
        return True

    def _absent_species_turns(self, last: Sample, new: Sample) -> bool:
        absent = np.ix_(*2 * [np.flatnonzero(~self.free)])
        signs = np.linalg.slogdet([last.derivatives[absent], new.derivatives[absent]]).sign
        return bool(signs.prod() < 0)

    def _round_corner(self, last: Sample) -> Sample | None:
        """Go on where `min`, `max` or `abs` puts a corner in the curve."""
        beyond = self._sample(last.point + _HOP * last.tangent, last.tangent).tangent
        if abs(beyond @ last.tangent) > np.cos(_LEAST_CORNER):
            return None
        for direction in (beyond, -beyond):
            point = self.problem.correct(last.point + _HOP * direction, direction, self.free)
            if point is not None and np.linalg.norm(point - last.point) < _LONGEST_HOP:
                new = self._sample(point, direction)
                fallen = self.problem.has_fallen_to_zero(last.point, point, self.free)
                if not fallen and new.tangent @ direction > np.cos(_TURN_AFTER_CORNER):
                    return new
        return None

    def _passes(self, last: Sample, new: Sample, first: Sample) -> bool:
        chord, offset = new.point - last.point, first.point - last.point
        share = offset.dot(chord) / chord.dot(chord)
        if not 0 < share <= 1 or first.tangent @ new.tangent < np.cos(2 * _TURN):
            return False
        if np.linalg.norm(offset - share * chord) > _TURN * np.linalg.norm(chord):
            return False
        point = self.problem.correct(last.point + share * chord, chord, self.free)
        return point is not None and bool(np.abs(point - first.point).max() < _CLOSED)


def _orientation(derivatives: np.ndarray, tangent: np.ndarray) -> float:
    """The determinant, with all but the smallest singular values divided out."""
    matrix = small.bordered(derivatives, tangent)
    if not small.finite(matrix):
        return np.nan
    if len(matrix) <= MOST_FACTORS:
        return small.determinant(matrix)
    sign, log = np.linalg.slogdet(matrix)
    if sign:
        log -= np.log(small.singular_values(matrix)[:-MOST_FACTORS] + TINY).sum()
    return float(sign * np.exp(log))


def _reversed(sample: Sample) -> Sample:
    return Sample(sample.problem, sample.point, -sample.tangent, sample.derivatives)
