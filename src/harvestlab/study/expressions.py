"""The expression language.

Python's parser supplies the grammar, but it only ever sees placeholders: users' names may be
Python keywords, and nothing that a user wrote is evaluated.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterable, Iterator
from difflib import get_close_matches
from functools import cache, reduce
from itertools import pairwise
from typing import Any, NamedTuple, NoReturn

from harvestlab.study import limits
from harvestlab.study.faults import unknown


class Node(NamedTuple):
    """`op` is `number`, `name`, `neg`, an operator or a function. Leaves carry `text`.

    Until indices are written out it may also be `sum`, or `index` with the name in `text`.
    """

    op: str
    args: tuple["Node", ...] = ()
    text: str = ""


ARITY = dict.fromkeys(("exp", "log", "sqrt", "abs", "sin", "cos", "tanh", "erf"), 1) | {
    "min": 2,
    "max": 2,
    "mod": 2,
    "where": 3,
}
# Known by their call alone, since a study may use these words as names of its own.
ROUNDINGS = ("floor", "ceil", "round")
LOGIC = ("and", "or", "not")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
RESERVED = frozenset({*ARITY, *LOGIC, "pi", "t"})
NAME = re.compile(r"[^\W\d]\w*")

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9](?:_?[0-9])*\.?(?:[0-9](?:_?[0-9])*)?|\.[0-9](?:_?[0-9])*)"
    rf"(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME.pattern})|(?P<sign>\*\*|[<>=!]=|[-+*/^<>(),\[\]]))"
)
_PASTED = str.maketrans(
    dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | {"÷": "/", "≤": "<=", "≥": ">=", "≠": "!=", "\u200b": ""}
)
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_OPERATORS: dict[type, str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^",
    ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=",
    ast.And: "and", ast.Or: "or", ast.Not: "not", ast.USub: "neg",
}  # fmt: skip
_CALCULATE: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "^": math.pow, "neg": operator.neg, "<": operator.lt, "<=": operator.le, ">": operator.gt,
    ">=": operator.ge, "==": operator.eq, "!=": operator.ne, "not": operator.not_,
    "and": lambda a, b: bool(a and b), "or": lambda a, b: bool(a or b),
    "where": lambda test, a, b: a if test else b,
    "abs": abs, "min": min, "max": max, "mod": operator.mod,
    "floor": math.floor, "ceil": math.ceil, "round": lambda x: math.floor(x + 0.5),
    **{name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh", "erf")},
}  # fmt: skip
_DELAYS = ("delay", "lag", "lagvalue", "past")
_DERIVATIVES = ("diff", "deriv", "derivative", "ddt")
NO_DERIVATIVES = (
    "derivatives on the right, such as `N'`, are not supported; name the rate under `terms`, and "
    "use that term in both equations"
)
_TOO_DEEP = f"nested more than {limits.EXPRESSION_DEPTH} deep; split it into named terms"


@cache
def parse(text: str) -> Node:
    """The tree of an expression. Raises ValueError, with a remedy, if it is not one."""
    # What `spelt` makes of a long sum is in brackets, and is limited by its number of parts.
    spelt_out = text.startswith("(") and len(text) <= limits.EXPANDED_LENGTH
    tree = _tree(text) if spelt_out else parse_indexed(text)
    for node in walk(tree):
        if node.op in ("index", "sum"):
            raise ValueError(
                f"`{spelt(node)}` needs `indices` in its model, such as "
                "`indices: {a: {from: 1, to: 15}}`; for grouping use round brackets"
            )
    return tree


@cache
def parse_indexed(text: str) -> Node:
    """Likewise, for an expression that may have subscripts and sums."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise ValueError(f"longer than {limits.EXPRESSION_LENGTH} characters; split it into terms")
    return _tree(text)


def _tree(text: str) -> Node:
    source, leaves = _with_placeholders(text)
    try:
        tree = _convert(ast.parse(source, mode="eval").body, leaves, 0)
    except SyntaxError as error:
        if "too many nested" in error.msg:
            raise ValueError(_TOO_DEEP) from None
        raise ValueError(
            f"cannot read `{text}`; look for a missing operand, or a missing `*` as in `2*x`"
        ) from None
    except (RecursionError, MemoryError):
        raise ValueError(_TOO_DEEP) from None
    _check_constants(tree)
    return tree


def spelt(node: Node, outermost: bool = False) -> str:
    """Text that parses to this tree. It has brackets round it, unless it is `outermost`."""
    listed = node.op in (*ARITY, *ROUNDINGS, "index", "sum")
    args = [spelt(arg, listed) for arg in node.args]
    if not args:
        return node.text
    if listed:
        inside = ", ".join(args)
        return f"{node.text}[{inside}]" if node.op == "index" else f"{node.op}({inside})"
    prefix = {"neg": "-", "not": "not "}.get(node.op)
    text = prefix + args[0] if prefix else f"{args[0]} {node.op} {args[1]}"
    return text if outermost else f"({text})"


class UnknownFunction(ValueError):
    def __init__(self, name: str, known: Iterable[str]) -> None:
        super().__init__(f"{unknown('function', name, known)} (to multiply, write `{name}*(`)")
        self.name = name


def refuse_time(name: str, written: str, on_the_left: bool = False) -> NoReturn:
    """For `N(t)`, `N[t - 1]` and the like."""
    if on_the_left:
        raise ValueError(
            f"time is not written in a name, as in `{written}`; under `next`, `{name}: ...` gives "
            "the value one step later, and under `equations` its rate of change"
        )
    if not re.search(r"\bt\s*[-+]", written) and name not in _DELAYS:
        raise ValueError(
            f"time as an argument is not supported, as in `{written}`; write `{name}` for its "
            f"present value (to multiply, write `{name}*t`)"
        )
    name = "N" if name in _DELAYS else name
    last = re.sub(r"^\w+", r"\g<0>_last", name)
    raise ValueError(
        f"delays are not supported, as in `{written}`. In a map, keep last year's value as another "
        f"state, with `{last}: {name}` under `next`; in a flow, pass it through a chain of "
        f"stages (to multiply, write `{name}*(`)"
    )


def walk(node: Node) -> Iterator[Node]:
    """Every node, children first."""
    for arg in node.args:
        yield from walk(arg)
    yield node


@cache
def names(node: Node) -> tuple[str, ...]:
    """The names used, `t` included, in order of appearance."""
    if node.op == "name":
        return (node.text,)
    if node.op == "index":
        return (node.text, *(name for arg in node.args for name in names(arg)))
    return tuple(dict.fromkeys(name for arg in node.args for name in names(arg)))


def constant(node: Node) -> float:
    """The value of an expression without names."""
    if node.op == "number":
        return math.pi if node.text == "pi" else float(node.text)
    return float(_CALCULATE[node.op](*map(constant, node.args)))


def _with_placeholders(text: str) -> tuple[str, dict[str, Node]]:
    plain = str.maketrans(_SUPERSCRIPTS, "0123456789-")
    text = re.sub(f"[{_SUPERSCRIPTS}]+", lambda found: f"^({found[0].translate(plain)})", text)
    text = text.translate(_PASTED).strip()
    if not text:
        raise ValueError("empty; write a number or an expression")
    if text.count("(") != text.count(")") or text.count("[") != text.count("]"):
        raise ValueError(
            f"unbalanced brackets in `{text}`; inside [...] or {{...}}, "
            "quote an expression that has a comma"
        )
    leaves: dict[str, Node] = {}
    words: list[str] = []
    position = 0
    while position < len(text):
        token = _TOKEN.match(text, position)
        if token is None:
            sign = text[position:].lstrip()[0]
            if sign in "'′’" and words and words[-1] not in ("(", ","):
                raise ValueError(NO_DERIVATIVES)
            hint = {
                "%": "write 0.05 for 5%, or mod(a, b) for a remainder",
                "=": "compare with `==`",
            }.get(sign, "use numbers, names, + - * / ^, comparisons and functions")
            raise ValueError(f"`{sign}` is not allowed in `{text}`; {hint}")
        position = token.end()
        word = token[0].strip()
        if token["sign"] or word in LOGIC:
            words.append("**" if word == "^" else word)
            continue
        words.append(f"v{len(leaves)}")
        if token["number"] or word == "pi":
            leaves[words[-1]] = Node("number", text=word.replace("_", ""))
        else:
            leaves[words[-1]] = Node("name", text=word)
    return " ".join(words), leaves


def _convert(node: ast.expr, leaves: dict[str, Node], depth: int) -> Node:
    if depth > limits.EXPRESSION_DEPTH:
        raise ValueError(_TOO_DEEP)

    def each(*parts: ast.expr) -> tuple[Node, ...]:
        return tuple(_convert(part, leaves, depth + 1) for part in parts)

    def fold(op: str, parts: tuple[Node, ...]) -> Node:
        if depth + len(parts) > limits.EXPRESSION_DEPTH:
            raise ValueError(_TOO_DEEP)
        return reduce(lambda left, right: Node(op, (left, right)), parts)

    match node:
        case ast.Name(id=placeholder):
            leaf = leaves[placeholder]
            if leaf.text in ARITY:
                raise ValueError(f"`{leaf.text}` is a function; write {leaf.text}(...)")
            return leaf
        case ast.UnaryOp(op=ast.UAdd()):
            return each(node.operand)[0]
        case ast.UnaryOp():
            return Node(_OPERATORS[type(node.op)], each(node.operand))
        case ast.BinOp():
            return Node(_OPERATORS[type(node.op)], each(node.left, node.right))
        case ast.BoolOp():
            return fold(_OPERATORS[type(node.op)], each(*node.values))
        case ast.Compare():
            pairs = zip(node.ops, pairwise(each(node.left, *node.comparators)), strict=True)
            return fold("and", tuple(Node(_OPERATORS[type(op)], pair) for op, pair in pairs))
        case ast.Call(func=ast.Name(id=placeholder), keywords=[]):
            function, args = leaves[placeholder].text, each(*node.args)
            if function == "ln":
                raise ValueError("unknown function `ln`; the natural logarithm is `log`")
            if function == "sum":
                if not args[1:] or any(arg.op != "name" for arg in args[1:]):
                    raise ValueError(
                        "`sum` takes an expression and the index to add it over, as in "
                        "`sum(w[a]*N[a], a)` (to multiply, write `sum*(`)"
                    )
                return Node("sum", args)
            arity = ARITY | dict.fromkeys(ROUNDINGS, 1)
            if function not in arity:
                _check_unsupported(function, args, arity)
                raise UnknownFunction(function, arity)
            if function in ("min", "max") and len(args) > 2:
                return fold(function, args)
            if len(args) != arity[function]:
                raise ValueError(f"`{function}` takes {arity[function]} value(s), not {len(args)}")
            return Node(function, args)
        case ast.Subscript(value=ast.Name(id=placeholder)) if leaves[placeholder].op == "name":
            listed = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
            member = Node("index", each(*listed), leaves[placeholder].text)
            if any("t" in names(arg) for arg in member.args):
                refuse_time(member.text, spelt(member))
            return member
        case ast.Subscript(value=ast.Subscript()):
            raise ValueError("put both indices in one pair of brackets, as in `A[i, j]`")
        case ast.Call(func=ast.Subscript() as inner):
            member, args = each(inner)[0], each(*node.args)
            _check_unsupported(spelt(member), args, ())
        case ast.List():
            raise ValueError("`[` is not allowed for grouping; use round brackets")
        case ast.Tuple():
            raise ValueError("stray comma; write numbers as 1234.5 or 1_234.5, and lists in [...]")
    raise SyntaxError("not part of the language")


def _check_unsupported(function: str, args: tuple[Node, ...], known: Iterable[str]) -> None:
    """Some calls are no slip of the pen, but ask for what the language lacks."""
    if function in _DERIVATIVES:
        raise ValueError(NO_DERIVATIVES)
    timed = any(re.match(r"\(*t($| [-+])", spelt(arg)) for arg in args)
    if function in _DELAYS or (timed and not get_close_matches(function, list(known), cutoff=0.8)):
        refuse_time(function, f"{function}({', '.join(spelt(arg, True) for arg in args)})")


def _check_constants(tree: Node) -> None:
    for node in walk(tree):
        if not names(node):
            try:
                finite = math.isfinite(constant(node))
            except (ArithmeticError, ValueError):
                finite = False
            if not finite:
                raise ValueError(
                    "not a finite number; look for an overflow, a division by zero, "
                    "or a root or logarithm of a negative number"
                )
            continue
        fixed_power = node.op == "^" and not names(node.args[1])
        if fixed_power and abs(constant(node.args[1])) > limits.EXPONENT:
            raise ValueError(f"an exponent is over {limits.EXPONENT}; use a smaller one")
