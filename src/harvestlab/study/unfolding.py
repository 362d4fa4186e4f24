"""A part of a study with its indices written out, before its schema reads it.

The schema says what each piece is. A mapping by `Name` gets a line for each member of a family,
and anything but `Text` may hold an indexed expression. So a new kind of entry needs no code here.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel

from harvestlab.study.expressions import names, parse
from harvestlab.study.faults import unknown
from harvestlab.study.fields import EACH_OR_TOTAL, Expression, Name, Spaced, Start, Text
from harvestlab.study.indices import NOWHERE, Indexing, Place, TooLarge
from harvestlab.study.lines import Line, each_or_total, governing, is_ambiguous, line_of
from harvestlab.study.members import Labels, extent, general_name, member_name
from harvestlab.study.models import Parameter, Quantity, Term
from harvestlab.study.scope import Scope, Unusable

DEFINING = ("equations", "next", "parameters", "forcings", "terms", "totals")
_MAIN_KEYS = {Parameter: "value", Term: "expression"}  # what a bare value stands for
_WORDS = tuple(Quantity.model_fields)


class Shape:
    """What an annotation allows."""

    def __init__(self, *annotations: Any) -> None:
        self.options = [option for annotation in annotations for option in _options(annotation)]
        self.schemas = [x for x in self.options if isinstance(x, type) and issubclass(x, BaseModel)]

    def inside(self, container: type, position: int) -> "Shape":
        found = [get_args(x) for x in self.options if get_origin(x) is container]
        return Shape(*(args[position] for args in found if args))

    @property
    def fields(self) -> dict[str, "Shape"]:
        return {
            field.alias or name: Shape(field.rebuild_annotation())
            for schema in self.schemas
            for name, field in schema.model_fields.items()
        }

    @property
    def sweeps(self) -> bool:
        return any(issubclass(schema, Spaced) for schema in self.schemas)

    @property
    def always_a_list(self) -> bool:
        return all(get_origin(option) is list for option in self.options)


def _options(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Annotated:
        for known in (Text, Name, Expression, Start):
            if get_args(known) == get_args(annotation)[: len(get_args(known))]:
                yield known
                return
        yield from (mark for mark in get_args(annotation) if mark is EACH_OR_TOTAL)
        yield from _options(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for option in get_args(annotation):
            yield from _options(option)
    elif annotation is not type(None):
        yield annotation


class Unfolder:
    def __init__(
        self, indexing: Indexing, defined: list[str], sections: tuple[str, ...] = DEFINING
    ) -> None:
        """The families `defined` under these `sections` need a line for every member."""
        self.indexing = indexing
        self._defined, self._sections = defined, sections

    def unfolded(self, schema: type[BaseModel], data: Any, scope: Scope) -> Any:
        """Raises Unusable."""
        before = len(scope.document.faults)
        found = self._any(Shape(schema), data, scope, NOWHERE)
        scope.document.families.update(
            {name: family.members for name, family in self.indexing.families.items()}
        )
        if len(scope.document.faults) > before:
            raise Unusable
        return found

    def _any(self, shape: Shape, data: Any, scope: Scope, place: Place) -> Any:
        if isinstance(data, str):
            return self._text(shape, data, scope, place)
        if isinstance(data, list):
            items = shape.inside(list, 0)
            return [self._any(items, x, scope.at(i), place) for i, x in enumerate(data)]
        if not isinstance(data, dict):
            return data
        keys, values = shape.inside(dict, 0), shape.inside(dict, 1)
        if Name in keys.options or (str in keys.options and float in values.options):
            return self._by_name(values, data, scope, place)
        fields = shape.fields
        return {
            key: self._any(fields.get(key, values), value, scope.at(key), place)
            for key, value in data.items()
        }

    def _text(self, shape: Shape, text: str, scope: Scope, place: Place) -> str:
        if not shape.options or Text in shape.options:
            return text
        formula = any(x in shape.options for x in (Expression, Start, Term))
        counted = place.bound and any(x in shape.options for x in (float, Parameter))
        if not (formula or counted or self.indexing.uses_indices(text)):
            return text
        try:
            plain = self.indexing.written_out(text, place)
            if counted and not formula and names(parse(plain)):
                raise ValueError(
                    f"`{text}` is not a number; here use only numbers and indices (a formula of "
                    "parameters goes under `terms`)"
                )
            return plain
        except TooLarge as error:
            raise scope.give_up(str(error)) from None
        except ValueError as error:
            scope.refuse(str(error))
            return text

    def _by_name(self, shape: Shape, data: dict[str, Any], scope: Scope, place: Place) -> Any:
        lines: dict[str, Line | None] = {}
        for key in data:
            try:
                lines[key] = line_of(key, self.indexing)
            except ValueError as error:
                scope.at(key).refuse(str(error))
        found, done = {}, set()
        for key, line in lines.items():
            if line is None and isinstance(data[key], list) and Parameter in shape.options:
                index = next(iter(self.indexing.indices))
                scope.at(key).refuse(f"for a value for each member, name it `{key}[{index}]`")
            elif line is None:
                found[key] = self._any(shape, data[key], scope.at(key), place)
            elif line.name not in done:
                done.add(line.name)
                own = [x for x in lines.values() if x and x.name == line.name]
                found |= self._family(shape, own, data, scope)
        return found

    def _family(
        self, shape: Shape, lines: list[Line], data: dict[str, Any], scope: Scope
    ) -> dict[str, Any]:
        name = lines[0].name
        family = self.indexing.families[name]
        whole = name in self._defined and scope.key[-1] in self._sections
        try:
            owners = governing(lines, family, whole, scope)
        except Unusable:
            return {}
        found, values = {}, {}
        for line in lines:
            at, written = scope.at(line.key), data[line.key]
            own = [labels for labels, owner in owners.items() if owner is line]
            if EACH_OR_TOTAL in shape.options and is_ambiguous(line, written):
                at.refuse(each_or_total(name, family, written))
            if shape.sweeps and (line.bare or len(line.members) > 1) and _is_sweep(line, written):
                found[name] = self._swept(shape, line, written, at)
                for key in (name, *(member_name(name, labels) for labels in own)):
                    scope.document.alias(scope.at(key).key, line.key)
                continue
            with suppress(Unusable):
                spread = self._spread(shape, line, own, written, at)
                before = len(scope.document.faults)
                for labels in own:
                    values[labels] = self._any(shape, spread[labels], at, line.members[labels])
                    scope.document.alias(scope.at(member_name(name, labels)).key, line.key)
                    if len(scope.document.faults) > before:
                        break  # the rest would only say it again
        return found | {member_name(name, x): values[x] for x in owners if x in values}

    def _swept(self, shape: Shape, line: Line, sweep: Any, scope: Scope) -> Any:
        """One sweep moves all the members together. It keeps the family's name."""
        family = self.indexing.families[line.name]
        general = general_name(line.name, family)
        if len(line.members) < len(family.members):
            scope.refuse(f"sweep one member, or all of them together under `{line.name}`")
        elif isinstance(sweep, list) and (
            len(sweep) == len(family.members) or any(isinstance(x, list) for x in sweep)
        ):
            scope.refuse(
                f"this list could be a sweep, or a value for each member. For a value each, write "
                f'`"{general}": [...]`. To sweep them together, use `{{from: , to: , count: }}` or '
                "`cases`"
            )
        return self._any(shape, sweep, scope, NOWHERE)

    def _spread(
        self, shape: Shape, line: Line, own: list[Labels], written: Any, scope: Scope
    ) -> Mapping[Labels, Any]:
        """What a line gives to each of its own members. May raise Unusable."""
        indices = self.indexing.indices
        axes = {x: indices[x] for x in line.subscripts if x in indices}
        chosen = {labels: tuple(line.members[labels].bound[x] for x in axes) for labels in own}
        fields = shape.fields
        if isinstance(written, dict) and not (axes and _is_by_label(written, axes, fields)):
            words = {key: x for key, x in written.items() if key in _WORDS and key in fields}
            main = next((_MAIN_KEYS[x] for x in shape.schemas if x in _MAIN_KEYS), "")
            if axes and "table" in written and "table" not in fields:
                source = {key: x for key, x in written.items() if key not in words}
                read = _from_table(source, line.name, axes, list(chosen.values()), scope)
                return {
                    labels: words | {main: repr(read[x])} if main else repr(read[x])
                    for labels, x in chosen.items()
                }
            if main not in written:
                return dict.fromkeys(own, written)
            inner = self._spread(fields[main], line, own, written[main], scope.at(main))
            return {labels: written | {main: value} for labels, value in inner.items()}
        return {labels: _picked(written, axes, x, shape, scope) for labels, x in chosen.items()}


def _is_sweep(line: Line, written: Any) -> bool:
    if isinstance(written, dict):
        return "count" in written and "to" in written
    return line.bare and isinstance(written, list)


def _is_by_label(written: dict[str, Any], axes: Mapping[str, list[str]], fields: Any) -> bool:
    labels = set(next(iter(axes.values())))
    keys = set(written)
    return bool(keys) and (keys <= labels or bool(keys & labels - {*fields, "table"}))


def _picked(
    written: Any, axes: Mapping[str, list[str]], chosen: Labels, shape: Shape, scope: Scope
) -> Any:
    """One member's part of a list, of a list of rows, or of a mapping by label."""
    for depth, ((index, labels), label) in enumerate(zip(axes.items(), chosen, strict=True)):
        if isinstance(written, dict) and _is_by_label(written, {index: labels}, shape.fields):
            if stray := [key for key in written if key not in labels]:
                raise scope.at(stray[0]).give_up(unknown("label", stray[0], labels))
            if label not in written:
                raise scope.give_up(f"there is no value for {index} = {label}; add `{label}: ...`")
            written, scope = written[label], scope.at(label)
        elif isinstance(written, list):
            rows = [isinstance(item, list | dict) for item in written]
            if shape.always_a_list and not any(rows):
                break
            if depth + 1 < len(axes) and not all(rows):
                raise scope.give_up(
                    f"give a list of rows, one for each `{index}`, as in [[1, 2], [3, 4]]"
                )
            if len(written) != len(labels):
                raise scope.give_up(
                    f"has {len(written)} {'row' if depth + 1 < len(axes) else 'value'}(s), but "
                    f"{extent(index, labels)}; give {len(labels)}"
                )
            written, scope = written[labels.index(label)], scope.at(labels.index(label))
    return written


def _from_table(
    written: dict[str, Any],
    name: str,
    axes: Mapping[str, list[str]],
    wanted: list[Labels],
    scope: Scope,
) -> dict[Labels, float]:
    from harvestlab.study.member_tables import Column, read_members
    from harvestlab.study.sheets import DataError

    source = scope.read(Column, written)
    try:
        return read_members(scope.at("table").file(source.table), source, name, axes, wanted)
    except DataError as error:
        raise scope.at("table").give_up(str(error)) from None
