"""The times of the switches that are straight in time alone, such as `mod(t, 1) < 0.2`."""

from collections.abc import Callable, Mapping

import numpy as np

from harvestlab.model.model import Model
from harvestlab.model.shapes import switches
from harvestlab.solvers.method import Span
from harvestlab.solvers.tolerances import NONZERO
from harvestlab.study import limits
from harvestlab.study.expressions import ROUNDINGS, Node

_BESIDE = 1e-13  # of a known switch's time: just clear of its rounding, on either side
_DIGITS = 15  # kept of a time that was found, so that a switch at 0.3 is at 0.3
_HALVINGS = 120  # more than it takes to bring two times together


class TooManySwitches(Exception):
    """A run would hold more than `limits.SWITCHES`."""


def timed_switches(model: Model) -> list[Node]:
    return switches(model, model.parts([*model.equations, *model.tests]))[0]


def switch_times(
    model: Model, parameters: Mapping[str, float], time: Span, known: np.ndarray
) -> np.ndarray:
    """`known` and the further times found.

    Each switch is looked at on both sides of the times found for those inside it. Between those
    it is straight, so none can hide, and bisection finds each one.
    """
    for node in timed_switches(model):
        margin = _BESIDE * np.maximum(np.abs(known), abs(time.start)) + NONZERO
        samples = np.concatenate([time, known - margin, known + margin])
        samples = np.unique(samples[(samples >= time.start) & (samples <= time.end)])
        found = _changes(_side(model, node, parameters), samples)
        known = np.union1d(known, [float(f"{moment:.{_DIGITS}g}") for moment in found])
    return known


def _side(
    model: Model, node: Node, parameters: Mapping[str, float]
) -> Callable[[np.ndarray], np.ndarray]:
    """A label for each time, which changes where the node switches."""

    def side(t: np.ndarray) -> np.ndarray:
        if node.op in ROUNDINGS:
            return np.nan_to_num(model.evaluate([node], {**parameters, "t": t})[0])
        first, *others = model.evaluate(node.args, {**parameters, "t": t})
        with np.errstate(all="ignore"):
            if node.op == "mod":
                return np.nan_to_num(np.floor_divide(first, others[0]))
            return first > (others[0] if others else 0)

    return side


def _changes(side: Callable[[np.ndarray], np.ndarray], samples: np.ndarray) -> np.ndarray:
    low, high = samples[:-1], samples[1:]
    found = []
    for _ in range(_HALVINGS):
        differs = side(low) != side(high)
        low, high = low[differs], high[differs]
        if len(low) > limits.SWITCHES:
            raise TooManySwitches
        middle = 0.5 * (low + high)
        done = (middle <= low) | (middle >= high)
        found.append(high[done])
        low, middle, high = low[~done], middle[~done], high[~done]
        if not len(low):
            break
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
    return np.concatenate(found)
