"""The members of an indexed name: their labels, and what they are called."""

import re
from collections.abc import Sequence
from itertools import product

from harvestlab.study.models import Family

Labels = tuple[str, ...]  # of one member: a label for each of its indices
_MOST_LISTED = 12  # labels, in a message


def member_name(name: str, labels: Sequence[str]) -> str:
    return "_".join([name, *labels]).replace("-", "m")


def indexed_name(name: str, labels: Sequence[str]) -> str:
    return f"{name}[{', '.join(labels)}]"


def is_numbered(labels: Sequence[str]) -> bool:
    return bool(re.fullmatch("-?[0-9]+", labels[0]))


def is_range(labels: Sequence[str]) -> bool:
    return is_numbered(labels) and all(int(x) == int(labels[0]) + i for i, x in enumerate(labels))


def extent(index: str, labels: Sequence[str]) -> str:
    if is_range(labels):
        return f"`{index}` runs from {labels[0]} to {labels[-1]}"
    more = ", ..." * bool(labels[_MOST_LISTED:])
    return f"`{index}` is one of {', '.join(labels[:_MOST_LISTED])}{more}"


def general_name(name: str, family: Family) -> str:
    return indexed_name(name, [index for index, _ in family.axes])


def members_of(name: str, family: Family) -> dict[Labels, str]:
    return {x: member_name(name, x) for x in product(*(labels for _, labels in family.axes))}
