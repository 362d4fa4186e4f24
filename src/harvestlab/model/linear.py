"""The matrix of a model that is linear in its states, read off its expressions."""

from collections.abc import Mapping

import numpy as np

from harvestlab.model.model import Model
from harvestlab.study.expressions import Node, constant

# What an expression comes to: a number, a coefficient for each state and then a constant, or None
# if it is anything else, such as a product of states or a function of time.
Form = float | np.ndarray | None


def matrix_of(model: Model, parameters: Mapping[str, float]) -> np.ndarray | None:
    """A, if the rates or the next values are A times the states at these parameters.

    A part that a parameter of zero switches off, such as crowding, does not count.
    """
    size = len(model.states)
    *units, one = np.eye(size + 1)
    known: dict[str, Form] = {**parameters, **dict(zip(model.states, units, strict=True))}
    rows = []
    with np.errstate(all="ignore"):
        for tree in model.next or model.equations:
            for name, term in model.terms_for([tree]).items():
                if name not in known:
                    known[name] = _form(term, known, one)
            if (form := _form(tree, known, one)) is None:
                return None
            rows.append(form if isinstance(form, np.ndarray) else form * one)
    found = np.array(rows)
    return found[:, :-1] if np.isfinite(found).all() and not found[:, -1].any() else None


def _form(node: Node, known: Mapping[str, Form], one: np.ndarray) -> Form:
    if node.op == "name":
        return known.get(node.text)
    if not node.args:
        return constant(node)
    parts = [_form(arg, known, one) for arg in node.args]
    numbers = [None if isinstance(part, np.ndarray) else part for part in parts]
    if None not in numbers:
        leaves = tuple(Node("number", text=str(number)) for number in numbers)
        try:
            return constant(Node(node.op, leaves))
        except (ValueError, ArithmeticError):
            return None
    form = _combined(node.op, parts, numbers, one)
    return float(form[-1]) if isinstance(form, np.ndarray) and not form[:-1].any() else form


def _combined(op: str, parts: list[Form], numbers: list[float | None], one: np.ndarray) -> Form:
    """Of parts that are not all numbers."""
    if op == "where" and numbers[0] is not None:
        return parts[1] if numbers[0] else parts[2]
    if (op == "*" and 0 in numbers) or (op == "/" and numbers[0] == 0):
        return 0.0
    if op == "^" and numbers[1] in (0, 1):
        return parts[0] if numbers[1] else 1.0
    forms = [x if isinstance(x, np.ndarray) else x * one for x in parts if x is not None]
    if len(forms) < len(parts):
        return None
    match op, numbers:
        case "neg", _:
            return -forms[0]
        case "+", _:
            return forms[0] + forms[1]
        case "-", _:
            return forms[0] - forms[1]
        case "*", [None, factor] if factor is not None:
            return forms[0] * factor
        case "*", [factor, None] if factor is not None:
            return factor * forms[1]
        case "/", [None, divisor] if divisor is not None:
            return forms[0] / divisor
    return None
