"""Every root of a small rational model, by elimination in exact arithmetic.

Each rate becomes a ratio of polynomials with rational coefficients. A Gröbner basis of the
numerators' factors gives one polynomial in each state alone, as in Cox, Little and O'Shea, Ideals,
Varieties, and Algorithms. Its real roots are isolated and bisected, and the combinations that
solve the whole system and lie on no pole are kept. They are returned one per column.
"""

import math
import operator
from collections.abc import Iterator
from itertools import product
from typing import Any

import mpmath
import numpy as np
import sympy
from sympy import QQ
from sympy.polys.groebnertools import groebner
from sympy.polys.matrices import DomainMatrix

from harvestlab.dynamics.equilibria.field import Box, Field
from harvestlab.dynamics.equilibria.search import Found, merge
from harvestlab.dynamics.equilibria.tolerances import LARGE_MODEL, ROOT_SLACK
from harvestlab.model.symbolic import exact
from harvestlab.study.expressions import Node

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}

# The cost of elimination climbs steeply with size. Past any of these the search takes over.
_HIGHEST_DEGREE = 40  # of a power, and of a rate in a model of one state
_HIGHEST_COUPLED_DEGREE = 12  # of a rate in a model of several states
_HIGHEST_POLE_DEGREE = 6  # of the denominators' product, where it has to join the system
_MOST_TERMS = 200  # in a numerator
_MOST_BULK = 4000  # terms times states squared, unless linear: cancelling is slow in many variables
_MOST_SYSTEMS = 256  # ways to choose one factor from each rate
_MOST_SOLUTIONS = 16  # of one system, by Bezout's bound: the product of its degrees
_MOST_WORK = 600  # the sum of the squares of the systems' Bezout bounds
_MOST_CANDIDATES = 5000  # combinations of the single states' roots, each of which is tested

# Each leaves a wide margin to the next, so that a true zero stands apart from a small value.
_DIGITS = 80  # of the working precision
_ROOT_PRECISION = 1e-55  # the relative width at which bisection stops
_ZERO = 1e-35  # relative to the terms summed

# A number is taken as meant exactly if it is a short decimal or a simple fraction.
_MOST_TYPED_DIGITS = 14
_LARGEST_TYPED_DENOMINATOR = 10**6
_ROUNDED_ZERO = 1e-14  # replaces _ZERO where a coefficient is only as good as a float
_BOUND_SLACK = 1e-15  # relative: the bounds are floats, so a root on one may seem just outside


class OutOfReach(Exception):
    """The model is not rational, is too large, or has infinitely many complex roots."""


class RationalModel:
    def __init__(self, field: Field) -> None:
        self.field, self.model = field, field.model
        self.fractions, *states = sympy.field(sympy.symbols(f"x:{field.size}"), QQ, "grevlex")
        self._known = dict(zip(self.model.states, states, strict=True))
        # Whether some number has all its digits in use, and so was rounded on its way here.
        self.rounded = False
        try:
            self.rates = [self._convert(tree) for tree in self.model.equations]
        except ZeroDivisionError:
            raise OutOfReach from None

    def _convert(self, node: Node) -> Any:
        if node.op == "name" and node.text in self.model.terms and node.text not in self._known:
            self._known[node.text] = self._convert(self.model.terms[node.text])
        if node.op == "name" and node.text in self._known:
            return self._known[node.text]
        varies = [self.model.depends_on_state(arg) for arg in node.args]
        if node.op in _ARITHMETIC:
            parts = [*map(self._convert, node.args)]
            if node.op == "/" and varies[1] and self.field.size > LARGE_MODEL:
                self._bounded(parts[1], nonlinear=True)  # before the slow cancelling
            return self._bounded(_ARITHMETIC[node.op](*parts))
        if node.op == "neg":
            return -self._convert(node.args[0])
        if node.op == "where" and not varies[0]:
            return self._convert(node.args[1 if self._value(node.args[0]) else 2])
        if node.op == "^" and not varies[1] and (power := self._value(node.args[1])).is_integer():
            base = self._convert(node.args[0])
            if abs(power) <= _HIGHEST_DEGREE:
                return (
                    self._bounded(base, abs(power)) ** int(power) if power else self.fractions.one
                )
        if any(varies):
            raise OutOfReach
        value = self._value(node)
        fraction = exact(value)
        long_decimal = float(f"{value:.{_MOST_TYPED_DIGITS}g}") != value
        self.rounded |= long_decimal and fraction.q > _LARGEST_TYPED_DENOMINATOR
        return self.fractions(QQ(fraction.p, fraction.q))

    def _value(self, node: Node) -> float:
        value = float(self.model.evaluate([node], self.field.parameters)[0])
        if not math.isfinite(value):
            raise OutOfReach
        return value

    def _bounded(self, fraction: Any, power: float = 1, nonlinear: bool = False) -> Any:
        degree = max(_degree(fraction.numer), _degree(fraction.denom))
        highest = _HIGHEST_DEGREE if self.field.size == 1 else _HIGHEST_COUPLED_DEGREE
        if degree * power > highest:
            raise OutOfReach
        terms = len(fraction.numer)
        if power > 1:  # at most one term for each choice of factors, and one for each monomial
            choices = math.comb(terms + int(power) - 1, int(power))
            terms = min(choices, math.comb(degree * int(power) + self.field.size, self.field.size))
        bulky = (nonlinear or degree * power > 1) and terms * self.field.size**2 > _MOST_BULK
        if bulky or len(fraction.numer) > _MOST_TERMS:
            raise OutOfReach
        return fraction


def exact_roots(field: Field, box: Box) -> Found:
    """Raises OutOfReach where the numerical search has to take over."""
    rational = RationalModel(field)
    if not all(rational.rates):
        raise OutOfReach
    # A product vanishes where a factor does, which splits the problem into small systems.
    factors = [[factor for factor, _ in rate.numer.factor_list()[1]] for rate in rational.rates]
    work = math.prod(sum(_degree(factor) ** 2 for factor in own) for own in factors)
    if math.prod(map(len, factors)) > _MOST_SYSTEMS or (field.size > 1 and work > _MOST_WORK):
        raise OutOfReach
    poles = [rate.denom for rate in rational.rates]
    roots: dict[tuple[float, ...], tuple[Any, ...]] = {}
    with mpmath.workdps(_DIGITS):
        for system in product(*factors):
            for root in _solve(list(system), poles, box, rational.rounded):
                roots[tuple(map(float, root))] = root
        defined = [x for x in roots if np.isfinite(field.rates_and_noise(np.array(x))[0]).all()]
        # Extinction lies on a pole of N*P/(N + P), but is a root in the limit.
        zero = np.zeros(field.size)
        if tuple(zero) not in defined and box.holds(zero) and field.is_root(zero):
            defined.append(tuple(zero))
        points = box.clip(np.array(defined).reshape(-1, field.size).T)
        if rational.rounded:
            return Found(merge(field, points[:, field.is_root(points, slack=ROOT_SLACK)], box))
        jacobians = [_jacobian(rational, roots[x]) if x in roots else None for x in defined]
        return Found(points, jacobians=jacobians)


def _solve(system: list[Any], poles: list[Any], box: Box, rounded: bool) -> Iterator[tuple]:
    size, ring = len(system), system[0].ring
    if size > 1 and math.prod(map(_degree, system)) > _MOST_SOLUTIONS:
        raise OutOfReach
    basis = groebner(system, ring)
    if not _is_finite(basis):
        # The surplus may lie wholly on a pole, so require the denominators to have an inverse.
        larger = sympy.ring([*ring.symbols, sympy.Symbol("inverse")], QQ, "grevlex")[0]
        denominator = math.prod(poles, start=ring.one).sqf_part().set_ring(larger)
        if _degree(denominator) > _HIGHEST_POLE_DEGREE:
            raise OutOfReach
        extended = [part.set_ring(larger) for part in system]
        basis = groebner([*extended, larger.gens[-1] * denominator - 1], larger)
        if not _is_finite(basis):
            raise OutOfReach
    candidates = []
    for index in range(size):
        polynomial = _eliminant(basis, basis[0].ring.gens[index])
        if rounded and polynomial.degree() > 1:
            # Rounding can lift a double root off the axis. It then shows as a turning point.
            polynomial *= polynomial.diff()
        candidates.append(_real_roots(polynomial, box.low[index], box.high[index]))
    if math.prod(map(len, candidates)) > _MOST_CANDIDATES:
        raise OutOfReach
    zero = _ROUNDED_ZERO if rounded else _ZERO
    for point in product(*candidates):
        solves = all(_at(part, point, zero) == 0 for part in system)
        if solves and all(_at(pole, point) != 0 for pole in poles):
            yield point


def _degree(polynomial: Any) -> int:
    return max(map(sum, polynomial.monoms()), default=0)


def _is_finite(basis: list[Any]) -> bool:
    """The roots are finitely many if each variable has a leading monomial in it alone."""
    leading = [part.LM for part in basis]
    return all(any(sum(m) == m[i] for m in leading) for i in range(len(leading[0])))


def _eliminant(basis: list[Any], variable: Any) -> Any:
    """The lowest polynomial in one variable that the system implies."""
    # It is the first linear relation among the remainders of 1, x, x², ... by the basis.
    powers = [variable.ring.one.rem(basis)]
    while powers[0]:
        powers.append((powers[-1] * variable).rem(basis))
        monomials = sorted({monomial for power in powers for monomial in power})
        if len(monomials) < len(powers):
            rows = [[power.get(monomial, QQ.zero) for power in powers] for monomial in monomials]
            relation = DomainMatrix(rows, (len(rows), len(powers)), QQ).nullspace().to_list()[0]
            return sympy.Poly(relation[::-1], sympy.Dummy(), domain=QQ)
    return sympy.Poly(1, sympy.Dummy(), domain=QQ)


def _real_roots(polynomial: Any, low: float, high: float) -> list[Any]:
    found = []
    for factor, _ in polynomial.factor_list()[1]:
        coefficients = [mpmath.mpf(c.p) / c.q for c in factor.all_coeffs()]
        if len(coefficients) == 2:
            found.append(-coefficients[1] / coefficients[0])
            continue
        for ends, _ in factor.intervals(fast=True):
            a, b = (mpmath.mpf(end.p) / end.q for end in ends)
            rising = mpmath.polyval(coefficients, a) < 0
            while a <= high and b >= low and b - a > _ROOT_PRECISION * abs(a + b):
                middle = (a + b) / 2
                if (mpmath.polyval(coefficients, middle) < 0) == rising:
                    a = middle
                else:
                    b = middle
            found.append(a if a > high else b)
    return [
        x for x in found if low - _BOUND_SLACK * abs(low) <= x <= high + _BOUND_SLACK * abs(high)
    ]


def _at(polynomial: Any, point: tuple, zero: float = _ZERO) -> Any:
    terms = [
        mpmath.mpf(int(c.numerator)) / int(c.denominator) * math.prod(map(pow, point, powers))
        for powers, c in polynomial.terms()
    ]
    total = mpmath.fsum(terms)
    return total if abs(total) > zero * mpmath.fsum(terms, absolute=True) else 0


def _jacobian(rational: RationalModel, root: tuple) -> np.ndarray:
    # At a root the numerator vanishes, so the quotient rule keeps only its first term.
    return np.array(
        [
            [
                float(_at(rate.numer.diff(x), root) / _at(rate.denom, root))
                for x in rate.numer.ring.gens
            ]
            for rate in rational.rates
        ]
    )
