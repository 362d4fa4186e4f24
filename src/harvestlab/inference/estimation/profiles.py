"""Profile-likelihood intervals for any quantity that follows from the parameters.

The interval is the one that Venzon and Moolgavkar (1988) compute, though it is found here by
walking along the profile and not by their iteration. A penalty pulls the quantity towards a target.
Whatever value it then takes, the fit is the best one with that value, and so is on the profile.

Quantity i has walk 2i downwards and walk 2i + 1 upwards, so `walk ^ 1` is the opposite one. A
"level" is the quantity: logged, or as it is if it may reach zero, or by asinh if it has a scale. An
"excess" is the negative log-likelihood above its minimum. Arrays have a column per walk. In
`inside`, `outside` and `last`, row 0 is the level, row 1 the excess, and the rest are the point.
"""

from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from harvestlab.inference.estimation.optimise import minimise
from harvestlab.inference.estimation.problem import Evaluation, Problem

CUTOFF = 1.920729410347062  # half the 95% point of chi-squared with one degree of freedom
_DRAWN_TO = 3.5  # the excess at which a walk stops, so that the curve is seen to pass the cutoff

# Distances in level, where 0.02 is about 2% of a logged quantity.
_FIRST_STEP = 0.02  # short beside most intervals; later steps adapt
_LONGEST_STEP = 1.0  # a factor of e, so that the last fit is still a useful start
_LONGEST_WALK = 15  # a factor of three million; a profile still low there has no end

# The step adapts to the rise in excess, to put several points below the cutoff.
_STEEP_RISE, _SHORTEN = 1.2, 0.3  # a steeper step is tried again, shorter
_GENTLE_RISE, _LENGTHEN = 0.25, 1.8  # a gentler one is followed by a longer
_MOST_SHORTENING = 20  # at the first step over this, a steep rise is taken to be real
_MOST_EXTRAPOLATION = 10  # times the last move, in guessing the next point after a small gain
_BLOCKED = 1e-4  # of the step; a walk that gains less cannot move the quantity any farther
_MOST_STEPS = 70  # ends a walk that creeps

_PULL = 4  # the penalty's residual for missing the target by one first step
_ITERATIONS = 60  # fewer than a search has, since most fits start beside their answer
_SKETCH_STEPS, _SKETCH_ITERATIONS = 12, 25  # enough to show that a profile is flat
_NARROWINGS = 5  # few are needed, as the interpolation is nearly exact
_LARGEST_EXCESS = 1e6  # keeps the interpolation moving where the fit outside has failed
_FILL_POINTS = 6  # on each side of the optimum; they only smooth the drawn curve

# Looking past each end for other plausible parameters.
_PROBE_ROUNDS = 3  # each may move an end, which must then be probed in turn
_PROBE_STARTS = 4  # random points for each target
_FAR_PROBES = (0.5, 2)  # in level: factors of about 1.6 and 7 beyond the end
_END_RESOLUTION = 10  # a point within the first step over this of an end is that same end

# Differences in excess that may be no more than unfinished fitting.
_BETTER_FIT = 1e-4  # a fit must beat the best by this to replace it
_SAME_CURVE = 0.02  # a point this little above another walk is still drawn


@dataclass
class Profile:
    ends: list[float]  # NaN where the data set no limit
    curve: list[tuple[float, float]]  # values, and their excess negative log-likelihood
    resting: list[list[str]]  # for each end, the parameters that are on the user's bounds there


class Profiler:
    """Walks outwards from the optimum in both directions for all the quantities at once."""

    def __init__(
        self, problem: Problem, best: np.ndarray, names: list[str], sketch: bool = False
    ) -> None:
        """A `sketch` takes a short walk for the curves, and gives no ends."""
        self._steps = _SKETCH_STEPS if sketch else _MOST_STEPS
        self._iterations = _SKETCH_ITERATIONS if sketch else _ITERATIONS
        self.problem, self.names = problem, names
        found = problem.evaluate(best)
        self.minimum = found.cost[0]
        self.estimates = {name: value[0] for name, value in problem.quantities(found).items()}
        linear = dict(zip(problem.free, problem.is_linear, strict=True))
        self.logged = np.repeat([self.estimates[n] > 0 and not linear.get(n) for n in names], 2)
        self.scale = np.repeat([problem.scales.get(name, np.nan) for name in names], 2)
        self.logged &= np.isnan(self.scale)
        self.sign = np.tile([-1, 1], len(names))
        walks = np.arange(len(self.sign))
        self.origin = self._level(problem.evaluate(best.repeat(len(walks), 1)), walks)
        # Sharp data make a narrow profile, which needs short steps and a stiff pull.
        self.first_step = min(_FIRST_STEP, problem.sharpness(found))
        # For each quantity, the levels and excesses along every walk taken.
        self._trails: list[list[list[tuple[float, float]]]] = [[] for _ in names]
        self.lowest = (self.minimum, best)
        self._plausible = [best]  # every point met that is within the cutoff
        crossed, last = self._walk(best.repeat(len(walks), 1), walks)
        if sketch:
            self.profiles = self._collect(
                np.full(len(walks), np.nan), np.zeros_like(last[2:], bool)
            )
            return
        self._fill_in(np.flatnonzero(crossed), best, last)
        # The plausible parameters can lie in several pieces, which a walk does not connect.
        for _ in range(_PROBE_ROUNDS):
            self._probe(np.flatnonzero(crossed), last)
            starts, beyond = self._farthest(last[0])
            if not (again := np.flatnonzero(crossed & beyond)).size:
                break
            crossed[again], last[:, again] = (x[..., again] for x in self._walk(starts, again))
            self._walk(starts[:, walks ^ 1], again ^ 1)  # and back, to complete the curve
        self.profiles = self._collect(*self._ends(crossed, last))

    def _fill_in(self, walks: np.ndarray, best: np.ndarray, last: np.ndarray) -> None:
        """More points between the optimum and each end, for a smooth curve."""
        if walks.size:
            shares = np.arange(1, _FILL_POINTS + 1) / (_FILL_POINTS + 1)
            walks, share = np.tile(walks, _FILL_POINTS), np.repeat(shares, len(walks))
            targets = self.origin[walks] + share * (last[0, walks] - self.origin[walks])
            _, reached, risen = self._fit(walks, targets, [best + share * (last[2:, walks] - best)])
            for k in np.flatnonzero(risen < CUTOFF):
                self._trails[walks[k] // 2][0].append((reached[k], risen[k]))

    def _probe(self, walks: np.ndarray, last: np.ndarray) -> None:
        """Fit from scattered starts at values just beyond each end, and far beyond."""
        if walks.size:
            distances = [self.first_step, *_FAR_PROBES]
            walks, distance = np.tile(walks, len(distances)), np.repeat(distances, len(walks))
            random = np.random.default_rng(0)
            starts = [self.problem.scattered(random, len(walks)) for _ in range(_PROBE_STARTS)]
            self._fit(walks, last[0, walks] + self.sign[walks] * distance, starts)

    def _farthest(self, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The farthest plausible point in each walk's direction, and if it passes the end."""
        points = np.hstack(self._plausible)
        found = self.problem.evaluate(points)
        levels = [self._level(found, np.full(points.shape[1], walk)) for walk in range(len(ends))]
        past = np.nan_to_num((np.array(levels) - ends[:, None]) * self.sign[:, None], nan=-np.inf)
        # A ratio that has passed through infinity comes back with the other sign, far from its end.
        derived = np.repeat([name not in self.problem.free for name in self.names], 2)
        one_sided = derived & ~np.isnan(self.scale) & (ends * self.origin > 0)
        past[one_sided[:, None] & (np.array(levels) * ends[:, None] < 0)] = -np.inf
        return points[:, past.argmax(axis=1)], past.max(axis=1) > self.first_step / _END_RESOLUTION

    def _level(self, found: Evaluation, walks: np.ndarray) -> np.ndarray:
        quantities = self.problem.quantities(found)
        table = np.array([quantities[name] for name in self.names])
        values = table[walks // 2, np.arange(len(walks))]
        scale = self.scale[walks]
        values = np.where(np.isnan(scale), values, np.arcsinh(values / scale))
        return np.where(self.logged[walks], np.log(values), values)

    def _fit(
        self, walks: np.ndarray, targets: np.ndarray, starts: list[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The points, the levels reached and their excess, each the best from several starts."""
        owners, wanted = np.tile(walks, len(starts)), np.tile(targets, len(starts))
        weight = _PULL / self.first_step

        def pull(found: Evaluation, fits: np.ndarray) -> np.ndarray:
            return weight * (self._level(found, owners[fits]) - wanted[fits])

        fits = minimise(self.problem, np.hstack(starts), pull=pull, iterations=self._iterations)
        best_start = fits.cost.reshape(len(starts), -1).argmin(axis=0)
        chosen = best_start * len(walks) + np.arange(len(walks))
        points = fits.points[:, chosen]
        found = self.problem.evaluate(points)
        cost = np.nan_to_num(found.cost, nan=np.inf)
        if cost.min() < self.lowest[0] - _BETTER_FIT:
            self.lowest = (cost.min(), points[:, [cost.argmin()]])
        self._plausible.append(points[:, cost < self.minimum + CUTOFF])
        return points, self._level(found, walks), cost - self.minimum

    def _walk(self, points: np.ndarray, live: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Whether each walk crossed the cutoff, and its level, excess and point there."""
        count, found = points.shape[1], self.problem.evaluate(points)
        level, excess = self._level(found, np.arange(count)), found.nll - self.minimum
        drift, step = np.zeros_like(points), np.full(count, self.first_step)
        inside, outside = (np.vstack([level, excess, points]) for _ in range(2))
        crossed = np.zeros(count, dtype=bool)
        trails = {walk: [(level[walk], excess[walk])] for walk in live}
        for walk, trail in trails.items():
            self._trails[walk // 2].append(trail)
        for _ in range(self._steps):
            here = points[:, live]
            new, reached, risen = self._fit(
                live,
                level[live] + self.sign[live] * step[live],
                [here, here + drift[:, live] * step[live]],
            )
            gained, rise = (reached - level[live]) * self.sign[live], risen - excess[live]
            # A sudden rise may be a fit that lost the valley, so try shorter steps.
            hasty = (rise > _STEEP_RISE) & (step[live] > self.first_step / _MOST_SHORTENING)
            step[live] *= np.where(hasty, _SHORTEN, np.where(rise < _GENTLE_RISE, _LENGTHEN, 1))
            step = step.clip(max=_LONGEST_STEP)
            for k in np.flatnonzero(~hasty):
                walk, state = live[k], [reached[k], risen[k], *new[:, k]]
                advance = max(gained[k], step[walk] / _MOST_EXTRAPOLATION)
                drift[:, walk] = (new[:, k] - points[:, walk]) / advance
                points[:, walk], level[walk], excess[walk] = new[:, k], reached[k], risen[k]
                trails[walk].append((reached[k], risen[k]))
                if not crossed[walk]:
                    crossed[walk] = risen[k] > CUTOFF
                    (outside if crossed[walk] else inside)[:, walk] = state
            blocked = (gained < _BLOCKED * step[live]) & ~hasty
            in_reach = np.abs(level - self.origin)[live] < _LONGEST_WALK
            live = live[~blocked & (excess[live] < _DRAWN_TO) & in_reach]
            if not live.size:
                break
        self._narrow(np.flatnonzero(crossed), inside, outside)
        return crossed, np.where(crossed, self._crossing(inside, outside), inside)

    def _narrow(self, walks: np.ndarray, inside: np.ndarray, outside: np.ndarray) -> None:
        """Close in on the cutoff by false position, updating `inside` and `outside` in place."""
        for _ in range(_NARROWINGS if walks.size else 0):
            guess = self._crossing(inside, outside)[:, walks]
            # The penalty falls short of its target by the profile's slope over its stiffness.
            slope = (outside[1] - inside[1])[walks] / (outside[0] - inside[0])[walks]
            targets = guess[0] + np.nan_to_num(slope) * (self.first_step / _PULL) ** 2
            new, reached, risen = self._fit(walks, targets, [guess[2:], inside[2:, walks]])
            state, beyond = np.vstack([reached, risen, new]), risen > CUTOFF
            outside[:, walks[beyond]], inside[:, walks[~beyond]] = (
                state[:, beyond],
                state[:, ~beyond],
            )

    def _crossing(self, inside: np.ndarray, outside: np.ndarray) -> np.ndarray:
        """Interpolates in the root of the excess, which is linear where a profile is a parabola."""
        near, far = np.sqrt(inside[1].clip(0)), np.sqrt(outside[1].clip(0, _LARGEST_EXCESS))
        share = np.nan_to_num((CUTOFF**0.5 - near) / (far - near)).clip(0, 1)
        return inside + (outside - inside) * share

    def _ends(self, crossed: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The level at each end, and which parameters rest on the user's bounds there."""
        # An end that leans on the search's own limits was not set by the data.
        touching = self.problem.at_bounds(last[2:])
        own = [name not in self.problem.user_bounds for name in self.problem.free]
        leaning = touching[own].any(axis=0)
        by_user = np.asarray(touching.any(axis=0) & ~leaning)
        return np.where((crossed | by_user) & ~leaning, last[0], np.nan), touching & by_user

    def _natural(self, walk: int, level: Any) -> Any:
        if np.isnan(self.scale[walk]):
            return np.exp(level) if self.logged[walk] else np.asarray(level)
        return self.scale[walk] * np.sinh(level)

    def _collect(self, ends: np.ndarray, resting: np.ndarray) -> dict[str, Profile]:
        profiles = {}
        for index, name in enumerate(self.names):
            pair = slice(2 * index, 2 * index + 2)
            natural = partial(self._natural, 2 * index)
            curve = [(float(natural(x)), y) for x, y in _lowest(self._trails[index])]
            # On an open side the curve rises only against the search's limits, so that is cut.
            within = [i for i, (_, excess) in enumerate(curve) if excess < CUTOFF] or [0]
            low_open, high_open = np.isnan(ends[pair])
            curve = curve[within[0] if low_open else 0 : within[-1] + 1 if high_open else None]
            bounded = [list(compress(self.problem.free, own)) for own in resting.T[pair]]
            profiles[name] = Profile(natural(ends[pair]).tolist(), curve, bounded)
        return profiles


def _lowest(trails: list[list[tuple[float, float]]]) -> list[tuple[float, float]]:
    """The points that no other walk passes well below."""
    points = np.unique(np.vstack(trails), axis=0)
    others = [np.array(sorted(trail)).T for trail in trails]
    floor = np.min([np.interp(points[:, 0], x, y, np.inf, np.inf) for x, y in others], axis=0)
    return [(x, y) for x, y in points[points[:, 1] <= floor + _SAME_CURVE]]
