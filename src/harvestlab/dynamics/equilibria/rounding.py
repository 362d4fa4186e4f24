"""How far rounding can move a rate. "Zero" means "within that", so no tolerance has units.

This is a running error analysis; see Higham, Accuracy and Stability of Numerical Algorithms. Each
traced value gets an error in units of the machine epsilon: its own rounding, plus each argument's
error times the derivative by that argument.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from harvestlab.model.derivatives import choice, partials, times
from harvestlab.model.tracing import TESTS, Tape, Value, maximum, power, where

_EPSILON = np.finfo(float).eps
_LEAST_EXPONENTIAL = 1e-150  # so that a product of two still does not underflow
# Products and powers take their slope a little further out, in relative terms. At a multiple root
# the slope itself vanishes, and Newton's method, being slow there, would never come close enough.
_REACH = 1e-9
_SAFETY = 2  # a margin for what a first-order bound leaves out


def with_noise(tape: Tape, results: Sequence[Any]) -> list[Any]:
    """The results, followed by a first-order bound on the rounding error of each."""
    results = _without_underflow(tape, results)
    errors: dict[str, Any] = {}

    def error(value: Any) -> Any:
        return errors[value.name] if isinstance(value, Value) else abs(value)

    for value in tape.behind(results):
        if (test := choice(value)) is not None:
            errors[value.name] = where(test, *map(error, value.args[-2:]))
        elif value.op not in TESTS:
            errors[value.name] = abs(value)
            slopes = [*partials(value)]
            if value.op == "*":
                slopes[0] = abs(slopes[0]) + _REACH * error(value.args[1])
            elif value.op == "power":
                base, exponent = value.args
                slopes[0] = exponent * power(abs(base) + _REACH * error(base), exponent - 1)
            for slope, arg in zip(slopes, value.args, strict=False):
                passed = times(abs(slope), error(arg))
                if value.op not in ("+", "-", "*"):  # an infinite slope gives no bound
                    passed = where(passed < np.inf, passed, 0)
                errors[value.name] += passed
    return [*results, *(_SAFETY * _EPSILON * error(result) for result in results)]


def _without_underflow(tape: Tape, results: Sequence[Any]) -> list[Any]:
    """The same calculation, except that the exponential of a finite number is never zero."""
    copies: dict[str, Any] = {}

    def copy(value: Any) -> Any:
        return copies.get(value.name, value) if isinstance(value, Value) else value

    for value in tape.behind(results):
        if value.args:
            new = tape.record(value.op, *map(copy, value.args))
            if value.op == "exp":
                new = where(new.args[0] == -np.inf, 0, maximum(new, _LEAST_EXPONENTIAL))
            copies[value.name] = new
    return [*map(copy, results)]
