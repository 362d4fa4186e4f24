"""Replicates that are on their way to overflow, though their numbers are still finite."""

from collections.abc import Mapping, Sequence

import numpy as np

from harvestlab.solvers.batch import Batch
from harvestlab.solvers.boundary import Zero
from harvestlab.solvers.program import RUNNING
from harvestlab.solvers.tolerances import HUGE

_LOOK_AHEAD = 8  # steps; a state that only starts from zero, or crosses it, slows within two
_GROWN = 10  # times its start: a smaller stock spoils no mean, and looking costs time


def running_away(batch: Batch, zeros: Sequence[Zero], starts: Mapping[str, float]) -> np.ndarray:
    """Where a state, with all else held, would go on growing by over its own size each step.

    Steps in a logarithm follow such growth exactly, so there it must also end in overflow.
    """
    model, found = batch.model, np.zeros(len(batch["t"]), bool)
    numerator, denominator = batch.method.spacing
    step = numerator / denominator / batch.shared["pieces"]
    going = batch["status"] == RUNNING
    for index, (state, zero) in enumerate(zip(model.states, zeros, strict=True)):
        in_log, size = zero is Zero.PROPORTIONAL, batch.states[index]
        floor = -np.inf if zero is Zero.OPEN and state not in model.at_zero else 0.0
        runs = np.flatnonzero(going & (size > _GROWN * starts[state]) if in_log else going)
        size = size[runs]
        for _ in range(_LOOK_AHEAD):
            if not runs.size:
                break
            held = batch.values(runs) | {state: size}
            change = step * model.evaluate([model.equations[index]], held)[0]
            later = size * np.exp(change / size) if in_log else np.maximum(size + change, floor)
            found[runs[abs(later) > HUGE]] = True
            grows = (abs(change) > abs(size)) & (abs(later) > abs(size))
            runs, size = runs[grows], later[grows]
        found[runs] |= not in_log
    return found
