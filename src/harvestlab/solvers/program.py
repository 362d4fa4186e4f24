"""One step of a method on one model, traced once. Every engine runs the source made from it."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from harvestlab.model.codegen import Tracer, source
from harvestlab.model.model import Model
from harvestlab.model.tracing import Tape, Value, vector, where
from harvestlab.study.expressions import Node

# A run's status. The codes from AT_ZERO up also say which state got there.
RUNNING, ARRIVED, DIVERGED, TOO_SLOW, AT_ZERO = 0.0, 1.0, 2.0, 3.0, 10.0
SWITCHED = 4.0  # its last step went past a switch
PASSED = 5.0  # its last step went past a time that is to be saved
CHATTERING = 6.0  # it meets switches or events ever faster


class Program:
    """`rows` differ from run to run, `shared` values do not, and `updates` are a step's result.

    A step lies within a stretch of time, from `opens` to `closes`, in which no forcing breaks.
    """

    def __init__(self, model: Model, varied: Collection[str], also: Iterable[Node] = ()) -> None:
        self.model, self.tape = model, Tape()
        self.rows: list[str] = []
        self.shared: list[str] = []
        self.first_values: dict[str, float] = {}
        self.updates: dict[str, Any] = {}
        self.clock: dict[str, Value] = {}  # rows that all running runs share, and their next values
        # Further values that can be asked of a run, by name, beside the step itself.
        self.readings: dict[str, Sequence[Any]] = {}
        self.switches: Any = None  # the `Switches` that the step watches, if there are any
        self.fused = False  # whether sums of slopes may use the compiler's fused multiply-add
        self.status, self.t = self.row("status"), self.row("t")
        self.states = vector(self.row(f"y{index}") for index in range(len(model.states)))
        self.opens, self.closes = self.setting("opens"), self.setting("closes")
        self.used = used = model.reach([*model.equations, *model.tests, *also])
        self.parameters = {
            name: (self.row if name in varied else self.setting)(f"p{index}")
            for index, name in enumerate(model.parameters)
            if name in used
        }
        # Within a stretch a forcing is a straight line: its first value, and its slope.
        self.forcings = {
            name: (self.setting(f"f{index}"), self.setting(f"f{index}_slope"))
            for index, name in enumerate(model.forcings)
            if name in used
        }

    def row(self, name: str, first: float | None = None) -> Value:
        """An input with a value for each run, kept from step to step. It starts at 0 or `first`."""
        if first is not None:
            self.first_values[name] = first
        self.rows += [name] * (name not in self.rows)
        return self.tape.input(name)

    def setting(self, name: str) -> Value:
        """An input that all runs share."""
        self.shared += [name] * (name not in self.shared)
        return self.tape.input(name)

    def update(self, states: np.ndarray | None = None, **rows: Any) -> None:
        """Set what rows hold after the step."""
        if unknown := rows.keys() - self.rows:
            raise KeyError(f"no such row: {', '.join(unknown)}")
        self.updates |= rows
        if states is not None:
            self.updates |= {old.name: new for old, new in zip(self.states, states, strict=True)}

    def marked(self, rule: str) -> list[int]:
        """The states with this `at_zero` rule."""
        rules = self.model.at_zero
        return [index for index, name in enumerate(self.model.states) if rules.get(name) == rule]

    def names(self, t: Value, states: np.ndarray, since: Value | None = None) -> dict[str, Any]:
        """What each name stands for. `since` is the time since `opens`, if known more exactly."""
        known = {"t": t, **dict(zip(self.model.states, states, strict=True)), **self.parameters}
        since = t - self.opens if since is None else since
        for name, (first, slope) in self.forcings.items():
            known[name] = first + slope * since if self.model.forcings[name].linear else first
        return known

    def evaluate(self, trees: Sequence[Node], t: Value, states: np.ndarray) -> np.ndarray:
        return vector(map(Tracer(self.names(t, states), self.model.terms_for(trees)).value, trees))

    def remember_step(self, accepted: Any, clock: Value, step: Value) -> None:
        """Keep where the last step began and its length, so that part of it can be retaken."""
        began = {"length": step, "clock_before": clock}
        began |= {f"{state.name}_before": state for state in self.states}
        self.update(**{row: where(accepted, x, self.row(row)) for row, x in began.items()})

    def source(self, readings: Sequence[str] = ()) -> str:
        """A function of the rows and shared values. It gives these readings, or the new rows."""
        results = [value for name in readings for value in self.readings[name]]
        if not readings:
            results = [self.updates.get(row, self.row(row)) for row in self.rows]
        return source(self.tape, self.rows + self.shared, results)
