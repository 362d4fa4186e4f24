"""A model's rates as the adaptive solvers see them: in the present modes, on a clock of their own.

The rows `origin` and `elapsed` hold each run's time in two parts. The clock restarts at each break,
so the short steps that may follow one are as exact in the year 2000 as at time zero.
"""

from typing import Any

import numpy as np

from harvestlab.model.derivatives import derivatives
from harvestlab.model.shapes import switches
from harvestlab.model.tracing import Value, clip, vector, where
from harvestlab.solvers.coarseness import Pulses
from harvestlab.solvers.program import Program
from harvestlab.solvers.switches import Sample, Sliding, Switches
from harvestlab.solvers.tolerances import HUGE
from harvestlab.study.expressions import parse

_TIME_ROUNDING = 2 * np.finfo(float).eps


class Rates:
    """Gives the rates at each stage, and keeps its `samples`. The first is where the run stands."""

    def __init__(self, program: Program, sliding: Sliding, held_rows: bool = False) -> None:
        self.program, self._held_rows, model = program, held_rows, program.model
        self.origin, self.elapsed = program.row("origin"), program.row("elapsed")
        parts = model.parts([*model.equations, *model.tests])
        self._timed, on_states = switches(model, parts)
        self.switches, self.pulses = Switches(program, on_states, sliding), Pulses(model, parts)
        self.samples: list[Sample] = []
        self.watched: list[np.ndarray] = []
        self.first = self(self.elapsed, program.states)
        self.switches.add_readings(self.samples[0].tracer.known, self.samples[0])
        program.switches = self.switches if on_states or model.triggers else None
        terms = [parse(name) for name in model.terms if name in program.used]
        program.readings |= {
            "rates": list(self.first),
            "watched": list(self.watched[0]),
            "terms": list(self.samples[0].mixed(terms)),
        }

    def __call__(self, elapsed: Value, states: np.ndarray) -> np.ndarray:
        program, t = self.program, self.origin + elapsed
        if self._timed:  # so that a switch at either end of the stretch is seen from within
            t = clip(t, program.setting("earliest"), program.setting("latest"))
        known = program.names(t, states, since=(self.origin - program.opens) + elapsed)
        # A held state that began the step at zero may rise, but not fall.
        at_zero = {i: self._is_held(i) for i in program.marked("hold")}
        self.samples.append(self.switches.sample(known, at_zero))
        self.watched.append(self.pulses.sample(self.samples[-1].tracer))
        return self.samples[-1].rates

    def _is_held(self, index: int) -> Value:
        """A solver that tries states below zero says in a row of its own which are held."""
        if self._held_rows:
            return self.program.row(f"held{index}") != 0
        return self.program.states[index] <= 0

    def time_noise(self, stage: int) -> Any:
        """How far the rounding of `t` moves each rate: no step can be more accurate than that."""
        sample = self.samples[stage]
        t = sample.tracer.known["t"]
        changes = derivatives(self.program.tape, list(sample.rates), {t.name: _TIME_ROUNDING * t})
        return vector(where(abs(change) < HUGE, abs(change), 0) for change in changes)
