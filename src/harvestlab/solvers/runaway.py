"""Replicates that are on their way to overflow, though their numbers are still finite."""

from collections.abc import Sequence

import numpy as np

from harvestlab.solvers.batch import Batch
from harvestlab.solvers.boundary import Zero
from harvestlab.solvers.program import RUNNING
from harvestlab.solvers.tolerances import HUGE

_LOOK_AHEAD = 8  # steps; a state that only starts from zero, or crosses it, slows within two


def running_away(batch: Batch, zeros: Sequence[Zero]) -> np.ndarray:
    """Where a state, with all else held, would go on growing by over its own size each step."""
    model, found = batch.model, np.zeros(len(batch["t"]), bool)
    numerator, denominator = batch.method.spacing
    step = numerator / denominator / batch.shared["pieces"]
    for state, rate, zero in zip(model.states, model.equations, zeros, strict=True):
        if zero is Zero.PROPORTIONAL:  # its step watches for a leap
            continue
        floor = -np.inf if zero is Zero.OPEN and state not in model.at_zero else 0.0
        runs = np.flatnonzero(batch["status"] == RUNNING)
        size = batch.states[model.states.index(state), runs]
        for _ in range(_LOOK_AHEAD):
            change = step * model.evaluate([rate], batch.values(runs) | {state: size})[0]
            later = np.maximum(size + change, floor)
            found[runs[abs(later) > HUGE]] = True
            grows = (abs(change) > abs(size)) & (abs(later) > abs(size))
            runs, size = runs[grows], later[grows]
            if not runs.size:
                break
        found[runs] = True
    return found
