"""How the parts of a model's expressions vary: which can jump or bend, and which are straight."""

import math
from collections.abc import Mapping

from harvestlab.model.model import Model
from harvestlab.study.expressions import COMPARISONS, LOGIC, ROUNDINGS, Node

INEQUALITIES = ("<", "<=", ">", ">=")
STAIRS = ("mod", *ROUNDINGS)
CORNERS = ("abs", "min", "max")
SWITCHES = (*INEQUALITIES, *STAIRS, *CORNERS)


def degrees(model: Model, parts: list[Node]) -> dict[Node, float]:
    """Each part's degree in the time and the states, between switches. Inner parts come first.

    0 is constant and 1 is straight. Whatever is not a polynomial, or switches at places that a
    straight line does not give, has an infinite degree.
    """
    found: dict[Node, float] = {}
    for node in parts:
        if node.op != "name":
            found[node] = _degree(node, found)
        elif node.text in model.terms:
            found[node] = found[model.terms[node.text]]
        elif node.text in model.forcings:
            found[node] = int(model.forcings[node.text].linear)
        else:
            found[node] = int(node.text == "t" or node.text in model.states)
    return found


def _degree(node: Node, known: Mapping[Node, float]) -> float:
    args = [known[arg] for arg in node.args]
    highest = max(args, default=0)
    if highest == 0 or node.op in ("+", "-", "neg"):
        return highest
    if node.op == "*":
        return sum(args)
    if node.op == "/" and args[1] == 0:
        return args[0]
    if node.op == "where" and args[0] == 0:
        return highest
    if highest > 1 or node.op in LOGIC:
        return math.inf
    if node.op in (*COMPARISONS, *ROUNDINGS):
        return 0
    return 1 if node.op in CORNERS or (node.op == "mod" and args[1] == 0) else math.inf


def switches(model: Model, parts: list[Node]) -> tuple[list[Node], list[Node]]:
    """The switches that are straight in time alone, and so known beforehand; and the others."""
    degree = degrees(model, parts)
    timed: list[Node] = []
    others: list[Node] = []
    for node in parts:
        if node.op in SWITCHES and model.reach([node]) & {"t", *model.forcings, *model.states}:
            foreseen = degree[node] <= 1 and not model.depends_on_state(node)
            (timed if foreseen else others).append(node)
    return timed, others
