"""How far rounding can move a rate. "Zero" means "within that", so no tolerance has units.

This is a running error analysis; see Higham, Accuracy and Stability of Numerical Algorithms. Each
node of an expression carries its value and its error in units of the machine epsilon: its own
rounding, plus each argument's error times the derivative by that argument. Both results have one
state per row, and further axes as the values have.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from harvestlab.model.functions import ON_ARRAYS
from harvestlab.model.model import Model
from harvestlab.study.expressions import COMPARISONS, LOGIC, Node, constant, names

_EPSILON = np.finfo(float).eps
_NUDGE = 1e-9  # the relative step for differencing an operation; a bound needs only a few digits
_LEAST_EXPONENTIAL = 1e-150  # so that a product of two still does not underflow
_SAFETY = 2  # a margin for what a first-order bound leaves out
_APPLY: dict[str, Callable[..., Any]] = ON_ARRAYS | {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power,
    "neg": np.negative, "min": np.minimum, "max": np.maximum,
    # An exponential that underflows is still not zero.
    "exp": lambda x: np.maximum(np.exp(x), _LEAST_EXPONENTIAL),
}  # fmt: skip


def rates_and_noise(model: Model, values: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """The rates, and a first-order bound on their rounding error."""
    known = {name: (np.asarray(value, float), np.abs(value)) for name, value in values.items()}

    def visit(node: Node) -> tuple[Any, Any]:
        if node.op == "name":
            if node.text not in known:
                known[node.text] = visit(model.terms[node.text])
            return known[node.text]
        if not names(node):
            return np.float64(constant(node)), abs(constant(node))
        if node.op in (*COMPARISONS, *LOGIC):
            return model.evaluate([node], values)[0], 0.0
        args, sizes = zip(*map(visit, node.args), strict=True)
        value = _APPLY[node.op](*args)
        if node.op == "where":
            return value, np.where(args[0], *sizes[1:])
        size = np.abs(value)
        for index, own in enumerate(sizes):
            nudged = [*args[:index], args[index] + _NUDGE * own, *args[index + 1 :]]
            change = np.abs(_APPLY[node.op](*nudged) - value) / _NUDGE
            size = size + np.where(np.isfinite(change), change, 0.0)
        return value, size

    shape = np.broadcast_shapes(*map(np.shape, values.values()))
    with np.errstate(all="ignore"):
        found = [[np.broadcast_to(part, shape) for part in visit(tree)] for tree in model.equations]
    rates, sizes = np.moveaxis(np.array(found), 1, 0)
    return rates, _SAFETY * _EPSILON * sizes
