"""The states of many runs at chosen times, again and again, as a fit needs them.

The solver stops at each time, so nothing is interpolated. A search tries parameters that make a
model absurdly fast, so each run has a budget of steps, and is given up when that is spent.
For a model that proves stiff, the steps can be made implicit.
"""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from harvestlab.model.model import Model
from harvestlab.model.tracing import where
from harvestlab.solvers.adaptive_step import add_adaptive_step
from harvestlab.solvers.batch import Batch
from harvestlab.solvers.fixed_step import add_map_step
from harvestlab.solvers.march import march
from harvestlab.solvers.method import Method, Span
from harvestlab.solvers.program import AT_ZERO, CHATTERING, RUNNING, SWITCHED, Program
from harvestlab.solvers.rosenbrock import RODAS, implicit_slopes
from harvestlab.solvers.switches import Sliding
from harvestlab.solvers.tableaux import eighth_order
from harvestlab.solvers.timetable import Timetable, groups
from harvestlab.solvers.tolerances import HUGE

_RTOL = 1e-9
_STIFF_RTOL = 1e-7  # the implicit method's estimate is of low order, and far above its true error
_STIFF_ATOL = 1e-15  # of the largest start, so that a fast decay need not be followed to its end
_ROUGH = (1000, 0.4)  # times the tolerance and the budget, for a first look
_STEPS, _STEPS_PER_STOP = 400, 30  # in the least budget: several times what a smooth run takes


class Sampler:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.stiff = False
        self.patience = 1.0  # times the least budget
        self.spent = np.empty(0)  # the share of its budget that each of the latest runs took

    def states(
        self, values: Mapping[str, Any], count: int, times: np.ndarray, rough: bool = False
    ) -> np.ndarray:
        """By state, time and run, from the first of the rising `times` and before any event there.

        They are NaN once a run has stopped, except for a state that stopped it by dying out.
        """
        found = np.empty((len(self.model.states), len(times), count))
        self.spent = np.zeros(count)
        for runs in groups(self.model, values, count):
            own = {name: x[runs] if np.ndim(x) else x for name, x in values.items()}
            chosen = slice(None) if len(runs) == count else runs
            if count:
                found[:, :, chosen], self.spent[chosen] = self._together(
                    own, len(runs), times, rough
                )
        return found

    def _together(
        self, values: dict[str, Any], count: int, times: np.ndarray, rough: bool
    ) -> tuple[Any, Any]:
        model, span = self.model, Span(float(times[0]), float(times[-1]))
        varied = tuple(name for name in model.parameters if np.ndim(values[name]))
        looser, shorter = _ROUGH if rough else (1, 1)
        method = Method(span, rtol=looser * _RTOL)
        if model.discrete:
            method = Method.whole_steps(span)
        elif self.stiff:
            size = max(np.median(np.nan_to_num(np.abs(values[state]))) for state in model.states)
            atol = dict.fromkeys(model.states, _STIFF_ATOL * size)
            method = Method(span, rtol=looser * _STIFF_RTOL, atol=atol)
        timetable = Timetable(model, method, values, times)
        build = partial(_program, model, varied, self.stiff)
        program, engine = build(()), "arrays" if model.discrete else "compiled"
        sliding = build if program.switches and not model.discrete else None
        batch = Batch(program, method, values, count, engine, sliding)  # type: ignore[arg-type]
        budget = shorter * self.patience * (_STEPS + _STEPS_PER_STOP * len(timetable.times))
        batch.shared["most_tries"] = budget
        states = np.empty((len(model.states), len(timetable.times), count))
        status = np.empty(states.shape[1:])
        for index, after_events in march(batch, timetable):
            if not after_events:
                states[:, index], status[index] = batch.states, batch["status"]
        died = status == AT_ZERO + np.arange(len(states))[:, None, None]
        states = np.where(status == RUNNING, states, np.where(died, 0, np.nan))
        return states[:, timetable.nearest(times)], 0 if model.discrete else batch["tries"] / budget


@lru_cache(maxsize=16)
def _program(model: Model, varied: tuple[str, ...], stiff: bool, sliding: Sliding) -> Program:
    program = Program(model, varied)
    if model.discrete:
        add_map_step(program)
        return program
    program.fused = True
    if stiff:
        add_adaptive_step(program, RODAS, sliding, saves=False, stages=implicit_slopes)
    else:
        add_adaptive_step(program, eighth_order(), sliding, saves=False)
    program.row("budget", HUGE)  # in place of the solver's own test for slow runs
    status, spent = program.updates["status"], program.row("tries") >= program.setting("most_tries")
    goes_on = (status == RUNNING) | (status == SWITCHED)
    program.update(status=where(spent & goes_on, CHATTERING, status))
    return program
