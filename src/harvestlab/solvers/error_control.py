"""A step's error, and the rule that sizes the next step from it.

It follows Hairer, Nørsett and Wanner (1993), section II.4, in the maximum norm. The error is
relative to each state, with no absolute tolerance unless one is given. So units do not matter, and
a stock that falls to 1e-24 and recovers is timed correctly.
"""

import numpy as np

from harvestlab.model.tracing import Value, clip, higher, largest, total, vector, where
from harvestlab.solvers.program import Program
from harvestlab.solvers.stages import weighted
from harvestlab.solvers.tableaux import Pair
from harvestlab.solvers.tolerances import NONZERO, TINY

SAFETY = 0.88  # aim under the tolerance, since a rejected step is wasted
SHRINK_MOST, GROW_MOST = 0.2, 5.0  # one estimate is not trusted further than this
LEAST_ERROR = 1e-10  # keeps the rule finite where a step is exact
ROUGH_WEIGHT = 0.1  # of the lower-order estimate, as in Dormand and Prince's 8(5,3)
# A state that leaves zero has no size to be relative to. For one step, this share of all the
# states' size stands in. That step may last only this share of the run, so units do not matter.
FROM_ZERO = 1e-9


def step_factor(error: Value, pair: Pair) -> Value:
    """The next step as a multiple of this one. An error that is NaN shrinks it most.

    The exponent is 1/4 and 1/8 where the book has 1/5 and 1/8: see `Pair`.
    """
    return clip(SAFETY / (error + LEAST_ERROR) ** pair.exponent, SHRINK_MOST, GROW_MOST)


def step_error(
    program: Program, pair: Pair, step: Value, slopes: list[np.ndarray], tolerance: np.ndarray
) -> Value:
    """The error as a share of the tolerance: the step is good up to 1."""
    scale = step / tolerance
    error = largest(abs(weighted(program, pair.error, slopes)) * scale)
    if pair.rough_error is None:
        return error
    rough = largest(abs(weighted(program, pair.rough_error, slopes)) * scale)
    return error * (error / (higher(ROUGH_WEIGHT * rough, error) + NONZERO))


def overall_size(states: np.ndarray) -> Value:
    size = total(abs(states))
    return where(size > 0, size, 1)


def tolerance(program: Program, step: Value, new: np.ndarray) -> np.ndarray:
    old, rtol = program.states, program.setting("rtol")
    atol = vector(program.setting(f"atol{index}") for index in range(len(old)))
    brief = step <= FROM_ZERO * (program.setting("end") - program.setting("start"))
    stand_in = where(brief, FROM_ZERO * overall_size(old), TINY)
    size = higher(abs(new), abs(old)) + where(vector(state == 0 for state in old), stand_in, TINY)
    return atol + rtol * size
