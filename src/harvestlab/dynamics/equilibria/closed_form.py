"""Equilibria in symbols, by the elimination that one would do by hand.

A product is zero where a factor is. A factor that is linear in a state gives that state, which is
put into the other rates. A last factor is solved if it is quadratic or holds its state just once,
and is otherwise left as an equation. Parameters are taken to be generic: no coefficient vanishes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import sympy

from harvestlab.model.formulas import Formula, tidied

_MOST_OPERATIONS = 120  # in one formula: a longer one is slow to factor, and no use to a reader
_MOST_STEPS = 60  # of elimination
_UNDEFINED = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)


class TooLong(Exception):
    """The formulas have grown past reading."""


@dataclass
class Solution:
    """A state without a value solves the `equations`, or if there are none can be anything."""

    values: dict[sympy.Symbol, Formula] = field(default_factory=dict)
    equations: list[Formula] = field(default_factory=list)  # each is zero
    positive: list[Formula] = field(default_factory=list)  # what must be, for it to exist

    def holds(self, formula: Formula) -> Formula:
        """The formula at this solution. Earlier values are written in terms of later ones."""
        for state, value in self.values.items():
            formula = formula.subs(state, value)
        return formula


def solutions(rates: dict[sympy.Symbol, Formula]) -> list[Solution]:
    """Every family of zeros of the rates, except those on a pole. Raises TooLong."""
    poles = [
        power.base
        for rate in rates.values()
        for power in rate.atoms(sympy.Pow)
        if power.exp.is_negative
    ]
    poles += [log.args[0] for rate in rates.values() for log in rate.atoms(sympy.log)]
    found: list[Solution] = []
    for solution in _Elimination(list(rates)).solve(list(rates.values()), Solution()):
        at_poles = [sympy.cancel(solution.holds(pole)) for pole in poles]
        values = [solution.holds(value) for value in solution.values.values()]
        if 0 in at_poles or any(x.has(*_UNDEFINED) for x in [*at_poles, *values]):
            continue
        if any(x.is_negative or x.is_zero for x in solution.positive):
            continue
        solution = _simplified(solution)
        if solution not in found:
            found.append(solution)
    return found


class _Elimination:
    def __init__(self, states: list[sympy.Symbol]) -> None:
        self.states, self.steps = states, 0

    def solve(self, system: list[Formula], known: Solution) -> Iterator[Solution]:
        self.steps += 1
        if self.steps > _MOST_STEPS:
            raise TooLong
        if any(formula.has(*_UNDEFINED) for formula in system):
            return
        factored = [found for formula in system if (found := self._factors(formula)) is not None]
        if not factored:
            yield known
            return
        # First a rate without factors, which has no zero, then one that gives a state outright.
        factors, *others = sorted(factored, key=self._costs)
        rest = [sympy.Mul(*own) for own in others]
        for factor in factors:
            yield from self._branch(factor, rest, known)

    def _branch(self, factor: Formula, rest: list[Formula], known: Solution) -> Iterator[Solution]:
        def given(state: sympy.Symbol, value: Formula, *positive: Formula) -> Iterator[Solution]:
            more = Solution(known.values | {state: value}, [], [*known.positive, *positive])
            return self.solve([formula.subs(state, value) for formula in rest], more)

        held = [state for state in self.states if factor.has(state)]
        if linear := [state for state in held if _degree(factor, state) == 1]:
            state = min(linear, key=lambda x: sympy.diff(factor, x).has(*self.states))
            slope, offset = factor.as_poly(state).all_coeffs()
            yield from given(state, -offset / slope)
            if slope.has(*self.states):  # dividing by it lost the zeros that it has itself
                yield from self.solve([slope, offset, *rest], known)
        elif len(held) == 1 and (isolated := _isolated(factor, held[0])):
            yield from given(held[0], *isolated)
        elif len(held) == 1 and _degree(factor, held[0]) == 2 and not _involve(rest, held[0]):
            a, b, c = factor.as_poly(held[0]).all_coeffs()
            middle = tidied(-b / (2 * a))
            square = tidied(middle**2 - tidied(c / a))
            for sign in (-1, 1):
                yield from given(held[0], middle + sign * sympy.sqrt(square), square)
        else:
            yield Solution(known.values, [factor, *rest], known.positive)

    def _factors(self, formula: Formula) -> list[Formula] | None:
        """Those of its numerator that can vanish, or None if it is zero everywhere."""
        if sympy.count_ops(formula) > _MOST_OPERATIONS:
            raise TooLong
        numerator = sympy.fraction(sympy.factor(sympy.together(formula), expand=True))[0]
        if numerator == 0:
            return None
        bases = [
            factor.base if factor.is_Pow and not factor.exp.has(*self.states) else factor
            for factor in sympy.Mul.make_args(numerator)
        ]
        return [x for x in bases if x.has(*self.states) and not isinstance(x, sympy.exp)]

    def _costs(self, factors: list[Formula]) -> tuple[int, int]:
        costs = [*map(self._cost, factors)] or [0]
        return max(costs), min(costs)

    def _cost(self, factor: Formula) -> int:
        held = [state for state in self.states if factor.has(state)]
        return len(held) + len(self.states) * all(_degree(factor, state) != 1 for state in held)


def _involve(formulas: list[Formula], state: sympy.Symbol) -> bool:
    return any(formula.has(state) for formula in formulas)


def _degree(formula: Formula, state: sympy.Symbol) -> int | None:
    return sympy.degree(formula, state) if formula.is_polynomial(state) else None


def _isolated(formula: Formula, state: sympy.Symbol) -> list[Formula] | None:
    """Undo, from the outside, what is done to the state. Gives it, then what must be positive."""
    value, positive = sympy.S.Zero, []
    # Factoring multiplies out a Ricker curve, so that its one exponential appears several times.
    if len(repeated := [x for x in formula.atoms(sympy.exp) if x.has(state)]) == 1:
        power = sympy.Dummy()
        formula = sympy.collect(formula.xreplace({repeated[0]: power}), power, sympy.factor)
        formula = formula.xreplace({power: repeated[0]})
    while formula != state:
        inner = [part for part in formula.args if part.has(state)]
        if len(inner) != 1:
            return None
        if formula.is_Add:
            value -= formula - inner[0]
        elif formula.is_Mul:
            value /= formula / inner[0]
        elif isinstance(formula, sympy.log):
            value = sympy.exp(value)
        elif isinstance(formula, sympy.exp):
            # Factors that are exponentials are positive already, and need no logarithm.
            powers = [x for x in sympy.Mul.make_args(value) if isinstance(x, sympy.exp)]
            rest = tidied(value / sympy.Mul(*powers)) if powers else value
            sign = -1 if powers and sympy.numer(rest) in (1, -1) else 1  # log(1/x) is -log(x)
            positive.append(rest if sign > 0 else tidied(1 / rest))
            value = sign * sympy.log(positive[-1]) + sum(x.exp for x in powers)
        elif formula.is_Pow and formula.exp == -1:
            value = 1 / value
        elif formula.is_Pow and formula.base == inner[0] and not formula.exp.is_Integer:
            positive.append(value)
            value = tidied(value) ** (1 / formula.exp)
        else:
            return None
        formula = inner[0]
    return [value, *positive]


def _simplified(solution: Solution) -> Solution:
    """Later values are put into earlier ones, except for roots, which read better by name."""
    values: dict[sympy.Symbol, Formula] = {}
    for state, value in reversed(solution.values.items()):
        plain = {name: x for name, x in values.items() if x.is_rational_function()}
        value = value.subs(plain)
        values[state] = tidied(value) if value.is_rational_function() else value
    if any(sympy.count_ops(x) > _MOST_OPERATIONS for x in [*values.values(), *solution.equations]):
        raise TooLong
    return Solution(
        dict(reversed(values.items())),
        solution.equations,
        [tidied(x.as_content_primitive()[1]) for x in solution.positive if not x.is_positive],
    )
