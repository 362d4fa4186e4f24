"""A smooth model's rates as SymPy formulas in its own names, and formulas as text again."""

from functools import cache
from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from harvestlab.model.model import Model
from harvestlab.model.symbolic import ALGEBRA, exact
from harvestlab.study.expressions import Node, constant

Formula = Any  # a SymPy expression
_FACTORS_WORTH = 4  # letters
_OPERATIONS = ALGEBRA | {
    name: getattr(sympy, name) for name in ("exp", "log", "sin", "cos", "tanh", "erf")
}


def rates_of(model: Model) -> dict[sympy.Symbol, Formula]:
    """By state, with the terms written out."""

    @cache
    def convert(node: Node) -> Formula:
        if node.op == "number":
            return sympy.pi if node.text == "pi" else exact(constant(node))
        if node.op != "name":
            return _OPERATIONS[node.op](*map(convert, node.args))
        term = model.terms.get(node.text)
        return sympy.Symbol(node.text) if term is None else convert(term)

    return dict(zip(map(sympy.Symbol, model.states), map(convert, model.equations), strict=True))


def tidied(formula: Formula) -> Formula:
    """In factors, which show its sign, unless another form is much shorter."""
    factored = sympy.factor(formula)
    other = min(formula, sympy.expand_mul(formula), key=lambda form: len(written(form)))
    return factored if len(written(factored)) <= len(written(other)) + _FACTORS_WORTH else other


def slope(rate: Formula, state: sympy.Symbol) -> Formula:
    """Term by term, so that each process can still be seen in it."""
    return tidied(sympy.Add(*(tidied(term.diff(state)) for term in sympy.Add.make_args(rate))))


def written(formula: Formula) -> str:
    """In the language of a study."""
    return _Printer().doprint(formula).replace("**", "^")


def written_in_powers(formula: Formula, states: list[sympy.Symbol]) -> str:
    """A polynomial from its highest power down, and anything else as it is."""
    if not formula.is_polynomial(*states):
        return written(formula)
    terms = [
        tidied(coefficient) * sympy.Mul(*map(pow, states, powers))
        for powers, coefficient in formula.as_poly(*states).terms()
    ]
    return " + ".join(map(written, terms)).replace("+ -", "- ")


class _Printer(StrPrinter):
    """Writes `K*(r - E)/r` as a person would, where SymPy has `-K*(E - r)/r`."""

    def _as_ordered_terms(self, expr: Formula, order: str | None = None) -> list[Formula]:
        return sorted(expr.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())

    def _print_Mul(self, expr: Formula) -> str:
        number, factors = expr.as_coeff_mul()
        if number < 0 and (difference := next(filter(_is_difference, factors), None)):
            rest = [-factor if factor == difference else factor for factor in factors]
            parts = [-number] * (number != -1) + rest
            return (
                super()._print_Mul(sympy.Mul._from_args(parts)) if parts[1:] else written(rest[0])
            )
        return super()._print_Mul(expr)

    def _print_Exp1(self, expr: Formula) -> str:
        return "exp(1)"


def _is_difference(formula: Formula) -> bool:
    return formula.is_Add and any(term.could_extract_minus_sign() for term in formula.args)
