"""Finding the times at which equations switch, bend or spike, so that no step jumps one."""

from collections.abc import Callable, Mapping

import numpy as np

from harvestlab.model.model import Model
from harvestlab.solvers.method import Span
from harvestlab.solvers.tolerances import NONZERO
from harvestlab.study import limits
from harvestlab.study.expressions import COMPARISONS, Node

_SAMPLES = 20_001  # a hundred to each row of a default run
_BESIDE = 1e-13  # of a known switch's time: just clear of its rounding, on either side
_LOOK_AHEAD, _RISE = 1e-9, 1e-12  # of the run, and of an exponent: a rise that is not rounding
_HALVINGS = 120  # more than it takes to bring two times together
_WATCHED = (*COMPARISONS, "mod", "abs", "min", "max", "tanh", "erf", "exp")


class TooManySwitches(Exception):
    """A run would hold more than `limits.SWITCHES`."""


def watched(model: Model) -> list[Node]:
    """The parts of the equations that depend on time alone and may change abruptly, inner first."""
    return [
        node
        for node in model.parts()
        if node.op in _WATCHED
        and (used := model.reach([node])) & {"t", *model.forcings}
        and not used & set(model.states)
    ]


def switch_times(
    model: Model, parameters: Mapping[str, float], time: Span, known: np.ndarray
) -> np.ndarray:
    """`known` and the further times found.

    Each part is sampled on both sides of the times found for the parts inside it. One that is
    monotone between those, such as any comparison of `t` or `mod(t, c)`, cannot hide a switch.
    """
    even = np.linspace(time.start, time.end, _SAMPLES)
    for node in watched(model):
        margin = _BESIDE * np.abs(known) + NONZERO
        samples = np.concatenate([even, known - margin, known + margin])
        samples = np.unique(samples[(samples >= time.start) & (samples <= time.end)])
        found = _changes(_side(model, node, parameters, time.span), samples)
        known = np.union1d(known, [float(f"{moment:.15g}") for moment in found])
    return known


def _side(
    model: Model, node: Node, parameters: Mapping[str, float], span: float
) -> Callable[[np.ndarray], np.ndarray]:
    """A label for each time, which changes where the node does something abrupt."""

    def side(t: np.ndarray) -> np.ndarray:
        first, *others = model.evaluate(node.args, {**parameters, "t": t})
        with np.errstate(all="ignore"):
            if node.op == "mod":
                return np.nan_to_num(np.floor_divide(first, others[0]))
            if node.op == "exp":  # a bell-shaped pulse peaks where its exponent stops rising
                later = model.evaluate(node.args, {**parameters, "t": t + _LOOK_AHEAD * span})[0]
                return later - first > _RISE * np.abs(first)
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
