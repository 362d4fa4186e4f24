"""A model as the report lists it: with its indices, as they were written."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from markupsafe import Markup, escape

from harvestlab.report.mathml import definition, matrix
from harvestlab.results.numbers import show
from harvestlab.study.expressions import names, parse
from harvestlab.study.fields import number
from harvestlab.study.indices import Indexing
from harvestlab.study.lines import Line, line_of, split_key
from harvestlab.study.members import general_name, is_numbered, is_range, members_of
from harvestlab.study.models import Event, Family, ModelSpec, Quantity

_BARE_NAME = re.compile(r"\b\w+\b(?!\s*[\[(])")
_DIGITS = 8
_MOST_LISTED = 30  # values in one row
_WIDEST_MATRIX = 8


class Symbol(NamedTuple):
    name: str
    meaning: str
    value: Markup
    unit: str
    source: str


class Listing:
    def __init__(self, model: ModelSpec) -> None:
        self._model = model
        self._indexing = Indexing(model.indices, model.families)
        self._family_of = {x: name for name, own in model.families.items() for x in own.members}

    @property
    def symbols(self) -> list[Symbol]:
        """A row for each index, state and parameter, and for whatever else has words."""
        model = self._model
        rows = [
            Symbol(name, x.label or "Index", escape(_labels(x.members)), x.unit, x.source)
            for name, x in model.indices.items()
        ]
        for name, quantity in {**model.quantities, **model.totals}.items():
            role = "State" * (name in model.equations) + "Parameter" * (name in model.parameters)
            value = show(model.parameters[name].value, _DIGITS) if name in model.parameters else ""
            if (owner := self._family_of.get(name)) is None:
                rows += _row(name, quantity, role, escape(value))
                continue
            family = model.families[owner]
            if name == family.members[0]:
                values = self._numbers(owner)
                shown = _values(family, values) if values else Markup()
                rows += _row(general_name(owner, family), family, role, shown)
            inherited = family.label and quantity.label.startswith(f"{family.label}, ")
            own_label = quantity.label and not inherited
            if own_label or quantity.source not in ("", family.source):
                rows += _row(name, quantity, role, escape(value))
        return rows

    @property
    def equations(self) -> list[Markup]:
        model = self._model
        stepped = {*model.equations, *map(self._family_of.get, model.equations)} - {None}
        timed = {str(name) for name in stepped} if model.discrete else set()
        terms = {name: term.expression for name, term in model.terms.items()}
        kind = "next" if model.discrete else "rate"
        return [
            definition(left, right, form, timed, holds)
            for section, plain, form in (
                (model.section, model.equations, kind),
                ("terms", terms, ""),
            )
            for left, right, holds in self._lines(plain, model.written.get(section, {}))
            if form or not self._numbers(split_key(left)[0])
        ]

    @property
    def totals(self) -> dict[str, str]:
        plain = {name: total.expression for name, total in self._model.totals.items()}
        return self._as_written(plain, self._model.written.get("totals", {}))

    @property
    def at_zero(self) -> dict[str, str]:
        return self._as_written(self._model.at_zero, self._model.written.get("at_zero", {}))

    @property
    def events(self) -> dict[str, Event]:
        found = dict(self._model.events)
        for name, written in self._model.written.get("events", {}).items():
            changes = self._as_written(found[name].changes, written["set"])
            found[name] = found[name].model_copy(
                update={"when": written.get("when"), "changes": changes}
            )
        return found

    def _as_written(self, plain: Mapping[str, str], written: dict[str, Any]) -> dict[str, str]:
        return {left: right for left, right, _ in self._lines(plain, written)}

    def _lines(
        self, plain: Mapping[str, str], written: dict[str, Any]
    ) -> Iterator[tuple[str, str, str]]:
        """Each line's two sides, and for which indices it holds if others override it."""
        if not written:
            yield from ((left, right, "") for left, right in plain.items())
        lines = {key: line_of(key, self._indexing) for key in written}
        for key, line in lines.items():
            text = written[key]
            text = text.get("expression") if isinstance(text, dict) else text
            if line is None:
                yield key, str(text), ""
                continue
            own = _governed(line, [x for x in lines.values() if x])
            if isinstance(text, str):
                left = f"{line.name}[{', '.join(line.subscripts)}]"
                text = _BARE_NAME.sub(self._subscripted, text)
                yield from [(left, text, self._holds(line, own))] * bool(own)
                continue
            members = members_of(line.name, self._model.families[line.name])
            yield from ((f"{line.name}[{', '.join(x)}]", plain[members[x]], "") for x in own)

    def _subscripted(self, word: re.Match[str]) -> str:
        family = self._model.families.get(word[0])
        return general_name(word[0], family) if family else word[0]

    def _holds(self, line: Line, own: list[tuple[str, ...]]) -> str:
        if len(own) == len(line.members):
            return ""
        found, count = [], 1
        for index in dict.fromkeys(x for x in line.subscripts if x in self._model.indices):
            used = {line.members[labels].bound[index] for labels in own}
            every = self._model.indices[index].members
            count *= len(used)
            if len(used) < len(every):
                found.append(f"{index} = {_labels([x for x in every if x in used])}")
        return f"for {' and '.join(found)}" if count == len(own) else "unless given otherwise"

    def _numbers(self, name: str) -> list[float]:
        """The values of a family of parameters, or of terms that were listed as numbers."""
        model = self._model
        members = model.families[name].members if name in model.families else [""]
        if members[0] in model.parameters:
            return [model.parameters[member].value for member in members]
        lines = [
            x for key, x in model.written.get("terms", {}).items() if split_key(key)[0] == name
        ]
        texts = [x.get("expression") if isinstance(x, dict) else x for x in lines]
        if members[0] not in model.terms or all(isinstance(text, str) for text in texts):
            return []
        plain = [model.terms[member].expression for member in members]
        return [] if any(names(parse(text)) for text in plain) else [*map(number, plain)]


def _governed(line: Line, lines: list[Line]) -> list[tuple[str, ...]]:
    narrower = [x for x in lines if x.name == line.name and len(x.members) < len(line.members)]
    return [labels for labels in line.members if not any(labels in x.members for x in narrower)]


def _row(name: str, quantity: Quantity, role: str, value: Markup) -> list[Symbol]:
    wanted = role or value or quantity.label or quantity.unit or quantity.source
    return [Symbol(name, quantity.label or role, value, quantity.unit, quantity.source)] * bool(
        wanted
    )


def _labels(labels: list[str]) -> str:
    if labels[2:] and is_range(labels):
        return f"{labels[0]} to {labels[-1]}".replace("-", "−")
    return _shortened(labels)


def _shortened(items: list[str]) -> str:
    kept = items if len(items) <= _MOST_LISTED else [*items[: _MOST_LISTED // 2], "…", items[-1]]
    return ", ".join(kept)


def _values(family: Family, values: list[float]) -> Markup:
    if len(set(values)) == 1:
        return escape(show(values[0], _DIGITS))
    labels, shown = family.axes[-1][1], [show(value, _DIGITS) for value in values]
    if not family.axes[1:]:
        named = [f"{label}\u00a0{value}" for label, value in zip(labels, shown, strict=True)]
        return Markup('<span class="members">{}</span>').format(
            _shortened(shown if is_numbered(labels) else named)
        )
    rows = [shown[start : start + len(labels)] for start in range(0, len(shown), len(labels))]
    if len(labels) <= _WIDEST_MATRIX and len(rows) <= _MOST_LISTED:
        return matrix(rows)
    ends = (show(end(values), _DIGITS) for end in (min, max))
    return escape(f"{len(rows)} × {len(labels)} values, {' to '.join(ends)}")
