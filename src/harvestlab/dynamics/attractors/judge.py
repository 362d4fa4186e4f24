"""Deciding which attractor each run has settled on.

The first run that no known attractor holds prompts a search near its end, and whatever is found is
tried on all the later runs. A model that depends on time is judged instead by whether its state
repeats after a period of the forcing, which is the Poincaré map of a forced system (Parker and Chua
1989). `ends` and `earlier` have a row per state and a column per run.
"""

import math
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from harvestlab.dynamics.attractors.kinds import (
    NEAR,
    RETURNED,
    Attractor,
    Continuum,
    Cycle,
    Flow,
    Point,
    Repetition,
)
from harvestlab.model.model import Model

_MOST_ATTRACTORS = 400  # bounds the work where each run has an orbit of its own, as round a centre
# Fruitless searches of each kind before the rest of the runs are left undecided.
_PATIENCE = {Continuum: 400, Point: 400, Cycle: 40}  # a search for a cycle costs whole runs
# Of a point's own size. A run drawn in from this near needs no search for another attractor.
_ON_ITS_WAY = 1.0
# Ratios of periods are read as fractions, and this keeps rounding from making a vast common period.
_LARGEST_DENOMINATOR = 10**4


class Judge:
    """Learns the attractors from the runs in order, so its verdicts do not depend on blocks.

    A verdict is an index in `known`, or -1.
    """

    def __init__(self, flow: Flow) -> None:
        self.flow = flow
        self.known: list[Attractor] = []
        self.gave_up = False
        self._failures: Counter[type] = Counter()

    def verdicts(self, ends: np.ndarray) -> np.ndarray:
        found, rates = np.full(ends.shape[1], -1), self.flow.rates(ends)
        open_ = np.ones(len(found), dtype=bool)  # still worth a search of its own

        def assign(index: int, first: int) -> None:
            attractor, later = self.known[index], (ends[:, first:], rates[:, first:])
            # One point may be known twice, as reached with different species absent.
            twins = (i for i, x in enumerate(self.known) if attractor.at_same_place(x))
            found[first:][(found[first:] < 0) & attractor.holds(*later)] = next(twins, index)
            open_[found >= 0] = False
            if isinstance(attractor, Point) and open_.any():
                open_[first:] &= ~attractor.holds(*later, within=_ON_ITS_WAY)

        for index in range(len(self.known)):
            assign(index, 0)
        while open_.any():
            run = int(open_.argmax())
            kinds = [kind for kind, most in _PATIENCE.items() if self._failures[kind] < most]
            if not kinds or len(self.known) >= _MOST_ATTRACTORS:
                self.gave_up = True
                break
            for kind in kinds:
                new = kind.near(self.flow, ends[:, run])  # type: ignore[attr-defined]
                if new and not any(type(old) is kind and new.same_as(old) for old in self.known):
                    self.known.append(new)
                    assign(len(self.known) - 1, run)
                else:
                    self._failures[kind] += 1
                if not open_[run]:
                    break
            self.gave_up |= open_[run] and len(kinds) < len(_PATIENCE)
            open_[run] = False
        return found

    def by_repetition(
        self, ends: np.ndarray, earlier: np.ndarray, period: float | None
    ) -> np.ndarray:
        """For a model that depends on time. `earlier` is a period before, if there is one."""
        unit = np.maximum(np.abs(ends), NEAR * self.flow.scale[:, None])
        waiting = (np.abs(ends - earlier) <= RETURNED * unit).all(axis=0)
        found = np.full(len(waiting), -1)
        for index in range(_MOST_ATTRACTORS):
            if not waiting.any():
                break
            if index == len(self.known):
                self.known.append(Repetition.at(self.flow, ends[:, waiting.argmax()], period))
            near = waiting & self.known[index].holds(ends, ends)
            found[near] = -1 if self.known[index].outcome == "undecided" else index
            waiting &= ~near
        self.gave_up |= bool(waiting.any())
        return found


def forcing_period(model: Model, fixed: Mapping[str, float]) -> float | None:
    """The time after which the model's seasons, events and waves in `t` come round together."""
    used = model.reach(model.equations)
    periods = [x.every for name, x in model.forcings.items() if name in used and x.every]
    periods += [event.every for event in model.events if event.every]
    for node in model.parts():
        inputs = model.reach([node]) - set(model.terms)
        if node.op in ("mod", "sin", "cos") and "t" in inputs and inputs <= {"t", *fixed}:
            phase, *turn = model.evaluate(node.args, {**fixed, "t": np.arange(3.0)})
            if phase[1] != phase[0] and math.isclose(phase[2] - phase[1], phase[1] - phase[0]):
                periods.append(abs((turn[0][0] if turn else 2 * np.pi) / (phase[1] - phase[0])))
    if not periods:
        return None
    ratios = [
        Fraction(period / max(periods)).limit_denominator(_LARGEST_DENOMINATOR)
        for period in periods
    ]
    return max(periods) * math.lcm(*(ratio.numerator or 1 for ratio in ratios))
