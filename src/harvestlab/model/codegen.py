"""Expression trees as branch-free source text.

The same text runs on floats, on NumPy arrays and under the compiler: only the functions that it
calls are bound differently. Users' names never enter it.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from harvestlab.study.expressions import COMPARISONS, LOGIC, Node, constant, names

_CALLED = {"min": "minimum", "max": "maximum"}


def _erf(value: Any) -> Any:
    from scipy.special import erf

    return erf(value)


_SHARED = ("exp", "log", "sqrt", "sin", "cos", "tanh")
ON_ARRAYS: dict[str, Any] = {
    name: getattr(np, name)
    for name in (*_SHARED, "abs", "minimum", "maximum", "mod", "power", "where")
} | {"erf": _erf, "lower": np.fmin, "higher": np.fmax}
ON_FLOATS: dict[str, Any] = {name: getattr(math, name) for name in (*_SHARED, "erf")} | {
    "minimum": lambda a, b: a if a < b or a != a else b,
    "maximum": lambda a, b: a if a > b or a != a else b,
    # Quicker than those two, for the solvers' own use: a NaN in `a` gives `b`.
    "lower": lambda a, b: a if a < b else b,
    "higher": lambda a, b: a if a > b else b,
    "mod": lambda a, b: a % b,
    "power": math.pow,
    "where": lambda test, a, b: a if test else b,
}


def source(node: Node, variables: Mapping[str, str]) -> str:
    """Source for the value of `node`, with each name replaced by its variable."""
    if node.op == "name":
        return variables[node.text]
    if not names(node):
        return f"({constant(node)!r})"
    if node.op in (*COMPARISONS, *LOGIC):
        return f"where({_truth(node, variables)}, 1.0, 0.0)"
    if node.op == "where":
        test, *branches = node.args
        values = ", ".join(source(branch, variables) for branch in branches)
        return f"where({_truth(test, variables)}, {values})"
    args = [source(arg, variables) for arg in node.args]
    if node.op == "neg":
        return f"(-{args[0]})"
    if node.op == "^":
        return _power(node, args)
    if node.op in "+-*/":
        return f"({args[0]} {node.op} {args[1]})"
    return f"{_CALLED.get(node.op, node.op)}({', '.join(args)})"


def define(text: str, name: str, functions: Mapping[str, Any]) -> Callable[..., Any]:
    """The function called `name` in generated source."""
    namespace = dict(functions)
    exec(compile(text, "<generated>", "exec"), namespace)
    return namespace[name]


def _truth(node: Node, variables: Mapping[str, str]) -> str:
    if node.op in COMPARISONS:
        return "(" + f" {node.op} ".join(source(arg, variables) for arg in node.args) + ")"
    if node.op == "not":
        return f"({_truth(node.args[0], variables)} ^ True)"
    if node.op in LOGIC:
        joint = " & " if node.op == "and" else " | "
        return "(" + joint.join(_truth(arg, variables) for arg in node.args) + ")"
    return f"({source(node, variables)} != 0.0)"


def _power(node: Node, args: list[str]) -> str:
    exponent = None if names(node.args[1]) else constant(node.args[1])
    # Products vectorise, and round alike on every path; `pow` does neither.
    if exponent in (2, 3, 4) and len(args[0]) < 200:
        return "(" + " * ".join([args[0]] * int(exponent)) + ")"
    return f"sqrt({args[0]})" if exponent == 0.5 else f"power({args[0]}, {args[1]})"
