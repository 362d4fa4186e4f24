"""Indexed expressions, such as `sum(w[a]*N[a], a)`, written out for one member at a time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import product

from harvestlab.study import limits
from harvestlab.study.expressions import (
    COMPARISONS,
    LOGIC,
    Node,
    UnknownFunction,
    constant,
    names,
    parse,
    parse_indexed,
    spelt,
    walk,
)
from harvestlab.study.faults import unknown
from harvestlab.study.members import (
    extent,
    general_name,
    indexed_name,
    is_numbered,
    member_name,
)
from harvestlab.study.models import Family, Index

# What a false or true test of indices becomes. They are told from other numbers by identity.
_FALSE, _TRUE = Node("number", text="0"), Node("number", text="1")
_SUMMED_AT_ONCE = 10  # longer sums go in groups, so that they stay shallow
_BY_SUMS = {"prod": "exp(sum(log(s[a]), a))", "mean": "sum(s[a], a)/sum(1, a)"}


class TooLarge(ValueError):
    """No later line could be written out either."""


@dataclass(frozen=True)
class Place:
    """The member for which an expression is written out."""

    bound: Mapping[str, str]  # the label of each index that has one here
    member: str = ""  # such as `N[1]`, if it could be given a line of its own
    bare: bool = False  # under the key `N`, a bare `N` is the member in hand

    @property
    def words(self) -> str:
        return ", ".join(f"{index} = {label}" for index, label in self.bound.items())


NOWHERE = Place({})


class Indexing:
    """A model's indices and indexed names. Its methods raise ValueError, with a remedy."""

    def __init__(
        self, indices: Mapping[str, Index], families: Mapping[str, Family], totals: bool = False
    ) -> None:
        """With `totals`, as in a table of results, a family's bare name is its sum."""
        self._totals = totals
        self.indices = {name: index.members for name, index in indices.items()}
        self.families = dict(families)
        self._parts = 0

    def written_out(self, text: str, place: Place = NOWHERE) -> str:
        """The expression without indices. One that has none is left just as it is."""
        try:
            tree = parse_indexed(text)
        except UnknownFunction as error:
            raise ValueError(self._in_place_of(error.name) or str(error)) from None
        plain = self._plain(tree, place)
        if plain == tree:
            return text
        text = spelt(plain, outermost=True)
        parse(text := f"({text})" if len(text) > limits.EXPRESSION_LENGTH else text)
        return text

    def _in_place_of(self, function: str) -> str:
        if function in self.families:
            general = general_name(function, self.families[function])
            return f"`{function}` is not a function; use square brackets, as in `{general}`"
        if self.indices and function in _BY_SUMS:
            return f"there is no `{function}` over an index; write it as in `{_BY_SUMS[function]}`"
        return ""

    def uses_indices(self, text: str) -> bool:
        try:
            nodes = list(walk(parse_indexed(text)))
        except ValueError:
            return False
        return any(x.op == "sum" or (x.op == "index" and x.text in self.families) for x in nodes)

    def _plain(self, node: Node, place: Place) -> Node:
        self._parts += 1
        if self._parts > limits.EXPANDED_PARTS:
            raise TooLarge(
                f"written out for every index, the expressions have over {limits.EXPANDED_PARTS:,} "
                "parts; shorten the indices, or give a sum that is repeated a term of its own"
            )
        if node.op == "number":
            return node
        if node.op in ("name", "index", "sum"):
            read = {"name": self._name, "index": self._member, "sum": self._sum}[node.op]
            return read(node, place)
        if node.op in COMPARISONS and (verdict := self._compare_labels(node, place)):
            return verdict
        if node.op in ("min", "max"):
            self._refuse_extreme_over_index(node)
        if node.op == "where":
            test = self._plain(node.args[0], place)
            if not names(test):  # the other branch may well be out of range
                return self._plain(node.args[1 if constant(test) else 2], place)
        args, fault = [], None
        for arg in node.args:
            try:
                args.append(self._plain(arg, place))
            except TooLarge:
                raise
            except ValueError as error:
                args.append(arg)
                fault = fault or error
        factors = {"*": args, "and": args, "/": args[:1], "neg": args}.get(node.op, [])
        if any(factor is _FALSE for factor in factors):  # so `(a > 1)*N[a - 1]` is in range
            return _FALSE
        if fault:
            raise fault
        return node if tuple(args) == node.args else _folded(node.op, args, place)

    def _refuse_extreme_over_index(self, node: Node) -> None:
        """`max(s[a], a)` reads like `sum(s[a], a)`, but would compare `s[a]` with the age."""
        body, last = node.args
        if last.op == "name" and last.text in self.indices and last.text in names(body):
            raise ValueError(
                f"`{node.op}` does not run over an index as `sum` does; list the members, as in "
                f"`{node.op}(s[1], s[2], s[3])`. To compare with the number `{last.text}`, put it "
                f"first: `{node.op}({last.text}, {spelt(body, outermost=True)})`"
            )

    def _name(self, node: Node, place: Place) -> Node:
        name = node.text
        if name in place.bound:
            return _number(self._count(place.bound[name], self.indices[name]))
        if name in self.indices:
            raise ValueError(
                f"the index `{name}` has no value here; add up over it with `sum(..., {name})`, "
                f"name one member, or put `[{name}]` after the name on the left"
            )
        if name not in self.families or (self._totals and not place.bound):
            return node
        family = self.families[name]
        over = [index for index, _ in family.axes]
        if place.bare and set(over) <= set(place.bound):
            return self._member(
                Node("index", tuple(Node("name", text=x) for x in over), name), place
            )
        general, first = general_name(name, family), [labels[0] for _, labels in family.axes]
        raise ValueError(
            f"`{name}` needs its index; write `{general}`, one member such as "
            f"`{indexed_name(name, first)}`, or the total `sum({general}, {', '.join(over)})`"
        )

    def family(self, name: str, subscripts: int) -> Family:
        if name not in self.families:
            raise ValueError(
                f"{unknown('indexed name', name, self.families)} (a name is given its index where "
                f"it is defined, as in `{name}[{next(iter(self.indices))}]: ...`)"
            )
        family = self.families[name]
        if subscripts != len(family.axes):
            raise ValueError(
                f"`{name}` has {('one index', 'two indices')[len(family.axes) - 1]}, not "
                f"{subscripts}; write `{general_name(name, family)}`"
            )
        return family

    def _member(self, node: Node, place: Place) -> Node:
        axes = self.family(node.text, len(node.args)).axes
        found = [self._label(arg, *axis, place) for arg, axis in zip(node.args, axes, strict=True)]
        for label, arg, (index, labels) in zip(found, node.args, axes, strict=True):
            if label in labels:
                continue
            fault = f"`{spelt(node)}` is out of range"
            moving = [name for name in names(arg) if name in place.bound]
            if not moving:
                raise ValueError(f"{fault}: {extent(index, labels)}")
            at = f"{moving[0]} = {place.bound[moving[0]]}"
            remedy = (
                f"add a line for `{place.member}`"
                if place.member
                else f"leave that one out, as in `({at.replace('=', '!=')})*{spelt(node)}`"
            )
            raise ValueError(f"{fault} at {at}, since {extent(index, labels)}; {remedy}")
        return Node("name", text=member_name(node.text, found))

    def _label(self, subscript: Node, index: str, labels: list[str], place: Place) -> str:
        """What a subscript picks out, which may not be among the labels."""
        if subscript.op == "name" and subscript.text in labels:
            return subscript.text
        used = [name for name in names(subscript) if name in place.bound]
        fits = (
            all(is_numbered(self.indices[name]) for name in used)
            if is_numbered(labels)
            else all(set(self.indices[name]) & set(labels) for name in used)
        )
        if not fits:
            raise ValueError(
                f"`{spelt(subscript, outermost=True)}` stands where `{index}` belongs, and "
                f"{extent(index, labels)}; check the order of the indices"
            )
        if subscript.op == "name" and used:
            return place.bound[subscript.text]
        plain = self._plain(subscript, place)
        if others := names(plain):
            raise ValueError(
                f"`{others[0]}` cannot be an index; use {', '.join(self.indices)}, or a fixed "
                f"member: {extent(index, labels)}"
            )
        value = constant(plain)
        if is_numbered(labels):
            return f"{value + 0:.15g}"
        in_order = used and all(self.indices[name] == labels for name in used)
        return labels[int(value) - 1] if in_order and value in range(1, len(labels) + 1) else ""

    def _sum(self, node: Node, place: Place) -> Node:
        body, *over = node.args
        for index in over:
            if index.text not in self.indices:
                raise ValueError(unknown("index", index.text, self.indices))
        summed = [index.text for index in over]
        parts = [
            self._plain(body, Place({**place.bound, **dict(zip(summed, labels, strict=True))}))
            for labels in product(*(self.indices[index] for index in summed))
        ]
        parts = [part for part in parts if part is not _FALSE] or [_FALSE]
        while parts[1:]:
            parts = [
                reduce(lambda x, y: _folded("+", [x, y], place), parts[i : i + _SUMMED_AT_ONCE])
                for i in range(0, len(parts), _SUMMED_AT_ONCE)
            ]
        return parts[0]

    def _compare_labels(self, node: Node, place: Place) -> Node | None:
        """For a test such as `p == north`, or `p != q`. None for a test of any other sort."""
        sides = [arg.text if arg.op == "name" else "" for arg in node.args]
        lists = [self.indices[side] for side in sides if side in place.bound]
        labels = max((x for x in lists if not is_numbered(x)), key=len, default=None)
        found = [place.bound.get(side, side) for side in sides]
        if labels is None or not set(found) <= set(labels):
            if labels and all(side in place.bound for side in sides) and node.op in ("==", "!="):
                return _TRUE if node.op == "!=" else _FALSE
            return None
        return _folded(node.op, [_number(self._count(x, labels)) for x in found], place)

    @staticmethod
    def _count(label: str, labels: list[str]) -> int:
        """An index as a number. Words count from 1, in the order listed."""
        return int(label) if is_numbered(labels) else labels.index(label) + 1


def _number(value: float) -> Node:
    size = Node("number", text=repr(abs(value)).removesuffix(".0"))
    return Node("neg", (size,)) if value < 0 else size


def _folded(op: str, args: list[Node], place: Place) -> Node:
    """The operation, with what the indices settle worked out, so that it leaves no switch."""
    node = Node(op, tuple(args))
    if not any(map(names, args)):
        try:
            value = constant(node)
        except (ArithmeticError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            remedy = f"add a line for `{place.member}`" if place.member else "leave that one out"
            raise ValueError(
                f"`{spelt(node, True)}` is not a finite number, at {place.words}; {remedy}"
            )
        return (_TRUE if value else _FALSE) if op in (*COMPARISONS, *LOGIC) else _number(value)
    neutral = {"*": _TRUE, "+": _FALSE, "-": _FALSE}.get(op)
    if args[-1] is neutral:
        return args[0]
    return args[1] if args[0] is neutral and op != "-" else node
