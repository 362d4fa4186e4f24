"""A model in SymPy, for exact numbers and for factoring. Importing it is slow, so do so late."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import sympy

from harvestlab.model.model import Model
from harvestlab.study.expressions import Node, constant, names

SIMPLE_DENOMINATOR = 10**6  # a fraction with a larger one is unlikely to be what was written
ALGEBRA: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "^": operator.pow, "neg": operator.neg, "sqrt": sympy.sqrt,
}  # fmt: skip
_OPERATIONS = {sympy.Add: "+", sympy.Mul: "*", sympy.Pow: "^"}


def exact(value: float) -> Any:
    """The fraction that a float most likely stands for: 0.1 is 1/10, and 1/3 is a third."""
    decimal = sympy.Rational(repr(float(value)))
    simple = decimal.limit_denominator(SIMPLE_DENOMINATOR)
    return simple if float(simple) == value else decimal


def factors(model: Model, tree: Node, fully: bool) -> list[Node]:
    """Expressions whose zeros together are those of this one. Poles are left out.

    Common factors are always taken out; `fully` factors polynomials too, which can be slow.
    Whatever is not algebra, such as a corner, is only a symbol to SymPy.
    """
    leaves = [Node("name", text=name) for name in (*model.states, *model.parameters)]
    known = {leaf: sympy.Symbol(f"v{index}") for index, leaf in enumerate(leaves)}
    meanings = {symbol: leaf for leaf, symbol in known.items()}

    def to_sympy(node: Node) -> Any:
        if node not in known:
            if node.op == "name":
                known[node] = to_sympy(model.terms[node.text])
            elif not names(node):
                known[node] = exact(constant(node))
            elif node.op in ALGEBRA:
                known[node] = ALGEBRA[node.op](*map(to_sympy, node.args))
            else:
                known[node] = sympy.Symbol(f"v{len(meanings)}")
                meanings[known[node]] = node
        return known[node]

    def to_tree(part: Any) -> Node:
        if part.is_number:
            return Node("number", text=repr(float(part)) if part.is_real else "nan")
        if part.is_Symbol:
            return meanings[part]
        return reduce(lambda a, b: Node(_OPERATIONS[part.func], (a, b)), map(to_tree, part.args))

    product = sympy.factor_terms(to_sympy(tree))
    found = []
    for factor in sympy.Mul.make_args(sympy.factor(product) if fully else product):
        base, power = factor.as_base_exp()
        if not power.is_negative and model.depends_on_state(to_tree(base)):
            found.append(to_tree(base if power.is_number else factor))
    return found
