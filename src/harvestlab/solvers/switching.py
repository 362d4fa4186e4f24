"""What happens to runs at a switch: modes change, sliding begins or ends, and events fire."""

from collections.abc import Callable, Iterator

import numpy as np

from harvestlab.solvers.batch import Batch
from harvestlab.solvers.program import CHATTERING, RUNNING
from harvestlab.solvers.switches import Exit

_PLAINLY = 1e7  # blurs: a mode that is wrong by this much is not a matter of rounding or drift
_ON_THE_SWITCH = 10  # blurs
_LONGEST_CHAIN = 100  # of events that set each other off at one time
_STANDSTILL_EVERY, _PACE_EVERY = 10, 200  # crossings, after which a run's progress is judged
_STANDSTILL = 1e-12  # of the run: crossings this close are piling up at one instant
MOST_CROSSINGS = 100_000  # that a run may be on course for: some minutes' work


class Switching:
    """Arrays have a row per switch, guard or trigger, and a column per run."""

    def __init__(self, batch: Batch, on_event: Callable[[np.ndarray], None]) -> None:
        """`on_event` is told of runs just before an event acts on them, and again just after."""
        self.batch, self.on_event, self.switches = batch, on_event, batch.program.switches
        self.count, runs = len(self.switches.nodes), np.arange(batch.work.shape[1])
        first = batch.program.rows.index("mode0") if self.count else 0
        self.modes = batch.work[first : first + self.count]
        self._in_rates = set(batch.model.parts())
        self._crossings = np.zeros(len(runs), dtype=int)
        self._judged_at = {every: batch["t"].copy() for every in (_STANDSTILL_EVERY, _PACE_EVERY)}
        self._reset_modes(runs, np.full(self.modes.shape, np.nan))
        self._was_true = self._gather(runs, "tests") != 0

    def levels(self, runs: np.ndarray) -> np.ndarray:
        return self._gather(runs, "levels")

    def after_change(self, runs: np.ndarray, levels_before: np.ndarray) -> None:
        """For runs whose states, forcings or parameters have just been set."""
        self._reset_modes(runs, levels_before)
        self._check_sliding(runs)
        self._fire(runs)

    def rearm(self, runs: np.ndarray) -> None:
        """Let the events whose tests are false where these runs stand fire again."""
        self._was_true[:, runs] &= self._gather(runs, "tests") != 0

    def cross(self, runs: np.ndarray, crossing: np.ndarray) -> None:
        """For runs of one program, which stand where these guards cross zero."""
        batch, exits = self.batch, self.switches.exits
        batch["status"][runs] = RUNNING
        if batch.model.discrete:  # it has tests, but no modes, and no step can be too short
            self._fire(runs)
            return
        batch.restart_clock(runs)
        batch["thawed"][runs] = 0
        levels = self.levels(runs)
        for (switch, direction), taken in zip(exits, crossing, strict=False):
            self.modes[switch, runs[taken]] += direction
        self._leave(runs, crossing[len(exits) :], to_far_side=True)
        self._reset_modes(runs, levels)
        if batch.sliding_program:
            turned = crossing[: len(exits) : 2] | crossing[1 : len(exits) : 2]
            self._try_sliding(runs, turned)
        self._check_sliding(runs)
        self._fire(runs)
        self._check_pace(runs)

    def _gather(self, runs: np.ndarray, name: str) -> np.ndarray:
        found = np.empty((len(self.batch.program.readings[name]), len(runs)))
        for own in self.batch.by_program(runs):
            found[:, np.searchsorted(runs, own)] = self.batch.read(own, name)[0][: len(found)]
        return found

    def _reset_modes(self, runs: np.ndarray, levels_before: np.ndarray) -> None:
        """Give its true mode to each switch whose level has jumped, the inner ones first.

        The others keep theirs: a run that has just crossed may be on either side, by rounding.
        """
        if self.count:
            self.batch["thawed"][runs] = 0
        for _ in range(self.count):
            levels, true = self.levels(runs), self._gather(runs, "true_modes")
            blurs = self._gather(runs, "blurs")[::2]
            guards = self._gather(runs, "guards").reshape(self.count, 2, -1).min(axis=1)
            jumped = ~(np.abs(levels - levels_before) <= blurs) | (guards < -_PLAINLY * blurs)
            for own in self.batch.by_program(runs):
                for group in self.batch.program_of(own).switches.sliding:
                    off = jumped[group[0].switch, np.searchsorted(runs, own)]
                    for same in self.batch.by_program(own[off]):
                        self._stop_sliding(same, group)
            modes = np.where(jumped, true, self.modes[:, runs])
            if np.array_equal(modes, self.modes[:, runs], equal_nan=True):
                return
            self.modes[:, runs], levels_before = modes, levels

    def _try_sliding(self, runs: np.ndarray, turned: np.ndarray) -> None:
        """Suppose that runs slide on the switches that have just turned; a check follows."""
        exits, jumps = self.switches.exits, [x in self._in_rates for x in self.switches.nodes]
        at_hand = self._gather(runs, "guards") <= _ON_THE_SWITCH * self._gather(runs, "blurs")
        cases = np.vstack([turned, at_hand, self.batch.follows[runs]])
        for case, own in _alike(cases, runs):
            switches = self.batch.program_of(own).switches
            near = [x for x, is_near in zip(exits, case[self.count :], strict=False) if is_near]
            near = [exit for exit in near if switches.can_slide(exit.switch)]
            surfaces = [
                switches.states_of(x.switch) for x in near if case[x.switch] and jumps[x.switch]
            ]
            # Switches on the same states that are met at one place are one surface, spelt twice.
            groups = [
                tuple(exit for exit in near if switches.states_of(exit.switch) == states)
                for states in dict.fromkeys(surfaces)
                if states
            ]
            self.batch.slide(own, (*switches.sliding, *groups))

    def _check_sliding(self, runs: np.ndarray) -> None:
        """Leave one surface at a time, the newest first, until each that is left holds its runs."""
        for own in self.batch.by_program(runs[self.batch.follows[runs] > 0]):
            failing = ~(self.batch.read(own, "guards")[0][len(self.switches.exits) :] > 0)
            if failing.any():
                self._leave(own, failing, to_far_side=False)
                self._reset_modes(own, self.levels(own))
                self._check_sliding(own[failing.any(axis=0)])

    def _leave(self, runs: np.ndarray, failing: np.ndarray, to_far_side: bool) -> None:
        """`failing` has each surface's three guards: its share is too low, too high, or repels.

        A share that has risen through 1 says that the run goes `to_far_side`. Otherwise it keeps
        its mode, and if that is wrong it crosses again at once.
        """
        sliding = self.batch.program_of(runs).switches.sliding
        waiting = np.ones(len(runs), dtype=bool)
        for number, group in reversed(list(enumerate(sliding))):
            low, high, repels = failing[3 * number : 3 * number + 3] & waiting
            for switch, direction in group:
                self.modes[switch, runs[high & to_far_side]] += direction
            if (leaving := low | high | repels).any():
                self._stop_sliding(runs[leaving], group)
            waiting &= ~leaving

    def _stop_sliding(self, runs: np.ndarray, group: tuple[Exit, ...]) -> None:
        sliding = self.batch.program_of(runs).switches.sliding
        self.batch.slide(runs, tuple(other for other in sliding if other != group))

    def _fire(self, runs: np.ndarray) -> None:
        batch = self.batch
        runs = runs[batch["t"][runs] < batch.method.time.end]  # at the very end, no event acts
        for _ in range(_LONGEST_CHAIN):
            if not batch.model.triggers or not runs.size:
                return
            true = self._gather(runs, "tests") != 0
            fires = true & ~self._was_true[:, runs]
            self._was_true[:, runs] = true
            runs, fires = runs[fires.any(axis=0)], fires[:, fires.any(axis=0)]
            if not runs.size:
                return
            levels = self.levels(runs)
            self.on_event(runs)
            for trigger, own in zip(batch.model.triggers, fires, strict=True):
                batch.change(trigger.changes, runs[own & (batch["status"][runs] == RUNNING)])
            self.on_event(runs)
            going = batch["status"][runs] == RUNNING
            runs = runs[going]
            batch.restart_clock(runs)
            self._reset_modes(runs, levels[:, going])
            self._check_sliding(runs)
        batch["status"][runs] = CHATTERING

    def _check_pace(self, runs: np.ndarray) -> None:
        self._crossings[runs] += 1
        t, time = self.batch["t"], self.batch.method.time
        for every, judged_at in self._judged_at.items():
            if (due := runs[self._crossings[runs] % every == 0]).size:
                least = _STANDSTILL * time.span
                if every == _PACE_EVERY:
                    least = (time.end - t[due]) * every / MOST_CROSSINGS
                self.batch["status"][due[t[due] - judged_at[due] < least]] = CHATTERING
                judged_at[due] = t[due]


def _alike(cases: np.ndarray, runs: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each distinct column of `cases`, with the runs that have it."""
    while runs.size:
        same = (cases == cases[:, :1]).all(axis=0)
        yield cases[:, 0], runs[same]
        cases, runs = cases[:, ~same], runs[~same]
