"""The keys of indexed lines, such as `N[a]` and `N[1]`, and the members that each one governs."""

import math
import re
from collections.abc import Iterable, Mapping
from itertools import product
from typing import NamedTuple

from harvestlab.study import limits
from harvestlab.study.expressions import NAME, RESERVED, refuse_time
from harvestlab.study.indices import Indexing, Place
from harvestlab.study.members import (
    Labels,
    extent,
    general_name,
    indexed_name,
    member_name,
    members_of,
)
from harvestlab.study.models import Family
from harvestlab.study.scope import Scope, Unusable

_KEY = re.compile(rf"({NAME.pattern})\s*\[(.*)\]")


class Line(NamedTuple):
    key: str  # as written
    name: str
    subscripts: Labels
    members: dict[Labels, Place]

    @property
    def bare(self) -> bool:
        """Whether it is written as `N`, for all the members."""
        return self.key == self.name


def split_key(key: str) -> tuple[str, Labels]:
    """`N[a, 1]` as its name and subscripts. Any other key has no subscripts."""
    found = _KEY.fullmatch(key)
    return (found[1], tuple(x.strip() for x in found[2].split(","))) if found else (key, ())


def is_ambiguous(line: Line, value: object) -> bool:
    """Whether one value is given to a bare name that has several members."""
    return line.bare and len(line.members) > 1 and not isinstance(value, list | dict)


def each_or_total(name: str, family: Family, value: object) -> str:
    general, over = general_name(name, family), ", ".join(index for index, _ in family.axes)
    return (
        f"`{name}` could mean each member or their total. For each member alone, write "
        f'`"{general}": {value}`. For the total, add `{name}_total: "sum({general}, {over})"` '
        f"under `terms`, and write `{name}_total: {value}` here"
    )


def declare(keys: Iterable[str], indexing: Indexing, scope: Scope) -> list[str]:
    """Add the families that these keys define, and return their names. May raise Unusable."""
    written: dict[str, dict[str, Labels]] = {}
    for key in keys:
        name, subscripts = split_key(key)
        if subscripts and name not in indexing.families:
            written.setdefault(name, {})[key] = subscripts
    for name, lines in written.items():
        first = next(iter(lines))
        for key, subscripts in lines.items():
            try:
                _check_key(name, subscripts, indexing)
                if len(subscripts) != len(lines[first]):
                    raise ValueError(f"`{first}` has another number of indices; make them agree")
            except ValueError as error:
                raise scope.at(key).give_up(str(error)) from None
        axes = [_axis(used, indexing.indices) for used in zip(*lines.values(), strict=True)]
        size = sum(len(family.members) for family in indexing.families.values())
        if size + math.prod(len(labels) for _, labels in axes) > limits.MEMBERS:
            raise scope.at(first).give_up(
                f"indexed names have over {limits.MEMBERS:,} members in all; shorten the indices"
            )
        members = [member_name(name, x) for x in product(*(labels for _, labels in axes))]
        indexing.families[name] = Family(axes=axes, members=members)
    return list(written)


def _check_key(name: str, subscripts: Labels, indexing: Indexing) -> None:
    if any("t" in NAME.findall(subscript) for subscript in subscripts):
        refuse_time(name, indexed_name(name, subscripts), on_the_left=True)
    if name in RESERVED:
        raise ValueError(f"`{name}` has a fixed meaning in expressions; rename it `{name}_`")
    if subscripts[2:]:
        raise ValueError(
            "more than two indices are not supported; use a name for each of the third"
        )
    for subscript in subscripts:
        if not re.fullmatch(r"-?\w+", subscript):
            raise ValueError(
                "on the left, write an index alone or one member; move the arithmetic to the "
                f"right, as in `{name}[a]: {name}[a - 1]`"
            )
        if not any(subscript in (index, *labels) for index, labels in indexing.indices.items()):
            extents = " and ".join(extent(*item) for item in indexing.indices.items())
            raise ValueError(f"`{subscript}` is neither an index nor within one: {extents}")


def _axis(used: Labels, indices: Mapping[str, list[str]]) -> tuple[str, list[str]]:
    """The widest index written in one position, or else the narrowest that has those members."""
    if named := [index for index in used if index in indices]:
        index = max(named, key=lambda index: len(indices[index]))
    else:
        index = min(indices, key=lambda x: (len(set(used) - set(indices[x])), len(indices[x])))
    return index, indices[index]


def line_of(key: str, indexing: Indexing) -> Line | None:
    """None for a key that has nothing to do with a family. Raises ValueError."""
    name, subscripts = split_key(key)
    if subscripts:
        _check_key(name, subscripts, indexing)
    elif name in indexing.families:
        family = indexing.families[name]
        over = tuple(index for index, _ in family.axes)
        places = {
            labels: Place(dict(zip(over, labels, strict=True)), indexed_name(name, labels), True)
            for labels in members_of(name, family)
        }
        return Line(key, name, over, places)
    else:
        owner = next((x for x, family in indexing.families.items() if key in family.members), None)
        if owner is None:
            return None
        members = members_of(owner, indexing.families[owner])
        name, subscripts = owner, next(labels for labels, x in members.items() if x == key)
    axes = indexing.family(name, len(subscripts)).axes
    free = [x for x in dict.fromkeys(subscripts) if x in indexing.indices]
    for subscript, (index, labels) in zip(subscripts, axes, strict=True):
        if not set(indexing.indices.get(subscript, [subscript])) <= set(labels):
            raise ValueError(f"`{key}` is out of range: {extent(index, labels)}")
    places = {}
    for chosen in product(*(indexing.indices[index] for index in free)):
        bound = dict(zip(free, chosen, strict=True))
        own = tuple(bound.get(subscript, subscript) for subscript in subscripts)
        fixed = {x[0]: y for x, y in zip(axes, subscripts, strict=True) if y not in free}
        places[own] = Place(fixed | bound, indexed_name(name, own) * bool(free))
    return Line(key, name, subscripts, places)


def governing(lines: list[Line], family: Family, whole: bool, scope: Scope) -> dict[Labels, Line]:
    """Each member's line: the one that is a special case of all the others that it has.

    With `whole`, every member needs one. May raise Unusable.
    """
    name, found, missing = lines[0].name, {}, []
    narrow_first = sorted(lines, key=lambda line: (len(line.members), line.subscripts[0].isalpha()))
    compared = set()
    for labels in members_of(name, family):
        rivals = [line for line in narrow_first if labels in line.members]
        if not rivals:
            missing.append(indexed_name(name, labels))
            continue
        found[labels] = best = rivals[0]
        for other in (x for x in rivals[1:] if (best.key, x.key) not in compared):
            compared.add((best.key, other.key))
            if best.members.keys() < other.members.keys():
                continue
            same = best.members.keys() == other.members.keys()
            if same and len(family.members) == 1 and best.subscripts != other.subscripts:
                continue
            raise scope.at(other.key).give_up(
                f"`{best.key}` and `{other.key}` both give `{indexed_name(name, labels)}`; "
                + ("remove one" if same else "add a line for that member")
            )
    if whole and missing:
        more = f" and {len(missing) - 1} more" * bool(missing[1:])
        scope.at(lines[0].key).refuse(
            f"there is no line for `{missing[0]}`{more}; add one, or a general line for "
            f"`{general_name(name, family)}`"
        )
        raise Unusable
    return found
