"""Maps that reward a control for taking more fish than there are.

With `S = x - H`, Beverton and Holt's `a*S/(1 + S/b)` is positive again beyond its pole, and
`S^2/(1 + S^2)` is never negative. The floor sees neither, and the best policy would live on them.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from harvestlab.model.model import Model
from harvestlab.study.expressions import Node, walk

_ZERO = Node("number", text="0")
_SIZES = np.geomspace(1e-6, 1e6, 49)[:, None]  # of an overdraft, in unfished escapements


def without_overdrafts(
    model: Model, values: Mapping[str, Any], control: str, limits: tuple[float, float]
) -> list[Node]:
    """The next values, made negative wherever an escapement that would rebound is negative.

    `values` holds a sample of the states, floor included. An escapement is a sum that the control
    can use up, and that either starts from a state or leaves nothing when it is zero.
    """
    spare = "left_" + max(model.reach(model.next) | set(values), key=len)  # an unused name

    @cache
    def opened(node: Node) -> Node:
        if node.op == "name" and node.text in model.terms and control in model.reach([node]):
            return opened(model.terms[node.text])
        return node._replace(args=tuple(map(opened, node.args)))

    def rebounds(tree: Node, part: Node) -> bool:
        gentle = {**values, control: limits[0]}
        most, least = (model.evaluate([part], {**values, control: end})[0] for end in limits)
        left = most > 0
        if not (left.mean() > 1 / 2 and (least < 0).any()):
            return False
        none, few, owed = (
            model.evaluate([_replaced(tree, part, spare)], gentle | {spare: share * most})[0]
            for share in (0.0, _SIZES[0], -_SIZES)
        )
        from_state = part.args[0].op == "name" and part.args[0].text in model.states
        dips = (few > none) & (owed > none).any(axis=0)
        return bool(dips[left].any() and (from_state or not none[left].any()))

    guarded = []
    for state, written in zip(model.states, model.next, strict=True):
        tree, is_stock = opened(written), (values[state] >= 0).all()
        for part in dict.fromkeys(walk(tree)) if is_stock else ():
            if part.op in ("+", "-") and control in model.reach([part]) and rebounds(tree, part):
                written = Node("where", (Node("<", (part, _ZERO)), part, written))
        guarded.append(written)
    return guarded


def _replaced(tree: Node, part: Node, name: str) -> Node:
    if tree == part:
        return Node("name", text=name)
    return tree._replace(args=tuple(_replaced(arg, part, name) for arg in tree.args))
