"""Taking a batch from each time of its timetable to the next."""

from collections.abc import Callable, Iterator

import numpy as np

from harvestlab.solvers.batch import Batch
from harvestlab.solvers.locating import cut_at_crossing
from harvestlab.solvers.program import ARRIVED, AT_ZERO, PASSED, RUNNING, SWITCHED, TOO_SLOW
from harvestlab.solvers.recorder import Recorder
from harvestlab.solvers.switching import Switching
from harvestlab.solvers.timetable import Timetable
from harvestlab.solvers.tolerances import INSIDE, NONZERO, TINY

_FASTEST_DECAY = 1e20  # per unit of time: a stock that falls faster is not merely decaying
_STIFF = 1.0  # the step times the fastest rate: explicit steps are limited by stability near 3
_NUDGE = 1e-7  # of a state, for the differences that give that rate
_MORE_STEPS, _MOST_STEPS = 3, 3e6  # a run that is long but not stiff has its budget raised to this


def march(
    batch: Batch,
    timetable: Timetable,
    recorder: Recorder | None = None,
    on_event: Callable[[np.ndarray], None] = lambda runs: None,
) -> Iterator[tuple[int, bool]]:
    """Advance to the end, yielding each pause's index and whether its events have just acted.

    A pause with events is yielded twice. Runs that are still going are RUNNING at each yield.
    Triggered events come between pauses, and are told to the recorder, or else to `on_event`.
    """
    status, switching = batch["status"], None
    _open_stretch(batch, timetable, 0)
    if batch.program.switches:
        with np.errstate(all="ignore"):
            switching = Switching(batch, recorder.note if recorder else on_event)
    for index in range(len(timetable.times)):
        runs = np.flatnonzero(status == RUNNING)
        levels = switching.levels(runs) if switching else np.empty(0)
        yield index, False
        if index in timetable.events:
            if switching and batch.model.discrete and index + 1 < len(timetable.times):
                _open_stretch(batch, timetable, index)
                switching.rearm(runs)
            for event in timetable.events[index]:
                batch.change(event.changes, np.flatnonzero(status == RUNNING))
            yield index, True
        if index + 1 == len(timetable.times):
            return
        _open_stretch(batch, timetable, index)
        with np.errstate(all="ignore"):
            if switching:
                going = status[runs] == RUNNING
                switching.after_change(runs[going], levels[:, going])
            _finish_stretch(batch, switching, recorder)
        status[status == ARRIVED] = RUNNING


def _open_stretch(batch: Batch, timetable: Timetable, index: int) -> None:
    opens, closes = timetable.times[index : index + 2].tolist()
    middle = 0.5 * (opens + closes)
    batch.shared |= {
        "opens": opens,
        "closes": closes,
        "earliest": min(opens + INSIDE * timetable.size_of(opens) + NONZERO, middle),
        "latest": max(closes - INSIDE * timetable.size_of(closes) - NONZERO, middle),
    }
    for name, inputs in batch.program.forcings.items():
        for setting, values in zip(inputs, timetable.lines[name], strict=True):
            batch.shared[setting.name] = values[index]
    batch.restart_clock(slice(None))


def _finish_stretch(batch: Batch, switching: Switching | None, recorder: Recorder | None) -> None:
    status = batch["status"]
    while (runs := np.flatnonzero(status == RUNNING)).size:
        if batch.programs[1:]:
            batch.has_slid[runs] |= batch.follows[runs] > 0
        batch.advance()
        switched = list(batch.by_program(runs[status[runs] == SWITCHED])) if switching else []
        crossings = [cut_at_crossing(batch, own) for own in switched]
        if recorder:
            recorder.after_steps(runs)
            status[status == PASSED] = RUNNING
        for own, crossing in zip(switched, crossings, strict=True):
            assert switching is not None
            switching.cross(own, crossing)
            if "length" not in batch.program.rows:  # not cut back, so the step may have arrived
                there = (status[own] == RUNNING) & (batch["t"][own] == batch.shared["closes"])
                status[own[there]] = ARRIVED
        if not batch.method.tableau:
            _raise_budgets(batch, runs[status[runs] == TOO_SLOW])
        if batch.model.at_zero:
            _settle_zeros(batch, runs[status[runs] >= AT_ZERO], switching)


def _raise_budgets(batch: Batch, runs: np.ndarray) -> None:
    """Let the runs go on whose steps are many for some other reason than stiffness."""
    if "budget" not in batch.program.rows:
        return
    for own in batch.by_program(runs[batch["budget"][runs] < _MOST_STEPS]):
        states, clock = batch.states[:, own], batch["elapsed"][own]
        (rates,) = batch.read(own, "rates")
        jacobians = np.empty((len(own), len(states), len(states)))
        for index, nudge in enumerate(_NUDGE * np.abs(states) + TINY):
            moved = states + np.eye(len(states))[index][:, None] * nudge
            (nudged,) = batch.read(own, "rates", work=batch.moved(own, clock, moved))
            jacobians[:, :, index] = ((nudged - rates) / nudge).T
        fastest = np.abs(np.linalg.eigvals(np.nan_to_num(jacobians, posinf=0, neginf=0))).max(
            axis=1
        )
        patient = own[fastest * batch["h"][own] < _STIFF]
        batch["budget"][patient] *= _MORE_STEPS
        batch["status"][patient] = RUNNING


def _settle_zeros(batch: Batch, stopped: np.ndarray, switching: Switching | None) -> None:
    """Decide about the runs that have just stopped with a state at or next to zero."""
    model, status = batch.model, batch["status"]
    for state, rule in model.at_zero.items():
        index = model.states.index(state)
        runs = stopped[status[stopped] == AT_ZERO + index]
        if runs.size and not batch.method.tableau:
            real = (batch.states[index, runs] <= 0) | reaches_zero(batch, index, runs)
            status[runs[~real]] = TOO_SLOW  # only a very fast decay: a matter for the stiff solver
            runs = runs[real]
        levels = switching.levels(runs) if switching else np.empty(0)
        batch.states[index, runs] = 0.0
        if rule == "hold":
            status[runs] = RUNNING
            batch.restart_clock(runs)
            if switching and runs.size:
                switching.after_change(runs, levels)


def reaches_zero(batch: Batch, index: int, runs: np.ndarray) -> np.ndarray:
    """Whether the state still falls when almost nothing is left, and so ends in finite time."""
    rates = np.empty(len(runs))
    for own in batch.by_program(runs):
        work = batch.work[:, own]
        work[2 + index] = TINY
        if "thawed" in batch.program.rows:
            work[batch.program.rows.index("thawed")] = 1
        rates[np.searchsorted(runs, own)] = batch.read(own, "rates", work=work)[0][index]
    return rates < -_FASTEST_DECAY * TINY
