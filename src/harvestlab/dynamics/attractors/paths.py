"""One run through time: its values between the solver's steps, its peaks, and when it repeats.

`values` has a row for each state, or integral, and a column for each time. A jump is two columns
at one time. Between steps a flow is the cubic that matches the values and rates at both ends
(Hairer, Nørsett and Wanner 1993, section II.6).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

_INSIDE = 1e-7  # of a step; the rates are taken this far in, to be on its side of any switch
_PAST_ROUNDING = _INSIDE**1.75  # of the time; and at least this far, or rounding would undo it
_HALVINGS = 40  # of a step, to place a crossing
_SHARPER = 1e-3  # a period must close this much better than any of its divisors does
_MOST_TRIED = 20  # periods that bring the last sample back, shortest first


@dataclass
class Path:
    t: np.ndarray
    values: np.ndarray
    # What each step would add at its first rate, and at its last. A straight step has its chord.
    leaving: np.ndarray
    arriving: np.ndarray

    @staticmethod
    def straight(t: np.ndarray, values: np.ndarray) -> "Path":
        return Path(t, values, np.diff(values), np.diff(values))

    @staticmethod
    def curved(
        t: np.ndarray,
        values: np.ndarray,
        rates: Callable[[np.ndarray, np.ndarray], np.ndarray],
        slides: bool,
    ) -> "Path":
        """Where a run `slides` along a switch the rates do not hold, and its steps are straight."""
        h, chord = np.diff(t), np.diff(values)
        inside = np.minimum(np.maximum(_INSIDE * h, _PAST_ROUNDING * np.abs(t[1:])), h / 2)
        leaving = h * rates(t[:-1] + inside, values[:, :-1] + _INSIDE * chord)
        arriving = h * rates(t[1:] - inside, values[:, 1:] - _INSIDE * chord)
        held = (values[:, 1:] == 0) & (chord == 0)
        straight = (h == 0) | held | ~np.isfinite(leaving + arriving)
        if slides:
            missed = np.abs(leaving + arriving - 2 * chord)
            straight |= (missed > np.abs(chord) + _INSIDE * np.abs(values[:, 1:])) & (
                (missed > np.abs(leaving - arriving) / 2) | (np.abs(chord) < _INSIDE * missed)
            )
        return Path(t, values, *(np.where(straight, chord, x) for x in (leaving, arriving)))

    def within(self, steps: np.ndarray, share: np.ndarray) -> np.ndarray:
        """The values at this share of each of these steps."""
        first, last = self.values[:, steps], self.values[:, steps + 1]
        early, late = (x[:, steps] - (last - first) for x in (self.leaving, self.arriving))
        bend = share * (1 - share) * ((1 - share) * early - share * late)
        return first + share * (last - first) + bend

    def time(self, steps: np.ndarray, share: np.ndarray) -> np.ndarray:
        return self.t[steps] + share * (self.t[steps + 1] - self.t[steps])

    def at(self, times: np.ndarray) -> np.ndarray:
        steps = np.clip(np.searchsorted(self.t, times) - 1, 0, len(self.t) - 2)
        length = self.t[steps + 1] - self.t[steps]
        return self.within(steps, (times - self.t[steps]) / np.where(length > 0, length, 1))

    def jumps(self, start: float, end: float) -> np.ndarray:
        """What each row gains in its jumps between these times."""
        chosen = (np.diff(self.t) == 0) & (self.t[1:] >= start) & (self.t[1:] < end)
        return np.diff(self.values)[:, chosen].sum(axis=1)

    def turns(self, row: int, sign: int) -> tuple[np.ndarray, np.ndarray]:
        """The steps and shares at which a row peaks, or with a sign of -1 has a trough."""
        a, b = sign * self.leaving[row], sign * self.arriving[row]
        slopes = np.column_stack([a, b]).ravel()
        moving = np.flatnonzero(slopes)
        rising = slopes[moving] > 0
        steps, at_end = np.divmod(moving[:-1][rising[:-1] & ~rising[1:]], 2)
        a, b = a[steps], b[steps]
        chord = sign * (self.values[row, steps + 1] - self.values[row, steps])
        square, linear = 3 * (a + b - 2 * chord), 6 * chord - 4 * a - 2 * b  # of the cubic's slope
        root = 2 * a / (np.sqrt(np.abs(linear**2 - 4 * square * a)) - linear)
        return steps, np.where(at_end, 1, np.nan_to_num(root).clip(0, 1))

    def extremes(self, rows: int, since: float) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest value of each of the first rows."""
        late = self.values[:rows, self.t >= since]
        bounds = {-1: late.min(axis=1), 1: late.max(axis=1)}
        for row in np.flatnonzero(np.ptp(late, axis=1)).tolist():
            for sign, bound in bounds.items():
                steps, share = self.turns(row, sign)
                found = self.within(steps, share)[row, self.time(steps, share) >= since]
                bound[row] = sign * (sign * found).max(initial=sign * bound[row])
        return bounds[-1], bounds[1]

    def crossings(self, row: int, level: float, sign: int, since: float) -> np.ndarray:
        """The times at which a row rises through a level, or with -1 falls, jumps aside."""
        over = sign * (self.values[row] - level)
        steps = np.flatnonzero(
            (over[:-1] < 0) & (over[1:] >= 0) & (np.diff(self.t) > 0) & (self.t[1:] >= since)
        )
        first, chord = over[steps], over[steps + 1] - over[steps]
        early, late = (sign * x[row, steps] - chord for x in (self.leaving, self.arriving))
        x = np.full(len(steps), 0.5)
        for halving in range(2, _HALVINGS if len(steps) else 0):
            below = first + x * (chord + (1 - x) * (early - x * (early + late))) < 0
            x += (below - 0.5) * 0.5 ** (halving - 1)
        return self.time(steps, x)


def repeat_length(samples: np.ndarray, allowed: np.ndarray, noise: float) -> int:
    """After how many columns the samples repeat throughout, at least twice over, or else 0.

    `allowed` is how far each row may stray, and `noise` the share of that which means nothing.
    An orbit that alternates as it slowly closes in is not taken for one of twice the period.
    """
    samples = samples[:, ::-1] / allowed[:, None]
    count = samples.shape[1]

    def gap(length: int) -> float:
        return np.abs(samples - samples[:, np.arange(count) % length]).max()

    back = np.abs(samples[:, 1 : (count + 1) // 2] - samples[:, :1]).max(axis=0) <= 1
    for length in (1 + np.flatnonzero(back)[:_MOST_TRIED]).tolist():
        if (own := gap(length)) <= 1:
            shorter = (gap(part) for part in range(1, length) if length % part == 0)
            return length if own <= noise + _SHARPER * min(shorter, default=np.inf) else 0
    return 0
