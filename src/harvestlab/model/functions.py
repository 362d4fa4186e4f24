"""The functions that generated source calls, for plain floats and for NumPy arrays."""

import math
from typing import Any

import numpy as np


def _erf(value: Any) -> Any:
    from scipy.special import erf

    return erf(value)


_SHARED = ("exp", "log", "sqrt", "sin", "cos", "tanh")
ON_ARRAYS: dict[str, Any] = {
    name: getattr(np, name)
    for name in (*_SHARED, "abs", "minimum", "maximum", "mod", "power", "where", "floor")
} | {"erf": _erf, "fma": lambda a, b, c: a * b + c, "lower": np.fmin, "higher": np.fmax}
ON_FLOATS: dict[str, Any] = {name: getattr(math, name) for name in (*_SHARED, "erf")} | {
    "minimum": lambda a, b: a if a < b or a != a else b,
    "maximum": lambda a, b: a if a > b or a != a else b,
    # Quicker than those two, for the solvers' own use: a NaN in `a` gives `b`.
    "lower": lambda a, b: a if a < b else b,
    "higher": lambda a, b: a if a > b else b,
    "mod": lambda a, b: a % b,
    "power": math.pow,
    "floor": lambda a: float(math.floor(a)),
    "where": lambda test, a, b: a if test else b,
}
