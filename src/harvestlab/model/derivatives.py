"""Derivatives of traced values, by the chain rule in forward mode.

See Griewank and Walther, Evaluating Derivatives (2008). Where an expression has corners or jumps,
the derivative is that of the piece in force. At a root of zero it is infinite if the slope truly
is, as for `sqrt(x)`, and NaN if first derivatives cannot tell, as for `sqrt(x)*sqrt(x)`.
"""

import math
from collections import defaultdict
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
    "power": lambda y, a, b: (
        where(b == 0, 0, b * power(a, b - 1)),
        where(y == 0, 0, y * log(a)),
    ),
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
_ROOTS = ("sqrt", "power")  # these can have an infinite slope where their value is finite


def partials(value: Value) -> Sequence[Any]:
    """The derivative by each argument. Choices have none, nor have tests and whole numbers."""
    with np.errstate(all="ignore"):
        return _PARTIALS[value.op](value, *value.args) if value.op in _PARTIALS else ()


def choice(value: Value) -> Any:
    """For a choice, the test that picks the first of its last two arguments. Otherwise None."""
    return _CHOICES[value.op](*value.args) if value.op in _CHOICES else None


def times(a: Any, b: Any) -> Any:
    """A product that records nothing for a plain factor of one."""
    for one, other in ((a, b), (b, a)):
        if not isinstance(one, Value) and one == 1:
            return other
    with np.errstate(all="ignore"):
        return a * b


def derivatives(tape: Tape, results: Sequence[Any], rates: Mapping[str, Any]) -> list[Any]:
    """How fast each result changes, when the values with these names change at these rates."""
    return derivatives_along(tape, results, [rates])[0]


def derivatives_along(
    tape: Tape, results: Sequence[Any], directions: Sequence[Mapping[str, Any]]
) -> list[list[Any]]:
    """`derivatives` for each of several sets of rates, in one pass.

    A value carries only the directions that move it, so a sparse Jacobian costs little.
    """
    known: dict[str, dict[int, Any]] = defaultdict(dict)
    for way, rates in enumerate(directions):
        for name, rate in rates.items():
            known[name][way] = rate
    # The directions in which a value's rate may be infinite; only they need guarding.
    steep: dict[str, set[int]] = defaultdict(set)
    for value in tape.behind(results):
        names = [arg.name if isinstance(arg, Value) else "" for arg in value.args]
        ways = {way for name in names for way in known[name]} - known[value.name].keys()
        if not ways:
            continue
        inherited = ways & {way for name in names for way in steep[name]}
        steep[value.name] = ways if value.op in _ROOTS else inherited
        test, slopes = choice(value), partials(value)
        for way in sorted(ways):
            own = [known[name].get(way) for name in names]
            if test is not None:
                known[value.name][way] = where(test, *(0 if x is None else x for x in own[-2:]))
            elif slopes:
                guarded = [way in steep[name] for name in names]
                known[value.name][way] = _chain(value.op, slopes, own, guarded)
    found = [known[x.name] if isinstance(x, Value) else {} for x in results]
    return [[moves.get(way, 0.0) for moves in found] for way in range(len(directions))]


def _chain(op: str, slopes: Sequence[Any], rates: list[Any], steep: list[bool]) -> Any:
    """An operation's rate, from its arguments' rates. Those that stand still have None."""
    terms = []
    for index, (slope, rate) in enumerate(zip(slopes, rates, strict=True)):
        if rate is None:
            continue
        term = times(slope, rate)
        if op in _ROOTS:  # the root of a constant is constant
            term = where(rate == 0, 0, term)
        elif op == "*" and steep[index]:
            # A factor that passes through zero at a finite rate tames the other's slope.
            other: Any = 0 if rates[1 - index] is None else rates[1 - index]
            term = where((slope == 0) & (abs(other) < np.inf), 0, term)
        terms.append(term)
    return total(terms)


def pieces(tape: Tape, results: Sequence[Any]) -> list[Any]:
    """Values that are constant except at the results' corners and jumps."""
    found = []
    for value in tape.behind(results):
        if value.op == "floor":
            found.append(value)
        elif value.op in ("abs", "mod"):
            found.append(partials(value)[-1])
        elif (test := choice(value)) is not None:
            found.append(test)
    return found
