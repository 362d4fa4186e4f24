"""Derivatives of traced values, by the chain rule in forward mode.

See Griewank and Walther, Evaluating Derivatives (2008). Where an expression has corners or jumps,
the derivative is that of the piece in force.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from harvestlab.model.tracing import Tape, Value, floor, function, power, total, where

exp, log, sin, cos = map(function, ("exp", "log", "sin", "cos"))


def _number(value: Any) -> Any:
    """Unlike a float, a NumPy number may be a zero divisor."""
    return value if isinstance(value, Value) else np.float64(value)


# For each operation, its derivative by each argument, given its result and its arguments.
_PARTIALS: dict[str, Callable[..., Sequence[Any]]] = {
    "+": lambda y, a, b: (1, 1),
    "-": lambda y, a, b: (1, -1),
    "*": lambda y, a, b: (b, a),
    "/": lambda y, a, b: (1 / _number(b), -y / b),
    "neg": lambda y, a: (-1,),
    "power": lambda y, a, b: (b * power(a, b - 1), where(y == 0, 0, y * log(a))),
    "exp": lambda y, a: (y,),
    "log": lambda y, a: (1 / a,),
    "sqrt": lambda y, a: (0.5 / y,),
    "sin": lambda y, a: (cos(a),),
    "cos": lambda y, a: (-sin(a),),
    "tanh": lambda y, a: (1 - y * y,),
    "erf": lambda y, a: (2 / math.sqrt(math.pi) * exp(-a * a),),
    "abs": lambda y, a: (where(a >= 0, 1, -1),),
    "mod": lambda y, a, b: (1, -floor(a / b)),
}
# These give one of their last two arguments. The rule says whether it is the first of them.
_CHOICES: dict[str, Callable[..., Any]] = {
    "where": lambda test, a, b: test,
    "minimum": lambda a, b: a <= b,
    "maximum": lambda a, b: a >= b,
}


def derivatives(tape: Tape, results: Sequence[Any], rates: Mapping[str, Any]) -> list[Any]:
    """How fast each result changes, when the values with these names change at these rates."""
    known = dict(rates)
    for value in tape.behind(results):
        own = [known.get(arg.name) if isinstance(arg, Value) else None for arg in value.args]
        if value.name in known or all(rate is None for rate in own):
            continue
        if value.op in _CHOICES:
            pieces = (0 if rate is None else rate for rate in own[-2:])
            known[value.name] = where(_CHOICES[value.op](*value.args), *pieces)
        elif value.op in _PARTIALS:  # the rest are tests and whole numbers, which are flat
            with np.errstate(all="ignore"):
                pairs = zip(_PARTIALS[value.op](value, *value.args), own, strict=True)
            known[value.name] = total(slope * rate for slope, rate in pairs if rate is not None)
    return [known.get(x.name, 0.0) if isinstance(x, Value) else 0.0 for x in results]
