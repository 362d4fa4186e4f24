"""What steps do near zero: populations stay positive, and `at_zero` is obeyed.

An adaptive step never takes a population below zero. It closes in from above by Newton's method
until the time left is within the tolerance. A fixed step is cut where its line crosses zero,
but the step of a map is always whole.
"""

from typing import Any

import numpy as np

from harvestlab.model.tracing import Value, clip, higher, lower, maximum, minimum, where
from harvestlab.solvers.error_control import SHRINK_MOST
from harvestlab.solvers.program import AT_ZERO, RUNNING, Program
from harvestlab.solvers.tolerances import NONZERO, TINY

JUST_SHORT = 1 - 1e-5  # steps aim at this share of the way to zero, so as to stay above it
NEVER = 2.0  # as a share of a step: zero is not reached within it


def held_states(program: Program, states: np.ndarray) -> np.ndarray:
    states = states.copy()
    for i in program.marked("hold"):
        states[i] = maximum(states[i], 0)
    return states


def approach_zero(program: Program, step: Value, slope: np.ndarray, soon: Value) -> tuple[Any, Any]:
    """The step cut short of zero, and the status: AT_ZERO + i if state i gets there `soon`."""
    status: Any = RUNNING
    for i in program.marked("hold") + program.marked("stop"):
        state, rate = program.states[i], slope[i]
        time_left = abs(state) / higher(-rate, NONZERO)
        falling = (rate < 0) & (state > 0)
        there = falling & (time_left <= soon)
        if i in program.marked("stop"):
            there |= (state < 0) | ((state == 0) & (rate <= 0))
        status = where(there, AT_ZERO + i, status)
        # Newton's step cannot jump a brief dip below zero.
        step = where(falling & (state > TINY), lower(JUST_SHORT * time_left, step), step)
    return step, status


def keep_positive(program: Program, new: np.ndarray, factor: Value) -> tuple[np.ndarray, Any, Any]:
    """The new states, whether all populations stayed above zero, and if not a smaller factor."""
    model, new = program.model, new.copy()
    stayed: Any = True
    for i, old in enumerate(program.states):
        if model.states[i] in model.at_zero or model.keeps_sign(i):
            crossed = (old > TINY) & (new[i] <= 0)
            secant = JUST_SHORT * old / (abs(old - new[i]) + NONZERO)
            factor = where(crossed, clip(secant, SHRINK_MOST, factor), factor)
            stayed &= ~crossed
            floor = where(old <= TINY, old, 0)  # a decay stops there, since underflow is no death
            new[i] = where(old >= 0, higher(new[i], floor), new[i])
    return new, stayed, factor


def share_before_zero(program: Program, new: np.ndarray, status: Any) -> tuple[Any, Any]:
    """The share of a fixed step taken before a `stop` state reaches zero, and the status."""
    share: Any = NEVER
    for i in program.marked("stop"):
        before, after = program.states[i], new[i]
        landed = (after == 0) & ((before > TINY) | (before == 0))  # underflow is no death
        crossing = where((after < 0) | landed, before / (abs(before - after) + NONZERO), NEVER)
        own = where(before < 0, 0, crossing)
        status = where(own < share, AT_ZERO + i, status)
        share = minimum(own, share)
    return share, status


def stop_at_whole_step(
    program: Program, target: Any, new: np.ndarray, status: Any
) -> tuple[Any, np.ndarray, Any]:
    """A map's time, states and status. A `stop` state that its step takes to zero ends there."""
    share, status = share_before_zero(program, new, status)
    old, new = program.states, new.copy()
    for i in program.marked("stop"):
        underflows = (new[i] == 0) & (old[i] <= TINY)
        new[i] = where(underflows, old[i], maximum(new[i], 0))
    gone = share == 0  # before the step, which is then not taken
    return where(gone, program.t, target), where(gone, old, new), status
