"""The job that derives the Jacobian and the equilibria of a study's small models, in symbols."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from harvestlab.model.model import Model
from harvestlab.study.expressions import Node, constant, names, parse
from harvestlab.study.models import ModelSpec

_MOST_STATES = 3
_MOST_PARTS = 150  # of the rates, with their terms written out
_HIGHEST_POWER = 6
_SMOOTH = {"+", "-", "*", "/", "^", "neg", "sqrt", "exp", "log", "sin", "cos", "tanh", "erf"}
_MOST_LETTERS = 48  # of an entry of the Jacobian at an equilibrium; a longer one teaches nothing
_MOST_SECONDS = 10  # a last resort: the limits on size leave models that take far less


def in_symbols(model: ModelSpec) -> dict[str, Any] | None:
    """The model without its numbers and words, if it is small, smooth and free of time."""
    rates = list(model.equations.values())
    if not model.derive or len(rates) > _MOST_STATES or model.varies_in_time(rates):
        return None

    @cache
    def parts(node: Node) -> float:
        if node.op == "name" and node.text in model.terms:
            return parts(parse(model.terms[node.text].expression))
        power = node.args[1] if node.op == "^" and not names(node.args[1]) else None
        if (node.args and node.op not in _SMOOTH) or (
            power and abs(constant(power)) > _HIGHEST_POWER
        ):
            return float("inf")
        return 1 + sum(map(parts, node.args))

    if sum(parts(parse(rate)) for rate in rates) > _MOST_PARTS:
        return None
    used = model.reach(rates)
    return {
        "equations": model.equations,
        "discrete": model.discrete,
        "terms": {name: term.expression for name, term in model.terms.items() if name in used},
        "parameters": {name: 1 for name in model.parameters if name in used},
    }


def run_derivation(spec: dict[str, Any]) -> dict[str, Any]:
    return {"models": {name: derive(ModelSpec(**x)) for name, x in spec["models"].items()}}


def derive(spec: ModelSpec) -> dict[str, Any]:
    """Formulas as a study would write them. `equilibria` is None if they are out of reach."""
    import sympy

    from harvestlab.dynamics.equilibria.closed_form import TooLong, solutions
    from harvestlab.model.formulas import rates_of, slope, tidied, written, written_in_powers

    rates = rates_of(Model(spec))
    # A map's rates are its changes over a step, but its Jacobian is that of the next values.
    sides = rates_of(Model(spec.model_copy(update={"discrete": False}))).values()
    jacobian = sympy.Matrix([*sides]).jacobian([*rates])

    def texts(matrix: Any) -> list[list[str]]:
        return [[written(entry) for entry in row] for row in matrix.tolist()]

    def jacobian_at(solution: Any) -> list[list[str]] | None:
        values = solution.values.values()
        if solution.equations or any(value.has(*rates) for value in values):
            return None
        matrix = jacobian.applyfunc(solution.holds)
        singular = matrix.has(sympy.nan, sympy.zoo) or 0 in [
            x.base for x in matrix.atoms(sympy.Pow)
        ]
        if singular or not all(value.is_rational_function() for value in values):
            return None
        rows = texts(matrix.applyfunc(tidied))
        return rows if all(len(x) <= _MOST_LETTERS for row in rows for x in row) else None

    found = {"states": list(spec.equations), "jacobian": texts(jacobian), "equilibria": None}
    with suppress(TooLong, TimeoutError, sympy.BasePolynomialError), _within(_MOST_SECONDS):
        found["jacobian"] = [[written(slope(x, state)) for state in rates] for x in sides]
        found["equilibria"] = [
            {
                "values": {x.name: written(value) for x, value in solution.values.items()},
                "equations": [written_in_powers(x, [*rates]) for x in solution.equations],
                "positive": [*map(written, solution.positive)],
                "jacobian": jacobian_at(solution),
            }
            for solution in solutions(rates)
        ]
    return found


@contextmanager
def _within(seconds: float) -> Iterator[None]:
    """Counts the processor's time, so that a busy machine gives the same result."""

    def stop(*_: object) -> None:
        raise TimeoutError

    before = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
