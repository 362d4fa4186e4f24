"""A model in SymPy, for derivatives and exact roots. Importing it is slow, so do so late."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy

from harvestlab.model.functions import ON_ARRAYS
from harvestlab.model.model import Model
from harvestlab.study.expressions import COMPARISONS, LOGIC, Node, constant, names, parse

SIMPLE_DENOMINATOR = 10**6  # a fraction with a larger one is unlikely to be what was written
# Switches become Piecewise, whose derivative is that of the piece in force.
_BUILD: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "^": operator.pow, "neg": operator.neg,
    "abs": lambda a: sympy.Piecewise((a, a >= 0), (-a, True)),
    "min": lambda a, b: sympy.Piecewise((a, a <= b), (b, True)),
    "max": lambda a, b: sympy.Piecewise((a, a >= b), (b, True)),
    "mod": lambda a, b: a - b * _WholePart(a / b),
    **{name: getattr(sympy, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh", "erf")},
}  # fmt: skip


class _WholePart(sympy.Function):
    def fdiff(self, argindex: int = 1) -> Any:
        return sympy.S.Zero


def exact(value: float) -> Any:
    """The fraction that a float most likely stands for: 0.1 is 1/10, and 1/3 is a third."""
    decimal = sympy.Rational(repr(float(value)))
    simple = decimal.limit_denominator(SIMPLE_DENOMINATOR)
    return simple if float(simple) == value else decimal


class Symbolic:
    """`symbols` maps the states, parameters, forcings and `t` to safely named real symbols."""

    def __init__(self, model: Model) -> None:
        self.model = model
        inputs = [*model.states, *model.parameters, *model.forcings, "t"]
        self.symbols = {
            name: sympy.Symbol(f"v{index}", real=True) for index, name in enumerate(inputs)
        }
        self.states = [self.symbols[name] for name in model.states]
        self._known = dict(self.symbols)
        self.rates = sympy.Matrix([self.expression(tree) for tree in model.equations])

    def expression(self, node: Node | str) -> Any:
        """An expression of the model, with its terms written out."""
        if isinstance(node, str):
            node = parse(node)
        if node.op == "name":
            if node.text not in self._known:
                self._known[node.text] = self.expression(self.model.terms[node.text])
            return self._known[node.text]
        if not names(node):
            return exact(constant(node))
        if node.op in (*COMPARISONS, *LOGIC):
            return sympy.Piecewise((1, self._truth(node)), (0, True))
        if node.op == "where":
            test, then, otherwise = node.args
            return sympy.Piecewise(
                (self.expression(then), self._truth(test)), (self.expression(otherwise), True)
            )
        return _BUILD[node.op](*map(self.expression, node.args))

    def function(self, expressions: Any, inputs: Sequence[str]) -> Callable[..., np.ndarray]:
        """A NumPy function of the inputs. Its shape is that of `expressions`, then theirs."""
        array = np.array(expressions, dtype=object)
        generated = sympy.lambdify(
            [self.symbols[name] for name in inputs],
            list(array.flat),
            [{"erf": ON_ARRAYS["erf"], "_WholePart": np.floor}, "numpy"],
            cse=True,
            docstring_limit=0,
        )

        # SymPy writes `and` and `or` as reductions, which need operands of one shape.
        logical = any(item.has(sympy.And, sympy.Or) for item in array.flat)

        def function(*values: Any) -> np.ndarray:
            arrays = [np.asarray(value, dtype=float) for value in values]
            shape = np.broadcast_shapes(*(value.shape for value in arrays))
            found = np.empty((array.size, *shape))
            with np.errstate(all="ignore"):
                for index, row in enumerate(
                    generated(*(np.broadcast_arrays(*arrays) if logical else arrays))
                ):
                    found[index] = row
            return found.reshape(array.shape + shape)

        return function

    def _truth(self, node: Node) -> Any:
        if node.op in COMPARISONS:
            return sympy.Rel(*map(self.expression, node.args), node.op)
        if node.op in LOGIC:
            return getattr(sympy, node.op.title())(*map(self._truth, node.args))
        return sympy.Ne(self.expression(node), 0)
