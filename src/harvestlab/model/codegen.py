"""From expression trees to traced values, and from those to branch-free source text.

The same text runs on floats, on NumPy arrays and under the compiler: only the functions that it
calls are bound differently. Users' names never enter it.
"""

import operator
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from harvestlab.model.functions import ON_ARRAYS
from harvestlab.model.tracing import TESTS, Tape, Value, floor, function, power, sqrt, where
from harvestlab.study.expressions import COMPARISONS, LOGIC, Node, constant, names, parse

_DEEPEST_LINE = 20  # operations inside one another; Python's parser gives up at a few hundred
_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "==": operator.eq, "!=": operator.ne, "neg": operator.neg,
    "and": operator.and_, "or": operator.or_, "not": operator.invert,
    "min": function("minimum"), "max": function("maximum"),
    "ceil": lambda x: -floor(-x), "round": lambda x: floor(x + 0.5),
}  # fmt: skip
_SPELLING = {op: f"({{}} {op} {{}})" for op in ("+", "-", "*", "/", *TESTS)}
_SPELLING |= {"neg": "(-{})", "~": "({} ^ True)"}


class Tracer:
    """Gives the traced value of any expression, from those of the names in it."""

    def __init__(self, known: Mapping[str, Any], terms: Mapping[str, Node]) -> None:
        self.known = dict(known)
        for name, tree in terms.items():
            self.known[name] = self.value(tree)

    def value(self, node: Node) -> Any:
        if node.op == "name":
            return self.known[node.text]
        if not names(node):
            return np.float64(constant(node))  # which, unlike a float, may be divided by zero
        if node.op in (*COMPARISONS, *LOGIC):
            return where(self.truth(node), 1.0, 0.0)
        if node.op == "where":
            return where(self.truth(node.args[0]), *map(self.value, node.args[1:]))
        operation = _power if node.op == "^" else _OPERATORS.get(node.op) or function(node.op)
        with np.errstate(all="ignore"):
            return operation(*map(self.value, node.args))

    def truth(self, node: Node) -> Any:
        if node.op in COMPARISONS:
            return _OPERATORS[node.op](*map(self.value, node.args))
        if node.op in LOGIC:
            return _OPERATORS[node.op](*map(self.truth, node.args))
        return self.value(node) != 0.0


def _power(base: Any, exponent: Any) -> Any:
    # Products vectorise, and round alike on every path; `pow` does neither.
    if not isinstance(exponent, Value):
        if exponent in (2, 3, 4):
            return reduce(operator.mul, [base] * int(exponent))
        if exponent == 0.5:
            return sqrt(base)
    return power(base, exponent)


class Line(NamedTuple):
    value: Value
    text: str
    varies: bool


def lines(tape: Tape, results: Sequence[Any], varying: Collection[str] = ()) -> list[Line]:
    """The assignments that compute these results. Each says if it uses a `varying` input.

    A value that is used once is written where it is used, which saves time and memory.
    """
    values = tape.behind(results)
    varies: dict[str, bool] = {}
    users: Counter[str] = Counter()
    own_line = {result.name for result in results if isinstance(result, Value)}
    for value in values:
        args = [arg for arg in value.args if isinstance(arg, Value)]
        varies[value.name] = value.name in varying or any(varies[arg.name] for arg in args)
        users.update(arg.name for arg in args)
        own_line.update(
            arg.name
            for arg in args
            if (arg.part, varies[arg.name]) != (value.part, varies[value.name])
        )
    found: list[Line] = []
    inlined: dict[str, tuple[str, int]] = {}
    for value in (value for value in values if value.op != "input"):
        parts = [inlined.get(written(arg), (written(arg), 0)) for arg in value.args]
        spelling = _SPELLING.get(value.op, f"{value.op}({', '.join(['{}'] * len(parts))})")
        text, depth = spelling.format(*(text for text, _ in parts)), 1 + max(d for _, d in parts)
        if users[value.name] > 1 or value.name in own_line or depth >= _DEEPEST_LINE:
            found.append(Line(value, f"{value.name} = {text}", varies[value.name]))
        else:
            inlined[value.name] = text, depth
    return found


def written(value: Any) -> str:
    """A value's variable, or a plain number."""
    if isinstance(value, Value):
        return value.name
    return repr(value if isinstance(value, bool) else float(value))


def source(tape: Tape, inputs: Sequence[str], results: Sequence[Any]) -> str:
    """A function of these inputs that returns a list of the results."""
    body = [line.text for line in lines(tape, results)]
    body.append(f"return [{', '.join(map(written, results))}]")
    return "\n    ".join([f"def generated({', '.join(inputs)}):", *body])


def staged_source(
    tape: Tape, fixed: Sequence[str], varying: Sequence[str], results: Sequence[Any]
) -> str:
    """A function of the fixed inputs that does all it can, and returns a function of the rest."""
    found = lines(tape, results, set(varying))
    inner = [line.text for line in found if line.varies]
    inner.append(f"return [{', '.join(map(written, results))}]")
    body = [line.text for line in found if not line.varies]
    body += ["\n        ".join([f"def rest({', '.join(varying)}):", *inner]), "return rest"]
    return "\n    ".join([f"def generated({', '.join(fixed)}):", *body])


def define(text: str, functions: Mapping[str, Any] = ON_ARRAYS) -> Callable[..., Any]:
    """The function that `source` wrote, with its calls bound to these functions."""
    namespace = {**functions, "inf": np.inf, "nan": np.nan}
    exec(compile(text, "<generated>", "exec"), namespace)
    return namespace["generated"]


def on_arrays(
    trees: Sequence[Node], terms: Mapping[str, Node], inputs: Sequence[str]
) -> Callable[[Mapping[str, Any]], np.ndarray]:
    """A function of named values that gives a row per tree, broadcast over them all."""
    tape, variables = Tape(), [f"v{index}" for index in range(len(inputs))]
    tracer = Tracer(dict(zip(inputs, map(tape.input, variables), strict=True)), terms)
    generated = define(source(tape, variables, [tracer.value(tree) for tree in trees]))

    def evaluate(values: Mapping[str, Any]) -> np.ndarray:
        shape = np.broadcast_shapes(*{np.shape(value) for value in values.values()})
        found = np.empty((len(trees), *shape))
        with np.errstate(all="ignore"):
            rows = generated(*(np.asarray(values[name], dtype=float) for name in inputs))
        for index, row in enumerate(rows):
            found[index] = row
        return found

    return evaluate


def calculate(expression: str, values: Mapping[str, Any]) -> np.ndarray:
    """An expression of plain values, such as a table's columns."""
    tree = parse(expression)
    return on_arrays([tree], {}, names(tree))(values)[0]
