"""Whether what a `yield` analysis maximises is a catch, and what to call it if not."""

import re
from collections.abc import Iterator

from harvestlab.study.expressions import Node, names, parse, walk
from harvestlab.study.models import ModelSpec

_MONEY = re.compile(r"[$€£¥₹]|\b(dollars?|euros?|usd|eur|gbp|cad|aud|nok|kr|yen)\b", re.IGNORECASE)
_ARITHMETIC = ("+", "-", "*", "/", "neg")


def objective_of(expression: str, model: ModelSpec) -> str:
    """Empty for a catch, which is assumed unless it is plainly money, a stock or net of a cost."""
    text, used = expression.strip(), model.reach([expression])
    own = used - model.reach(model.equations.values()) - set(model.equations)
    money = any(_MONEY.search(model.quantities[name].unit) for name in own - {"t"})
    net = _bears_a_cost(text, model, own)
    if text in model.equations:
        return f"level of {text}"
    if not (money or net):
        return ""
    return text.replace("_", " ") if text in model.terms else "net return" if net else "revenue"


def _bears_a_cost(expression: str, model: ModelSpec, own: set[str]) -> bool:
    """A gain from the stock, less something of another sort, unknown to the equations."""
    known = {node for text in _with_terms(model) for node in walk(parse(text))}
    for node in _differences(parse(expression), model):
        gain, loss = (model.reach(names(part)) for part in node.args)
        states, prices = set(model.equations), own & set(model.parameters)
        if node not in known and gain & states and (not loss & states or (loss - gain) & prices):
            return True
    return False


def _with_terms(model: ModelSpec) -> list[str]:
    used = model.reach(model.equations.values())
    return [*model.equations.values(), *(x.expression for k, x in model.terms.items() if k in used)]


def _differences(node: Node, model: ModelSpec) -> Iterator[Node]:
    waiting, seen = [node], set()
    while waiting:
        node = waiting.pop()
        if node.op == "name" and node.text in model.terms and node.text not in seen:
            seen.add(node.text)
            waiting.append(parse(model.terms[node.text].expression))
        elif node.op in _ARITHMETIC:
            waiting += node.args
            if node.op == "-":
                yield node
