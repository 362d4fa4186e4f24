"""For the analyses that need a model without time: when it has none, and how to remove it."""

from collections.abc import Mapping

import numpy as np

from harvestlab.model.forcings import moment
from harvestlab.model.model import Model
from harvestlab.study.expressions import Node, names, parse, spelt
from harvestlab.study.models import ModelSpec

_ZERO = Node("number", text="0")
# Times at which to average a term: spread far, and out of step with any usual season.
_TIMES = (np.arange(100_000) + 0.5) * (np.sqrt(5) - 1) / 2
_NO_MEAN = 0.01  # of a wave's size: a mean below this is zero but for the sampling
_ANY_STATE = 0.37  # where to see that the rates are defined: positive, and no usual threshold


def without_idle_forcing(model: ModelSpec, constants: Mapping[str, float]) -> ModelSpec:
    """The model less each function of time that is multiplied by zero, as by an amplitude of 0."""
    if not model.varies_in_time([*model.equations.values(), *model.terms]):
        return model
    numeric, terms = Model(model), dict(model.terms)

    def is_zero(node: Node) -> bool:
        if numeric.reach([node]) <= {*constants, *terms}:
            return bool(numeric.evaluate([node], constants)[0] == 0)
        if node.op == "name":
            return node.text in terms and is_zero(numeric.terms[node.text])
        factors = {"*": node.args, "/": node.args[:1], "neg": node.args}.get(node.op, ())
        return any(map(is_zero, factors))

    def pruned(node: Node) -> Node:
        if not numeric.reach([node]) & {"t", *model.forcings}:
            return node
        return _ZERO if is_zero(node) else node._replace(args=tuple(map(pruned, node.args)))

    def rewritten(text: str) -> str:
        tree = pruned(parse(text))
        try:
            parse(spelt(tree))
        except ValueError:  # the zero is a divisor
            return text
        return text if tree == parse(text) else spelt(tree)

    return model.model_copy(
        update={
            "equations": {state: rewritten(rate) for state, rate in model.equations.items()},
            "terms": {
                name: term.model_copy(update={"expression": rewritten(term.expression)})
                for name, term in terms.items()
            },
        }
    )


def time_fault(model: ModelSpec, constants: Mapping[str, float], expressions: list[str]) -> str:
    """What to change so that these expressions do not depend on time; empty if they do not."""
    if not model.varies_in_time(expressions):
        return ""
    start = "the model depends on time, and this analysis needs one that does not; "
    used, extra = model.reach(expressions), expressions[len(model.equations) :]
    for name in (name for name in constants if name in used):
        calm = without_idle_forcing(model, {**constants, name: 0.0})
        timeless = not calm.varies_in_time([*calm.equations.values(), *extra])
        if timeless and _is_amplitude(name, model, constants):
            return f"{start}switch its forcing off with `parameters: {{{name}: 0}}`"
    terms = {name: term.expression for name, term in model.terms.items() if name in used}
    timed = [name for name, text in terms.items() if "t" in names(parse(text))]
    with_states = not model.reach(timed).isdisjoint(model.equations)
    if with_states or any("t" in names(parse(text)) for text in expressions):
        return (
            f"{start}move the part with `t` into a term with no state in it, and fix that term "
            "under this entry's `parameters`"
        )
    sources = [*(name for name in model.forcings if name in used), *timed]
    example = ", ".join(f"{name}: {_usual(name, model, constants):g}" for name in sources)
    return f"{start}fix the forcing, say at its mean: `parameters: {{{example}}}`"


def _times(model: ModelSpec) -> np.ndarray:
    return np.arange(float(len(_TIMES))) if model.discrete else _TIMES


def _is_amplitude(name: str, model: ModelSpec, constants: Mapping[str, float]) -> bool:
    """Whether a zero here leaves the rates within their seasonal range."""
    numeric, states = Model(model), dict.fromkeys(model.equations, _ANY_STATE)
    forced = numeric.rates({**constants, **states, "t": _times(model)})
    calm = numeric.rates({**constants, **states, "t": _TIMES[0], name: 0.0})
    within = (forced.min(axis=1) <= calm) & (calm <= forced.max(axis=1))
    return bool((within & np.isfinite(calm)).all())


def _usual(name: str, model: ModelSpec, constants: Mapping[str, float]) -> float:
    """About its mean. A window that opens only once is closed."""
    forcing, value = model.forcings.get(name), 0.0
    if forcing and forcing.rows:
        value = float(np.mean([level for _, level in forcing.rows]))
    elif forcing and forcing.every and model.discrete:
        value = float(Model(model).evaluate([name], {**constants, "t": _times(model)}).mean())
    elif forcing and forcing.window and forcing.every:
        values = Model(model).parameters | dict(constants)
        opens, closes = (float(moment(end, values)) for end in forcing.window)
        value = min((closes - opens) / forcing.every, 1)
    elif not forcing:
        values = np.nan_to_num(Model(model).evaluate([name], {**constants, "t": _times(model)})[0])
        value = float(values.mean()) * (abs(values.mean()) > _NO_MEAN * np.abs(values).mean())
    value = float(f"{value:.3g}") + 0.0
    return value if _defined(model, {**constants, name: value}) else 1.0


def _defined(model: ModelSpec, values: Mapping[str, float]) -> bool:
    terms = {name: term for name, term in model.terms.items() if name not in values}
    states = dict.fromkeys(model.equations, _ANY_STATE)
    numeric = Model(model.model_copy(update={"terms": terms}))
    return bool(np.isfinite(numeric.rates({**values, **states, "t": _TIMES[0]})).all())
