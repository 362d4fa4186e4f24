"""The stages of an explicit Runge-Kutta step (Hairer, Nørsett and Wanner, 1993, section II.1).

States and slopes are vectors of traced values, with an element for each state.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from harvestlab.model.tracing import Value, function
from harvestlab.solvers.program import Program
from harvestlab.solvers.tableaux import Tableau

Rates = Callable[[Value, np.ndarray], np.ndarray]  # of the clock and the states
_fma = function("fma")


def stage_slopes(
    program: Program, tableau: Tableau, rates: Rates, clock: Value, step: Value, first: np.ndarray
) -> list[np.ndarray]:
    """The slope at every stage, given that at the first."""
    slopes = [first]
    for row, node in zip(tableau.rows[1:], tableau.nodes[1:], strict=True):
        program.tape.new_part()
        slopes.append(rates(clock + node * step, advanced(program, step, row, slopes)))
    program.tape.new_part()
    return slopes


def advanced(
    program: Program, step: Value, weights: Sequence[float], slopes: list[np.ndarray]
) -> np.ndarray:
    """The states after a step along a weighted sum of the slopes."""
    if not any(weights):
        return program.states
    return _multiply_add(program, step, weighted(program, weights, slopes), program.states)


def weighted(program: Program, weights: Sequence[float], slopes: list[np.ndarray]) -> np.ndarray:
    (weight, slope), *others = (pair for pair in zip(weights, slopes, strict=False) if pair[0])
    found = slope if weight == 1 else weight * slope
    for weight, slope in others:
        found = _multiply_add(program, weight, slope, found)
    return found


def _multiply_add(program: Program, a: Any, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    return _fma(a, b, c) if program.fused else c + a * b
