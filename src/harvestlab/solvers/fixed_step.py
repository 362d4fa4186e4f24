"""A step of any explicit tableau along an even grid.

The row `taken` counts each run's whole steps, so that rounding does not build up in its time.
"""

from typing import Any

import numpy as np

from harvestlab.model.shapes import SWITCHES
from harvestlab.model.tracing import Value, all_of, lower, where
from harvestlab.solvers.program import ARRIVED, DIVERGED, RUNNING, SWITCHED, Program
from harvestlab.solvers.stages import advanced, stage_slopes
from harvestlab.solvers.switches import Switches
from harvestlab.solvers.tableaux import Tableau
from harvestlab.solvers.tolerances import HUGE
from harvestlab.solvers.zero import held_states, share_before_zero, stop_at_whole_step


def add_fixed_step(program: Program, tableau: Tableau) -> None:
    def rates(time: Value, states: np.ndarray) -> np.ndarray:
        return program.evaluate(program.model.equations, time, states)

    def held(time: Value, states: np.ndarray) -> np.ndarray:
        return rates(time, held_states(program, states))

    target, step = begin_step(program)
    node = tableau.nodes[0]
    first = rates(program.t + node * step if node else program.t, program.states)
    slopes = stage_slopes(program, tableau, held, program.t, step, first)
    end_step(program, target, step, advanced(program, step, tableau.weights, slopes), cuts=True)
    if program.model.triggers:
        program.remember_step(True, program.t, program.updates["t"] - program.t)


def add_map_step(program: Program) -> None:
    """One step of a map. Adding the change instead would round a small next value away."""
    target, step = begin_step(program)
    later = program.evaluate(program.model.next, program.t, program.states)
    end_step(program, target, step, later)


def begin_step(program: Program) -> tuple[Value, Value]:
    """The next grid time, or the end of the stretch if that is sooner, and the step to it."""
    taken, closes, slack = program.row("taken"), program.closes, program.setting("slack")
    start, numerator, denominator = map(program.setting, ("start", "numerator", "denominator"))
    following = start + (taken + 1) * numerator / denominator
    target = where(following > closes - slack, closes, following)
    program.update(taken=where(following <= closes + slack, taken + 1, taken))
    if program.model.triggers:  # each run then has its own clock, and `h` can cut a step short
        target = lower(program.t + program.row("h", HUGE), target)
    else:
        program.clock = {"t": target, "taken": program.updates["taken"]}
    return target, target - program.t


def end_step(
    program: Program, target: Any, step: Value, new: np.ndarray, cuts: bool = False
) -> None:
    """Apply `at_zero`, and keep the last finite state of a run that blows up.

    `cuts` says whether part of the step can be retaken, to place a triggered event within it.
    """
    old, new = program.states, held_states(program, new)
    finite = all_of(size < HUGE for size in abs(new))
    status = where(target == program.closes, ARRIVED, RUNNING)
    if program.marked("stop") and program.model.discrete:
        target, new, status = stop_at_whole_step(program, target, new, status)
    elif program.marked("stop"):
        share, status = share_before_zero(program, new, status)
        target = where(share < 1, program.t + share * step, target)
        new = where(share < 1, old + share * (new - old), new)
    if program.model.triggers and program.model.discrete:
        status = _test_triggers(program, target, new, status)
    elif program.model.triggers:
        status = _watch_triggers(program, target, new, status, cuts)
    program.update(
        where(finite, new, old),
        t=where(finite, target, program.t),
        status=where(finite, status, DIVERGED),
    )


def _test_triggers(program: Program, target: Any, new: np.ndarray, status: Any) -> Any:
    """A map's status, which is SWITCHED where a step changes the answer to an event's test.

    A run that has arrived is tested by `march`, once the forcings and timed events are in place.
    """
    program.switches = switches = Switches(program, [])
    known = program.names(program.t, program.states)
    switches.add_readings(known, switches.sample(known))
    after = switches.sample(program.names(target, new)).tracer
    tests = zip(program.model.tests, program.readings["tests"], strict=True)
    same = all_of(where(after.truth(test), 1, 0) == before for test, before in tests)
    return where(same, status, where(status == RUNNING, SWITCHED, status))


def _watch_triggers(program: Program, target: Any, new: np.ndarray, status: Any, cuts: bool) -> Any:
    """The status, which is SWITCHED where an event's test may have changed during the step."""
    model = program.model
    nodes = [node for node in model.parts(model.tests) if node.op in SWITCHES]
    moving = {"t", *model.states, *model.forcings}
    switches = Switches(program, [node for node in nodes if model.reach([node]) & moving])
    known = program.names(program.t, program.states)
    switches.add_readings(known, switches.sample(known))
    after = switches.sample(program.names(target, new))
    program.readings |= {"new": list(new), "new_guards": list(after.guards)}
    program.switches = switches
    if not switches.nodes:
        return status
    crossed = switches.crossed(after)
    if cuts:  # the run goes back to the crossing, and then on to the same time of the grid
        program.update(taken=where(crossed, program.row("taken"), program.updates["taken"]))
    return where(crossed, SWITCHED, status)
