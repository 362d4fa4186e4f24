"""Expressions as MathML, in the order that they were written."""

import re
from collections.abc import Collection
from xml.etree.ElementTree import fromstring

from markupsafe import Markup, escape

from harvestlab.report.fitting import displayed, inline
from harvestlab.results.letters import lettered
from harvestlab.study.expressions import COMPARISONS, Node, parse, parse_indexed

_SIGNS = {"-": "−", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}
_LEFT_CELL = '<mtd columnalign="left">'
_BINDING = {
    "or": 0,
    "and": 1,
    "not": 2,
    **dict.fromkeys(COMPARISONS, 3),
    "+": 4,
    "-": 4,
    "sum": 4,
    "neg": 5,
    "*": 5,
    "/": 6,
    "^": 7,
}


def formula(expression: str) -> Markup:
    return inline(fromstring(f"<math>{_write(_tree(expression))}</math>"))


def symbol(name: str) -> Markup:
    return Markup(f"<math>{_name(name)}</math>")


def equation(left: str, expression: str, rate: bool = False) -> Markup:
    return definition(left, expression, "rate" if rate else "")


def definition(
    left: str, right: str, form: str, stepped: Collection[str] = (), remark: str = ""
) -> Markup:
    """`form` is `rate`, `next` or empty. The states of a map, `stepped`, are written at a time."""
    head = _write(_at(_tree(left), stepped, parse("t + 1")))
    if form == "rate":
        head = f"<mfrac><mrow><mi>d</mi>{head}</mrow><mrow><mi>d</mi><mi>t</mi></mrow></mfrac>"
    body = _write(_at(_tree(right), stepped, parse("t")))
    aside = f'<mspace width="1em"/><mtext>{escape(remark)}</mtext>' if remark else ""
    return displayed(fromstring(f"<math>{head}<mo>=</mo>{body}{aside}</math>"))


def _tree(expression: str) -> Node:
    return parse_indexed(expression) if re.search(r"\[|\bsum\b", expression) else parse(expression)


def _at(node: Node, states: Collection[str], time: Node) -> Node:
    if node.op in ("name", "index"):
        return Node("index", (*node.args, time), node.text) if node.text in states else node
    return node._replace(args=tuple(_at(arg, states, time) for arg in node.args))


def matrix(rows: list[list[str]]) -> Markup:
    """Of numbers that are already written out."""
    written = [[f"<mn>{escape(x)}</mn>" for x in row] for row in rows]
    return Markup(f"<math>{_matrix(written)}</math>")


def formula_matrix(name: str, rows: list[list[str]], display: bool = True) -> Markup:
    """A named matrix of expressions. One of a single entry is just that entry."""
    written = [[_write(_tree(entry)) for entry in row] for row in rows]
    body = _matrix(written) if rows[1:] else written[0][0]
    math = fromstring(f"<math>{_name(name)}<mo>=</mo>{body}</math>")
    return displayed(math) if display else inline(math)


def _matrix(rows: list[list[str]]) -> str:
    cells = ("".join(f"<mtd>{entry}</mtd>" for entry in row) for row in rows)
    table = "".join(f"<mtr>{row}</mtr>" for row in cells)
    return _bracketed(f"<mtable>{table}</mtable>")


def _name(name: str, subscripts: tuple[Node, ...] = ()) -> str:
    base, below = lettered(name), [*map(_write, subscripts)]
    found = re.fullmatch(r"([^\W\d_]+?)(?:_(\w+)|(\d+))", name)
    if found and len(lettered(found[1])) == 1:
        base = lettered(found[1])
        below.insert(0, f"<mtext>{escape(found[2] or found[3])}</mtext>")
    letter = f"<mi>{escape(base)}</mi>"
    return f"<msub>{letter}{_listed(below)}</msub>" if below else letter


def _listed(items: list[str]) -> str:
    return f"<mrow>{'<mo>,</mo>'.join(items)}</mrow>" if items[1:] else items[0]


def _number(text: str) -> str:
    if text == "pi":
        return "<mi>π</mi>"
    mantissa, _, exponent = text.lower().partition("e")
    if not exponent:
        return f"<mn>{mantissa}</mn>"
    power = f"<msup><mn>10</mn><mn>{str(int(exponent)).replace('-', '−')}</mn></msup>"
    return power if mantissa == "1" else f"<mrow><mn>{mantissa}</mn><mo>×</mo>{power}</mrow>"


def _bracketed(inner: str, opening: str = "(", closing: str = ")") -> str:
    tall = "true" if any(tag in inner for tag in ("<mfrac>", "<mtable", "<munder>")) else "false"
    left, right = (f'<mo stretchy="{tall}">{sign}</mo>' for sign in (opening, closing))
    return f"<mrow>{left}{inner}{right}</mrow>"


def _operand(node: Node, least: int) -> str:
    loose = _BINDING.get(node.op, 9) < least or (node.op == "where" and least > 3)
    loose |= least > 7 and node.op == "number" and "e" in node.text.lower()
    return _bracketed(_write(node)) if loose else _write(node)


def _leads_with(node: Node) -> str:
    return _leads_with(node.args[0]) if node.op in ("*", "^") else node.op


def _write(node: Node) -> str:
    op, args = node.op, node.args
    if op in ("name", "number"):
        return _name(node.text) if op == "name" else _number(node.text)
    if op == "index":
        return _name(node.text, args)
    if op == "sum":
        sign = f"<munder><mo>∑</mo>{_listed([*map(_write, args[1:])])}</munder>"
        return f"<mrow>{sign}{_operand(args[0], 0 if args[0].op == 'sum' else 5)}</mrow>"
    if op == "/":
        return f"<mfrac>{_write(args[0])}{_write(args[1])}</mfrac>"
    if op == "^":
        return f"<msup>{_operand(args[0], 8)}{_write(args[1])}</msup>"
    if op == "sqrt":
        return f"<msqrt>{_write(args[0])}</msqrt>"
    if op in ("floor", "ceil"):
        left, right = "⌊⌋" if op == "floor" else "⌈⌉"
        return f"<mrow><mo>{left}</mo>{_write(args[0])}<mo>{right}</mo></mrow>"
    if op == "abs":
        return _bracketed(_write(args[0]), "|", "|")
    if op == "where":
        test, then, otherwise = map(_write, args)
        rows = f"<mtr>{_LEFT_CELL}{then}</mtd>{_LEFT_CELL}<mtext>if&#160;</mtext>{test}</mtd></mtr>"
        rows += (
            f"<mtr>{_LEFT_CELL}{otherwise}</mtd>{_LEFT_CELL}<mtext>otherwise</mtext></mtd></mtr>"
        )
        return f"<mrow><mo>{{</mo><mtable>{rows}</mtable></mrow>"
    if op in ("neg", "not"):
        sign = '<mo form="prefix">−</mo>' if op == "neg" else "<mtext>not&#160;</mtext>"
        return f"<mrow>{sign}{_operand(args[0], 5 + (args[0].op == 'neg'))}</mrow>"
    if op not in _BINDING:
        return f"<mrow><mi>{op}</mi>{_bracketed('<mo>,</mo>'.join(map(_write, args)))}</mrow>"
    signed = _leads_with(args[1]) == "neg" and op in ("+", "-", "*")
    left = _operand(args[0], _BINDING[op] + (op in COMPARISONS))
    right = _operand(args[1], 9 if signed else _BINDING[op] + (op == "-" or op in COMPARISONS))
    joint = f"<mo>{escape(_SIGNS.get(op, op))}</mo>"
    if op == "*":
        # A space is enough, unless it would run two numbers or a number and a fraction together.
        joint = (
            "<mo>⋅</mo>" if _leads_with(args[1]) in ("number", "/") else '<mspace width="0.2em"/>'
        )
    return f"<mrow>{left}{joint}{right}</mrow>"
