"""One curve of equilibria, traced by pseudo-arclength steps and then readable anywhere."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harvestlab.dynamics.continuation.problem import EDGE, Problem

_LONGEST, _SHORTEST, _HOP = 0.02, 1e-11, 1e-9
_TURN = 0.12  # radians in one step
_MOST_STEPS = 20_000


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
    def orientation(self) -> float:
        """Changes sign where another branch crosses, or where a step has jumped to one."""
        with np.errstate(all="ignore"):
            return float(np.linalg.det(np.vstack([self.derivatives, self.tangent])))

    @property
    def orientation_noise(self) -> float:
        return 1e-14 * float(np.prod(np.linalg.norm(self.derivatives, axis=1)))


class Curve:
    """Positions along it are distances summed over the chords between its samples."""

    def __init__(self, problem: Problem, seed: np.ndarray) -> None:
        self.problem, self.free = problem, problem.free(seed)
        first = self._sample(seed, np.eye(len(seed))[-1])
        forward, ending = self._trace(first)
        self.closed = ending == "closed"
        backward, beginning = ([first], ending) if self.closed else self._trace(_reversed(first))
        self.samples = [*map(_reversed, backward[:0:-1]), *forward]
        self.stuck = (beginning == "stuck", ending == "stuck")
        self._points = np.array([sample.point for sample in self.samples])
        self._tangents = np.array([sample.tangent for sample in self.samples])
        chords = np.linalg.norm(np.diff(self._points, axis=0), axis=1)
        self.positions = np.append(0, np.cumsum(chords))
        self._known = dict(zip(self.positions.tolist(), self.samples, strict=True))

    def at(self, position: float) -> Sample:
        if position not in self._known:
            index = min(int(np.searchsorted(self.positions, position)), len(self.samples) - 1)
            index = max(index, 1)
            if self.positions[index] - self.positions[index - 1] < 10 * _HOP:
                nearer = 2 * position < self.positions[index] + self.positions[index - 1]
                return self.samples[index - nearer]
            guess = self.guess(np.array([position]))[0]
            normal = self._tangents[index - 1] + self._tangents[index]
            point = self.problem.correct(guess, normal, self.free)
            self._known[position] = self._sample(guess if point is None else point, normal)
        return self._known[position]

    def guess(self, positions: np.ndarray) -> np.ndarray:
        """Cubic interpolation between the samples."""
        index = np.clip(np.searchsorted(self.positions, positions), 1, len(self.samples) - 1)
        length = (self.positions[index] - self.positions[index - 1])[:, None]
        x = (positions - self.positions[index - 1])[:, None] / length
        start, chord = self._points[index - 1], self._points[index] - self._points[index - 1]
        early, late = (self._tangents[index - back] * length - chord for back in (1, 0))
        return start + x * chord + x * (1 - x) * ((1 - x) * early - x * late)

    def positions_of(self, points: np.ndarray, within: float = 3e-8) -> np.ndarray:
        """Where each point (a row) lies on the curve, or NaN if it does not."""
        found = np.full(len(points), np.nan)
        if len(self.samples) < 2:
            return np.where(np.abs(points - self._points).max(axis=1) < 1e-7, 0.0, found)
        from scipy.spatial import KDTree

        count = len(self.samples)
        dense = np.interp(np.linspace(0, count - 1, 16 * count), range(count), self.positions)
        distance, nearest = KDTree(self.guess(dense)).query(points)
        near = np.flatnonzero(distance < np.diff(dense).max() + 1e-7)
        position, wanted = dense[nearest[near]], points[near]
        for _ in range(3):
            here = self.guess(position)
            direction = (self.guess(position + 1e-9) - self.guess(position - 1e-9)) / 2e-9
            position = position + ((wanted - here) * direction).sum(axis=1)
            position = position.clip(0, self.positions[-1])
        gap = np.abs(self.guess(position) - wanted).max(axis=1)
        for index, place, apart in zip(near, position, gap, strict=True):
            # A cubic is good to a few digits only, so close calls go to the corrector.
            if within / 3 < apart < 1e-4:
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
        samples, length = [first], 1e-3
        while len(samples) < _MOST_STEPS:
            last = samples[-1]
            # Steps shrink towards zero in any coordinate, where fine detail tends to be.
            room = 0.3 * (np.abs(last.point) + 1e-4) / (np.abs(last.tangent) + 1e-300)
            length = min(length, _LONGEST * max(1, np.abs(last.point[:-1]).max() / 2), room.min())
            new = self._step(last, length) if length > _SHORTEST else self._round_corner(last)
            if new is None and length <= _SHORTEST:
                return samples, "edge" if self._leaving(last) else "stuck"
            if new is None:
                length /= 2
                continue
            if len(samples) > 3 and self._passes(last, new, first):
                return [*samples, first], "closed"
            samples.append(new)
            if self.problem.margin(new.point) < -100 * EDGE:
                return samples, "edge"
            length = max(length, _HOP) * (
                1.5 if new.tangent @ last.tangent > np.cos(_TURN / 2) else 1
            )
        return samples, "stuck"

    def _leaving(self, sample: Sample) -> bool:
        """Whether a curve that cannot go on has in effect reached the edge of the region."""
        point, problem = sample.point, self.problem
        return bool((np.minimum(point - problem.low, problem.high - point)[self.free] < 1e-7).any())

    def _step(self, last: Sample, length: float) -> Sample | None:
        guess = last.point + length * last.tangent
        point = self.problem.correct(guess, last.tangent, self.free)
        if point is None or np.linalg.norm(point - guess) > _TURN * length:
            return None
        if self.problem.has_fallen_to_zero(last.point, point, self.free):
            return None
        new = self._sample(point, last.tangent)
        if not np.isfinite(new.derivatives).all() or new.tangent @ last.tangent < np.cos(_TURN):
            return None
        if length > 1e-6 and not self._same_branch(last, new, length):
            return None
        if new.orientation * last.orientation < 0 and not self._absent_species_turns(last, new):
            share = last.orientation / (last.orientation - new.orientation)
            crossing = self.problem.crossing_near(last.point + share * (point - last.point))
            if crossing is None or np.linalg.norm(crossing - point) > 1.5 * length:
                return new if length < 1e-6 else None
            if not self.problem.is_root(crossing):
                return None  # two branches that only come close
        return new

    def _same_branch(self, last: Sample, new: Sample, length: float) -> bool:
        """Whether each end's tangent passes much nearer the other end than any second branch.

        The orientation is proportional to the distance to such a branch.
        """
        allowed = 0.3 * max(abs(last.orientation), abs(new.orientation))
        for start, end, sign in ((last, new, 1), (new, last, -1)):
            derivatives = self.problem.linearise(start.point + sign * length * start.tangent)[1]
            aimed = Sample(self.problem, end.point, end.tangent, derivatives)
            if abs(aimed.orientation - end.orientation) > allowed + end.orientation_noise:
                return False
        return True

    def _absent_species_turns(self, last: Sample, new: Sample) -> bool:
        absent = np.flatnonzero(~self.free)
        return bool(np.prod(last.derivatives[absent, absent] * new.derivatives[absent, absent]) < 0)

    def _round_corner(self, last: Sample) -> Sample | None:
        """Go on where `min`, `max` or `abs` puts a corner in the curve."""
        beyond = self._sample(last.point + _HOP * last.tangent, last.tangent).tangent
        if abs(beyond @ last.tangent) > np.cos(_TURN / 4):
            return None
        for direction in (beyond, -beyond):
            point = self.problem.correct(last.point + _HOP * direction, direction, self.free)
            if point is not None and np.linalg.norm(point - last.point) < 3 * _HOP:
                new = self._sample(point, direction)
                if new.tangent @ direction > np.cos(_TURN / 8):
                    return new
        return None

    def _passes(self, last: Sample, new: Sample, first: Sample) -> bool:
        chord, offset = new.point - last.point, first.point - last.point
        share = offset @ chord / (chord @ chord)
        if not 0 < share <= 1 or first.tangent @ new.tangent < np.cos(2 * _TURN):
            return False
        if np.linalg.norm(offset - share * chord) > _TURN * np.linalg.norm(chord):
            return False
        point = self.problem.correct(last.point + share * chord, chord, self.free)
        return point is not None and bool(np.abs(point - first.point).max() < 1e-8)


def _reversed(sample: Sample) -> Sample:
    return Sample(sample.problem, sample.point, -sample.tangent, sample.derivatives)
