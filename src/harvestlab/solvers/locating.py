"""Where within its last step a run crossed a switch.

The step was taken in one mode, so each guard is smooth along it. Its root is found by the Illinois
form of false position (Dowell and Jarratt, 1971). Arrays have a row per guard and a column per run.
"""

import numpy as np

from harvestlab.solvers.batch import Batch

_CLOSE = 0.1  # of a guard's blur: near enough to zero
_EXACT = 1e-15  # of the step: as closely as a time within it can be told
_JUST_BEYOND = 1e-12  # of the step, at least: far enough past the root to see which guards fall
_OFF_THE_ENDS = 1e-4  # of the bracket: keeps a guard that starts at zero from stalling the search
_BISECT_EVERY = 6  # tries, so that the bracket closes even on a guard that is far from straight
_MOST_TRIES = 60 * _BISECT_EVERY


def cut_at_crossing(batch: Batch, runs: np.ndarray) -> np.ndarray:
    """Take these runs back to their first crossing, and say which guards cross there."""
    if "length" not in batch.program.rows:  # a noisy step has no path between its ends
        return batch.read(runs, "guards")[0] < 0
    start, blurs = batch.read(runs, "guards", "blurs", work=batch.before_step(runs))
    (end,) = batch.read(runs, "guards")
    zero = np.fmin(start, 0)
    crossed = end < zero - blurs
    length, states = batch["length"][runs], batch.states[:, runs]
    fall = np.where(crossed & np.isfinite(start - end), start - end, 1)
    blur = np.where(crossed, blurs / fall, 0).max(axis=0)

    def nearest(guards: np.ndarray, own: np.ndarray | slice) -> np.ndarray:
        """The lowest of the guards that cross, each as a share of its fall over the step."""
        return np.fmin.reduce(np.where(crossed[:, own], (guards - zero[:, own]) / fall[:, own], 1))

    inside, outside = np.zeros(len(runs)), np.ones(len(runs))
    above, below = nearest(start, slice(None)), nearest(end, slice(None))
    at_root, last_outside = end.copy(), np.zeros(len(runs), dtype=int)
    live = np.flatnonzero(crossed.any(axis=0))
    for attempt in range(1, _MOST_TRIES):
        if not live.size:
            break
        share = np.nan_to_num(above[live] / (above[live] - below[live]), nan=0.5)
        share = share.clip(_OFF_THE_ENDS, 1 - _OFF_THE_ENDS) if attempt % _BISECT_EVERY else 0.5
        trial = inside[live] + share * (outside[live] - inside[live])
        new, guards = batch.within_step(runs[live], trial * length[live], "new", "new_guards")
        value = nearest(guards, live)
        out = value < 0
        left, stayed = live[out], live[~out]
        outside[left], below[left] = trial[out], value[out]
        states[:, left], at_root[:, left] = new[:, out], guards[:, out]
        inside[stayed], above[stayed] = trial[~out], value[~out]
        above[left[last_outside[left] > 0]] /= 2
        below[stayed[last_outside[stayed] < 0]] /= 2
        last_outside[live] = np.where(out, 1, -1)
        found = out & (-value <= _CLOSE * blur[live] + _EXACT)
        live = live[~found & (outside[live] - inside[live] > _EXACT)]

    further = np.minimum(outside + np.maximum(blur, _JUST_BEYOND), 1)
    beyond, guards = batch.within_step(runs, further * length, "new", "new_guards")
    # A switch at a stock of zero must leave none: the least remnant below it could grow.
    states = np.where(np.abs(states) <= np.abs(beyond - states), 0, states)
    batch.work[:, runs] = batch.moved(runs, batch["clock_before"][runs] + outside * length, states)
    batch["t"][runs] = np.minimum(batch["t"][runs], batch.shared["closes"])
    return (crossed & (at_root < zero)) | ((guards < zero) & (crossed | (start > blurs)))
