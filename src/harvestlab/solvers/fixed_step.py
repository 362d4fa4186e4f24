"""A step of any explicit tableau along an even grid.

The row `taken` counts each run's whole steps, so that rounding does not build up in its time.
"""

from typing import Any

import numpy as np

from harvestlab.model.tracing import Value, all_of, where
from harvestlab.solvers.program import ARRIVED, DIVERGED, RUNNING, Program
from harvestlab.solvers.stages import advanced, stage_slopes
from harvestlab.solvers.tableaux import Tableau
from harvestlab.solvers.tolerances import HUGE
from harvestlab.solvers.zero import held_states, share_before_zero


def add_fixed_step(program: Program, tableau: Tableau) -> None:
    def rates(time: Value, states: np.ndarray) -> np.ndarray:
        return program.evaluate(program.model.equations, time, states)

    def held(time: Value, states: np.ndarray) -> np.ndarray:
        return rates(time, held_states(program, states))

    target, step = begin_step(program)
    node = tableau.nodes[0]
    first = rates(program.t + node * step if node else program.t, program.states)
    slopes = stage_slopes(program, tableau, held, step, first)
    end_step(program, target, step, advanced(program, step, tableau.weights, slopes))


def begin_step(program: Program) -> tuple[Value, Value]:
    """The next grid time, or the end of the stretch if that is sooner, and the step to it."""
    taken, closes, slack = program.row("taken"), program.closes, program.setting("slack")
    start, numerator, denominator = map(program.setting, ("start", "numerator", "denominator"))
    following = start + (taken + 1) * numerator / denominator
    target = where(following > closes - slack, closes, following)
    program.update(taken=where(following <= closes + slack, taken + 1, taken))
    program.clock = {"t": target, "taken": program.updates["taken"]}
    return target, target - program.t


def end_step(program: Program, target: Any, step: Value, new: np.ndarray) -> None:
    """Apply `at_zero`, and keep the last finite state of a run that blows up."""
    old, new = program.states, held_states(program, new)
    finite = all_of(size < HUGE for size in abs(new))
    status = where(target == program.closes, ARRIVED, RUNNING)
    if program.marked("stop"):
        share, status = share_before_zero(program, new, status)
        target = where(share < 1, program.t + share * step, target)
        new = where(share < 1, old + share * (new - old), new)
    program.update(
        where(finite, new, old),
        t=where(finite, target, program.t),
        status=where(finite, status, DIVERGED),
    )
