"""Settings in words, for the line under a figure."""

from collections.abc import Mapping
from typing import Any

from harvestlab.entries.runs import expressions_in, length_of, values_of
from harvestlab.results.letters import lettered
from harvestlab.results.numbers import listed
from harvestlab.study.models import Family

LONGEST_FORMULA = 30  # letters
_MOST_MEMBERS = 3  # of one indexed name, named one by one

LANDED_ON_ZERO = (
    "landed on exactly zero, though a very small stock would grow back. Unless the model is meant "
    "to wipe out the stock in one step, this extinction may come from rounding: a number under "
    "about 1e-323 is stored as zero, as is the gap between two that agree to 16 digits."
)


def assignment(name: str, value: Any, suffix: str = "") -> str:
    """`value` is a number, an expression, or a sweep of either."""
    name = lettered(name) + suffix
    if not expressions_in(value):
        return f"{name} = {listed(values_of(value))}"
    if not isinstance(value, str):
        return f"{length_of(value):,} values of {name}"
    return f"{name} = {formula(value)}" if len(value) <= LONGEST_FORMULA else f"{name} redefined"


def by_family(values: Mapping[str, Any], families: Mapping[str, Family]) -> dict[str, dict]:
    """A plain name is a group of its own."""
    family_of = {member: name for name, own in families.items() for member in own.members}
    groups: dict[str, dict[str, Any]] = {}
    for name, value in values.items():
        groups.setdefault(family_of.get(name, name), {})[name] = value
    return groups


def assignments(
    values: Mapping[str, Any], families: Mapping[str, Family], suffix: str = ""
) -> list[str]:
    """The members of a family share a phrase, if they agree or are many."""
    found = []
    for name, own in by_family(values, families).items():
        first, *others = own.values()
        whole = name in families and len(own) == len(families[name].members)
        if whole and all(value == first for value in others):
            found.append(f"each {assignment(name, first, suffix)}")
        elif len(own) <= _MOST_MEMBERS:
            found += [assignment(member, value, suffix) for member, value in own.items()]
        else:
            over = " and ".join(index for index, _ in families[name].axes)
            found.append(f"{lettered(name)}{suffix} set for {'each' if whole else 'some'} {over}")
    return found


def some(items: list[str], joint: str = ", ", most: int = 6) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return joint.join(items[:most]) + more


def formula(expression: str) -> str:
    return expression.replace("**", "^").replace("*", "·").replace("-", "−")
