"""What the path of one run looks like once it has had time to settle, and its averages.

Rest and cycles are looked for in the last quarter of the path. A forced flow is sampled by its
season, and any other where it crosses a Poincaré section (Parker and Chua 1989, chapter 2).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from harvestlab.dynamics.attractors.paths import Path, repeat_length

LATE = 0.25  # of the path
GONE = 1e-9  # of its largest size; a state below this that still falls has died out
_UNDERFLOW = 1e-140  # of its largest size; a state this small need not be seen to fall
_AT_REST = 1e-6  # of a state's size; the most that it moves at rest
_CLOSED = 1e-4  # of a state's swing; the most that a cycle drifts
_EVEN_RETURNS = 10 * _CLOSED  # of the period; the most that the times between returns differ
_LOOSER_MIDWAY = 100  # times the drift allowed, away from the section, where timing adds to it
_SECTION = 0.618  # of the swing; off centre, so as to miss the middle of a symmetric orbit
_PARTS = 10  # of a path; if a state's peaks fall from each to the next, that is no chance
_STATIONARY = 5.0  # the most that sizes may differ between the parts of a chaotic path


class Clock(NamedTuple):
    """The hand that time has in a run."""

    seasons: Sequence[float] = ()  # the periods of which a response may be a multiple
    longest: float = 0.0  # of the periods that are written
    forced: bool = False  # whether time still has an effect at the end


@dataclass
class Motion:
    """`outcome` is as it looks, until its stability has been tested. `doubt` says why undecided."""

    outcome: str
    low: np.ndarray
    high: np.ndarray
    means: np.ndarray  # of all that the path integrates
    removed: np.ndarray  # the mean rate at which events take from each state
    orbit: np.ndarray  # a row for the time and for each state
    unit: np.ndarray  # the size of each state, or zero for one that is absent throughout
    gone: np.ndarray
    period: float = np.nan
    lyapunov: float = np.nan
    doubt: str = ""
    free: bool = False  # whether the cycle keeps a time of its own, and not a forcing's
    stationary: bool = False  # whether it goes on covering the same ground
    touches_zero: bool = False
    clock: Clock = field(default_factory=Clock)


def motion(path: Path, start: np.ndarray, clock: Clock, error: float, discrete: bool) -> Motion:
    """The path has the states and then integrals. `error` is the solver's, relative to a state."""
    size, t, (seasons, longest_season, forced) = len(start), path.t, clock
    states, span = path.values[:size], t[-1] - t[0]
    since = t[-1] - LATE * span
    # A long step may begin well before the last quarter.
    late = np.column_stack([path.at(np.array([since]))[:size], states[:, t > since]])
    largest, lately = np.abs(states).max(axis=1), np.abs(late).max(axis=1)
    scale = np.maximum(largest, np.abs(start))
    gone = (lately <= GONE * scale) & ((lately <= largest / 2) | (lately <= _UNDERFLOW * scale))
    unit = np.where(gone, scale, lately) * (largest > 0)
    swing = np.where(gone, 0, np.ptp(late, axis=1))
    still = max(_AT_REST, error) * np.where(unit > 0, unit, 1)
    outcome, period, free, doubt = "undecided", np.nan, False, "moving"
    if gone.all() and (states >= -error * scale[:, None]).all():
        outcome = "extinct"
    elif longest_season > 2 * LATE * span:
        doubt = "season"
    elif (swing <= still).all() and not _varies_by_season(path, longest_season, still, gone):
        outcome = "equilibrium"
    else:
        allowed, noise = _CLOSED * swing + still, min(error / _AT_REST, 1) / 10
        if discrete:
            sampled = _steps(path)[1 : 1 + size]
            late_steps = max(round(LATE * span), 2 * round(longest_season) + 1)
            # A long cycle needs more of the path to be seen twice.
            lengths = (repeat_length(x, still, noise) for x in (sampled[:, -late_steps:], sampled))
            period = next(filter(None, lengths), np.nan)
        else:
            period = _forced_period(path, seasons, allowed, noise)
            if np.isnan(period) and not (forced and seasons):
                free = not forced
                period = _free_period(path, int((swing / still).argmax()), allowed, noise)
        outcome = "cycle" if period > 0 else outcome
    if outcome == "cycle":
        length = period * max(np.floor(LATE * span / period), 1)
    elif outcome == "undecided":  # still over whole seasons, where there are any
        length = seasons[0] * np.floor(span / seasons[0] + error) if seasons else span
    else:
        length = max(LATE * span / 4, min(longest_season, span))
    length = min(max(round(length), 1) if discrete else length, span)
    last = _best_end(t, length, period) if outcome == "cycle" and not discrete else t[-1]
    integrals = path.at(np.array([last - length, last]))[size:]
    low, high = path.extremes(size, t[-1] - length)
    low = np.where(states.min(axis=1) >= 0, low.clip(0), low)
    orbit = _steps(path)[: 1 + size] if discrete else _peaks(path, size, swing > still)
    # A little earlier, so that rounding cannot put one event at both ends, or at neither.
    last -= _CLOSED * period if outcome == "cycle" else _AT_REST * length / len(t)
    removed = 0 - path.jumps(last - length, last)[:size] / length
    found = Motion(
        outcome, low, high, np.diff(integrals)[:, 0] / length, removed, orbit, unit, gone
    )
    found.period, found.clock, found.free = period, clock, free and outcome == "cycle"
    found.doubt = doubt if outcome == "undecided" else ""
    found.stationary = outcome == "undecided" and _is_stationary(t, states[~gone])
    found.touches_zero = bool(((states == 0).any(axis=1) & (largest > 0)).any())
    return found


def _best_end(t: np.ndarray, length: float, period: float) -> float:
    """The end of a step in the last cycle, such that `length` before it is nearly one too."""
    ends = t[t >= min(max(t[-1] - period, t[0] + length), t[-1])]
    after = np.searchsorted(t, ends - length).clip(1, len(t) - 1)
    return ends[np.abs((t[after] - (ends - length)) * (ends - length - t[after - 1])).argmin()]


def _varies_by_season(path: Path, season: float, still: np.ndarray, gone: np.ndarray) -> bool:
    """A season may be longer than the last quarter."""
    states = path.values[: len(still), path.t >= path.t[-1] - season]
    return bool(season and (np.ptp(states, axis=1) > still)[~gone].any())


def _steps(path: Path) -> np.ndarray:
    """The time and values from which each step of a map sets out, after any events."""
    return np.vstack([path.t, path.values])[:, np.flatnonzero(np.diff(path.t))]


def _peaks(path: Path, size: int, moving: np.ndarray) -> np.ndarray:
    """The time and states at each peak of the first state that moves. At rest, at the end."""
    if not moving.any():
        return np.append(path.t[-1], path.values[:size, -1])[:, None]
    steps, share = path.turns(int(moving.argmax()), 1)
    return np.vstack([path.time(steps, share), path.within(steps, share)[:size]])


def _forced_period(
    path: Path, seasons: Sequence[float], allowed: np.ndarray, noise: float
) -> float:
    span, gaps = np.ptp(path.t), np.diff(path.t)
    for season in seasons:
        half = season / 2  # the square of a sine repeats twice as often as it is written
        # From within a long step, and so clear of the jumps, which recur with the season.
        step = int((gaps * (path.t[1:] > path.t[-1] - half)).argmax())
        last = path.t[step] + _SECTION * gaps[step]
        count = min(max(LATE * span / half, 5), (last - path.t[0]) / half + 1)
        samples = path.at(last - half * np.arange(int(count))[::-1])[: len(allowed)]
        if halves := repeat_length(samples, allowed, noise):
            # An odd number of halves could be chance at one phase, so try another.
            others = path.at(last - _SECTION * half - half * np.array([0, halves]))
            odd = halves % 2 and (np.ptp(others[: len(allowed)], axis=1) > allowed).any()
            return half * halves * (1 + bool(odd))
    return np.nan


def _free_period(path: Path, row: int, allowed: np.ndarray, noise: float) -> float:
    for share in (LATE, 3 * LATE):  # a long cycle needs more of the path to be seen twice
        since = path.t[-1] - share * np.ptp(path.t)
        late = path.values[row, path.t >= since]
        for sign in (1, -1):  # the way up may be a jump
            times = path.crossings(row, late.min() + _SECTION * np.ptp(late), sign, since)
            if len(times) < 3:
                continue
            if not (turns := repeat_length(path.at(times)[: len(allowed)], allowed, noise)):
                continue
            returns = times[::-1][::turns]
            period = np.ptp(returns) / (len(returns) - 1)
            # With one state, every crossing is at the same place, and only the times can differ.
            even = np.ptp(np.diff(returns)) <= _EVEN_RETURNS * period
            midway = path.at(returns[1:] + _SECTION * period)[: len(allowed)]
            even &= (np.ptp(midway, axis=1) <= _LOOSER_MIDWAY * allowed).all()
            if even and path.t[-1] - times[-1] <= period * (1 + _CLOSED):
                return period
    return np.nan


def _is_stationary(t: np.ndarray, states: np.ndarray) -> bool:
    """Whether each state is as large, and swings as widely, at the end as before, with no trend."""
    ends = (states[:, t <= t[0] + np.ptp(t) / 2], states[:, t >= t[-1] - LATE * np.ptp(t) / 2])
    early, late = (
        np.concatenate(
            [np.abs(x).max(axis=1), np.ptp(x, axis=1) + _AT_REST * np.abs(x).max(axis=1)]
        )
        for x in ends
    )
    parts = np.searchsorted(t, np.linspace(t[0], t[-1], _PARTS, endpoint=False))
    trends = np.diff(np.maximum.reduceat(states, parts, axis=1))
    if ((trends > 0).all(axis=1) | (trends < 0).all(axis=1)).any():
        return False
    return bool(((early <= _STATIONARY * late) & (late <= _STATIONARY * early)).all())
