"""Settings in words, for the line under a figure."""

from typing import Any

from harvestlab.entries.runs import expressions_in, length_of, values_of
from harvestlab.results.letters import lettered
from harvestlab.results.numbers import listed

_LONGEST_FORMULA = 30  # letters


def assignment(name: str, value: Any, suffix: str = "") -> str:
    """`value` is a number, an expression, or a sweep of either."""
    name = lettered(name) + suffix
    if not expressions_in(value):
        return f"{name} = {listed(values_of(value))}"
    if not isinstance(value, str):
        return f"{length_of(value):,} values of {name}"
    return f"{name} = {formula(value)}" if len(value) <= _LONGEST_FORMULA else f"{name} redefined"


def formula(expression: str) -> str:
    return expression.replace("**", "^").replace("*", "·").replace("-", "−")
