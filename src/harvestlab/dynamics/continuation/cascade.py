"""The cycles of a map that are born at its flips, and those born at theirs in turn.

A cycle of period k is an equilibrium of k steps taken as one, so it is followed, and its own flips
are found, just as for a branch of equilibria (Kuznetsov, Elements of Applied Bifurcation Theory,
chapter 10). An orbit has a row for each step: the states, then the control, in the model's units.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from harvestlab.dynamics.continuation.curve import Curve, Sample
from harvestlab.dynamics.continuation.diagram import Stretch, knots_of
from harvestlab.dynamics.continuation.problem import Problem
from harvestlab.dynamics.continuation.special import special_points
from harvestlab.dynamics.continuation.tolerances import ON_EDGE
from harvestlab.dynamics.equilibria.field import Box
from harvestlab.dynamics.equilibria.hopf import lyapunov_sign
from harvestlab.dynamics.equilibria.iterated import Iterated
from harvestlab.dynamics.equilibria.stability import critical_multiplier

LONGEST_PERIOD = 16  # its flip is within about 0.1% of where a cascade ends
_MOST_FAMILIES = 40  # bounds the work where cycles double and halve again and again

# In scaled coordinates. A cycle's split is how far it is from repeating after half its period.
_FIRST_SPLITS = (1e-3, 1e-4, 1e-5)  # to try, until one is small enough for the eigenvector to guide
_STEP_PER_SPLIT = 0.25  # so that no step passes through the cycle of half the period
_SAME_FLIP = 0.01  # loose, since a family stops short of the flip that it shrinks to
_WIDEST = 3  # widths of the region beyond it: the cycle has far outgrown it

_FIRST_CORRECTIONS = 3  # taken on trust, since beside a flip Newton's steps do not shrink at once
_NEAR_BIRTH = 0.2  # a cycle is born with a multiplier of 1, and the first is within this of it
MOST_MULTIPLIER = 10_000  # no stock stays near such a cycle, and it is ever harder to follow


@dataclass
class Flip:
    orbit: np.ndarray
    sign: int  # -1 if the cycles born here attract, 1 if they repel, 0 if that is unclear


@dataclass
class Family:
    """Cycles of one period, in order from the flip at which they are born.

    `ending` is `range`, `region`, `halved` (at another flip), `repelling` or `stuck`.
    """

    orbits: list[np.ndarray] = field(default_factory=list)
    stable: list[bool] = field(default_factory=list)  # at a bifurcation, as just before it
    ending: str = "stuck"
    # Where a stable cycle is lost other than by a flip: the kind of point, and the control.
    losses: list[tuple[str, float]] = field(default_factory=list)


class Cascade:
    """Given the flips of equilibria, `flips` holds those of cycles."""

    def __init__(self, problem: Problem, flips: list[Flip]) -> None:
        self._problem, self._steps = problem, Iterated(problem.field, 1)
        self.families: list[Family] = []
        self.flips: list[Flip] = []
        self._waiting = [flip for flip in flips if flip.sign]
        while self._waiting and len(self.families) < _MOST_FAMILIES:
            self.families.append(self._follow(self._waiting.pop(0)))
        self.overflowed = bool(self._waiting)
        self.flips.sort(key=lambda flip: flip.orbit[0, -1])

    def _follow(self, flip: Flip) -> Family:
        problem = _CycleProblem(self._problem, self._steps.over(2 * len(flip.orbit)))
        orbit, direction = _widest(problem, flip.orbit)
        family = Family([np.tile(orbit, (2, 1))], [False])
        if (curve := _leave(problem, orbit[0] / problem.scale, direction)) is None:
            return family
        family.ending = curve.endings[1].replace("edge", "region")
        if problem.margin(seed := curve.samples[0].point) < -ON_EDGE:
            family.ending = "region" if problem.low[-1] <= seed[-1] <= problem.high[-1] else "range"
            return family
        for first, last in pairwise(knots_of(curve, special_points(curve))):
            stretch = Stretch(curve, first, last)
            stable = stretch.stability == "stable"
            if not family.orbits[1:]:
                family.stable[0] = stable
            elif stable != family.stable[-1] and first.kind != "flip":
                family.losses.append((first.kind, family.orbits[-1][0, -1]))
            points = [*(curve.at(position).point for position in stretch.inner), last.point]
            family.orbits += map(problem.orbit, points)
            family.stable += [stable] * len(points)
            if last.kind == "flip":
                self._note_flip(problem, family.orbits[-1])
            elif last.kind in ("range", "region"):
                family.ending = last.kind
                break
        if family.ending == "halved":
            self._close(family)
        return family

    def _note_flip(self, problem: "_CycleProblem", orbit: np.ndarray) -> None:
        sign = lyapunov_sign(problem.field, _widest(problem, orbit)[0][0], problem.scale)
        self.flips.append(Flip(orbit, sign))
        if sign and len(orbit) < LONGEST_PERIOD:
            self._waiting.append(self.flips[-1])

    def _close(self, family: Family) -> None:
        """End a family at the flip that it has shrunk to, which then needs none of its own."""
        last = family.orbits[-1]
        for index, flip in enumerate(self._waiting):
            apart = np.abs((flip.orbit - last[0]) / self._problem.scale).max(axis=1)
            if 2 * len(flip.orbit) == len(last) and apart.min() < _SAME_FLIP:
                family.orbits.append(np.tile(np.roll(flip.orbit, -apart.argmin(), 0), (2, 1)))
                family.stable.append(family.stable[-1])
                del self._waiting[index]
                return


class _CycleProblem(Problem):
    """The scales of the equilibria, in a region wide enough for the swings around them."""

    field: Iterated

    def __init__(self, equilibria: Problem, steps: Iterated) -> None:
        vars(self).update(vars(equilibria))
        box, wide = equilibria.box, equilibria.box.widened(_WIDEST)
        bounds = np.transpose([np.where(box.low < 0, wide.low, 0), wide.high])
        bounds[-1] = box.low[-1], box.high[-1]
        self.field, self.box = steps, Box(bounds)
        self._set_rows(self.scale[:-1])
        self.low, self.high = self.box.low / self.scale, self.box.high / self.scale

    def orbit(self, point: np.ndarray) -> np.ndarray:
        return self.field.orbit(point * self.scale)

    def splits(self, orbit: np.ndarray) -> np.ndarray:
        early, late = np.split(orbit / self.scale, 2)
        return np.abs(late - early).max(axis=1)


class _CycleCurve(Curve):
    problem: _CycleProblem

    def __init__(self, problem: _CycleProblem, seed: np.ndarray, heading: np.ndarray) -> None:
        self._least_split = problem.splits(problem.orbit(seed)).max() / 2
        super().__init__(problem, seed, heading)

    def _longest_step(self, last: Sample) -> float:
        split = self.problem.splits(self.problem.orbit(last.point))[0]
        return min(super()._longest_step(last), _STEP_PER_SPLIT * split)

    def _ending(self, last: Sample, new: Sample) -> str:
        orbit = self.problem.orbit(new.point)
        if ending := super()._ending(last, new):
            return ending
        if not (orbit[:, :-1] >= self.problem.box.low[:-1]).all():
            return "region"
        if self.problem.splits(orbit).max() < self._least_split:
            return "halved"
        return "repelling" if np.abs(new.eigenvalues).max() > MOST_MULTIPLIER else ""


def _widest(problem: _CycleProblem, orbit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A flipping orbit begun where it splits fastest, and the scaled direction of that split."""
    values, vectors = np.linalg.eig(problem.field.over(len(orbit)).jacobian(orbit[0]))
    carried = [vectors[:, critical_multiplier(values)].real]
    for point in orbit[:-1]:
        carried.append(problem.field.step.jacobian(point) @ carried[-1])
    directions = np.array(carried) / problem.scale[:-1]
    index = np.linalg.norm(directions, axis=1).argmax()
    direction = directions[index] / np.linalg.norm(directions[index])
    return np.roll(orbit, -index, axis=0), np.append(direction, 0)


def _leave(problem: _CycleProblem, start: np.ndarray, direction: np.ndarray) -> _CycleCurve | None:
    """The curve of doubled cycles, which leaves the flip along its eigenvector."""
    for split in _FIRST_SPLITS:
        guess = start + split * direction
        free = problem.free(guess)
        for _ in range(_FIRST_CORRECTIONS):
            changes, derivatives = problem.linearise(guess)
            matrix = np.vstack([derivatives[free[:-1]], direction])[:, free]
            if np.isfinite(matrix).all():
                guess[free] -= np.linalg.lstsq(matrix, np.append(changes[free[:-1]], 0))[0]
        seed = problem.correct(guess, direction, free)
        if seed is None or np.linalg.norm(seed - start) > 2 * split:
            continue
        values = problem.eigenvalues(problem.linearise(seed)[1])
        if np.abs(values).min() < _NEAR_BIRTH:
            return _CycleCurve(problem, seed, direction)
    return None
