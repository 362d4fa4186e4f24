"""Values that record the arithmetic done on them, so that it can be written out as source.

`2 * x + exp(y)` on traced values computes nothing. It gives a new `Value` that remembers its
operation and arguments, and `codegen` turns that record into branch-free source for any engine.
So there is no `if` on a value: use `where`. Combine tests with `&`, `|` and `~`. A NumPy array of
values works as usual with arithmetic and with the functions here, but not with comparisons.
"""

import math
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

import numpy as np

from harvestlab.model.functions import ON_ARRAYS

TESTS = ("<", "<=", ">", ">=", "==", "!=", "&", "|", "~")


class Tape:
    """Every value of one calculation, each after its arguments, and none twice in one part."""

    def __init__(self) -> None:
        self._values: dict[tuple[Any, ...], Value] = {}
        self.part = 0

    def input(self, name: str) -> "Value":
        return self.record("input", name=name)

    def record(self, op: str, *args: Any, name: str = "") -> "Value":
        args = tuple(arg if isinstance(arg, Value) else _plain(arg) for arg in args)
        known_as = (arg.name if isinstance(arg, Value) else repr(arg) for arg in args)
        key = (op, name or self.part, *known_as)
        if key not in self._values:
            self._values[key] = Value(self, op, args, name or f"x{len(self._values)}")
        return self._values[key]

    def behind(self, results: Iterable[Any]) -> list["Value"]:
        """The values that these results depend on, in an order that can be computed."""
        needed = {result.name for result in results if isinstance(result, Value)}
        for value in reversed(self._values.values()):
            if value.name in needed:
                needed.update(arg.name for arg in value.args if isinstance(arg, Value))
        return [value for value in self._values.values() if value.name in needed]

    def new_part(self) -> None:
        """Let all lanes of a compiled kernel catch up. It changes no result, only the speed.

        A step is a long chain in which each operation waits for the last. In short parts, the
        processor works on several lanes' chains at once.
        """
        self.part += 1


def _plain(number: Any) -> bool | float:
    return bool(number) if isinstance(number, bool | np.bool_) else float(number)


def _operator(op: str, reflected: bool = False) -> Callable[["Value", Any], Any]:
    def apply(self: "Value", other: Any) -> Any:
        if isinstance(other, np.ndarray) and other.ndim:
            return NotImplemented  # NumPy then applies it to each element
        return self.tape.record(op, *((other, self) if reflected else (self, other)))

    return apply


class Value:
    """A number or a test. Its arguments are other values, or plain numbers."""

    def __init__(self, tape: Tape, op: str, args: tuple[Any, ...], name: str) -> None:
        self.tape, self.op, self.args, self.name, self.part = tape, op, args, name, tape.part

    __add__, __radd__ = _operator("+"), _operator("+", reflected=True)
    __sub__, __rsub__ = _operator("-"), _operator("-", reflected=True)
    __mul__, __rmul__ = _operator("*"), _operator("*", reflected=True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", reflected=True)
    __and__, __rand__ = _operator("&"), _operator("&", reflected=True)
    __or__, __ror__ = _operator("|"), _operator("|", reflected=True)
    __lt__, __le__, __gt__, __ge__ = map(_operator, ("<", "<=", ">", ">="))
    __eq__, __ne__ = _operator("=="), _operator("!=")

    def __neg__(self) -> "Value":
        return self.tape.record("neg", self)

    def __invert__(self) -> "Value":
        return self.tape.record("~", self)

    def __abs__(self) -> "Value":
        return self.tape.record("abs", self)

    def __pow__(self, exponent: float) -> "Value":
        """Powers of 1/2, 1/4 and so on become square roots, which vectorise where `pow` cannot."""
        if exponent == 1:
            return self
        if 0 < exponent < 1 and math.log2(exponent).is_integer():
            return sqrt(self) ** (2 * exponent)
        return power(self, exponent)

    def __bool__(self) -> bool:
        raise TypeError("a traced value is not known yet; choose with `where`, not with `if`")


def function(name: str) -> Callable[..., Any]:
    """The function that each engine binds to this name. On plain numbers it is NumPy's."""

    def call(*args: Any) -> Any:
        if any(isinstance(arg, np.ndarray) and arg.dtype == object for arg in args):
            return np.frompyfunc(call, len(args), 1)(*args)
        tape = next((arg.tape for arg in args if isinstance(arg, Value)), None)
        return tape.record(name, *args) if tape else ON_ARRAYS[name](*args)

    return call


where, sqrt, power, floor = map(function, ("where", "sqrt", "power", "floor"))
minimum, maximum = function("minimum"), function("maximum")  # a NaN in either gives NaN
lower, higher = (
    function("lower"),
    function("higher"),
)  # quicker; only the first may be NaN, and loses


def clip(value: Any, low: Any, high: Any) -> Any:
    """A NaN gives `low`."""
    return lower(higher(value, low), high)


def largest(values: Iterable[Any]) -> Any:
    return reduce(maximum, values)


def total(values: Iterable[Any]) -> Any:
    return reduce(lambda a, b: a + b, values)


def all_of(tests: Iterable[Any]) -> Any:
    return reduce(lambda a, b: a & b, tests)


def vector(values: Iterable[Any]) -> np.ndarray:
    return np.array(list(values), dtype=object)
