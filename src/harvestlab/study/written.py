"""A model in the forms that a study file may write, and its reduction to one form."""

import re
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import BaseModel, Field, model_validator

from harvestlab.study import limits
from harvestlab.study.expressions import LOGIC, NAME
from harvestlab.study.fields import Expression, Name, Schema, Text, Whole, shorthand
from harvestlab.study.indices import Indexing
from harvestlab.study.lines import declare, line_of, split_key
from harvestlab.study.members import indexed_name, is_numbered, members_of
from harvestlab.study.models import DESCRIBED, Index, ModelParts, ModelSpec, Quantity
from harvestlab.study.scope import Scope, Unusable
from harvestlab.study.unfolding import DEFINING, Unfolder

Lines = Annotated[dict[Name, Expression], Field(min_length=1)]
_BARE_VALUE = {"parameters": "value", "terms": "expression", "totals": "expression"}


class Range(Quantity):
    first: Whole = Field(alias="from")
    to: Whole

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if not 0 <= self.to - self.first < limits.INDEX_LENGTH:
            raise ValueError(
                f"`to` must be at least `from`, and leave at most {limits.INDEX_LENGTH:,} members"
            )
        return self


class Listed(Quantity):
    members: Annotated[list[Text], Field(min_length=1)]


class WrittenModel(ModelParts):
    """It reads a model whose indices have been written out already."""

    indices: dict[Name, Range | Listed | list[Text] | Name] = Field(default={})
    equations: Lines | None = None
    next: Lines | None = None

    @model_validator(mode="after")
    def _flow_or_map(self) -> Self:
        if (self.equations is None) == (self.next is None):
            raise ValueError(
                "give one of `equations`, for each state's rate of change, and `next`, for its "
                "value one unit of time later"
            )
        return self

    def expanded(self) -> ModelSpec:
        parts = {key: getattr(self, key) for key in ModelParts.model_fields}
        lines = self.equations or self.next or {}
        return ModelSpec(**parts, equations=lines, discrete=self.next is not None)


class _Indices(Schema):
    indices: dict[Name, Any]


def read_model(data: Any, scope: Scope) -> ModelSpec:
    """With a line for each member of each indexed name. Raises Unusable."""
    if not isinstance(data, dict) or data.get("indices", {}) == {}:
        return scope.read(WrittenModel, data).expanded()
    indexing = Indexing(indices := _indices(data["indices"], scope), {})
    rest = {key: part for key, part in data.items() if key != "indices"}
    sections = {key: rest[key] for key in DEFINING if isinstance(rest.get(key), dict)}
    defined = _declared(sections, [], indexing, scope)
    plain = Unfolder(indexing, defined).unfolded(WrittenModel, rest, scope)
    for section in DESCRIBED:
        _share_words(section, rest, plain, defined, indexing)
    listed = {key: rest[key] for key in (*DEFINING, "events", "at_zero") if key in rest}
    indexed = {"indices": indices, "families": indexing.families, "written": listed}
    return scope.read(WrittenModel, plain).expanded().model_copy(update=indexed)


def unfolded_entry(schema: type[BaseModel], data: Any, scope: Scope) -> tuple[Any, Scope]:
    """An entry without indices, and a scope whose model knows the families of its own terms."""
    if not isinstance(data, dict) or "model" not in schema.model_fields:
        return data, scope
    name = data.get("model", next(iter(scope.models)) if len(scope.models) == 1 else None)
    if not isinstance(name, str) or name not in scope.models:
        if any(model and model.indices for model in scope.models.values()) and "[" in _texts(data):
            raise scope.at("model").give_up(
                f"say which model to use, one of {', '.join(scope.models)}"
            )
        return data, scope
    if (model := scope.models[name]) is None and "[" in _texts(data):
        raise Unusable  # its indices are not known, and its own faults are listed
    if model is None or not model.indices:
        return data, scope
    indexing = Indexing(model.indices, model.families)
    terms = {"terms": data["terms"]} if isinstance(data.get("terms"), dict) else {}
    defined = _declared(terms, [*model.quantities, *model.totals], indexing, scope)
    plain = Unfolder(indexing, defined, ("terms",)).unfolded(schema, data, scope)
    _share_words("terms", data, plain, defined, indexing)
    own = model.model_copy(update={"families": indexing.families})
    return plain, replace(scope, models=scope.models | {name: own})


def _texts(data: Any) -> str:
    """All its keys and values."""
    if isinstance(data, dict):
        return " ".join(map(_texts, [*data, *data.values()]))
    return " ".join(map(_texts, data)) if isinstance(data, list) else str(data)


def _indices(data: Any, scope: Scope) -> dict[str, Index]:
    found: dict[str, Index] = {}
    for index, written in scope.read(_Indices, {"indices": data}).indices.items():
        place = scope.at("indices", index)
        if isinstance(written, dict) and "members" not in written:
            ends = place.read(Range, written)
            members = [str(number) for number in range(ends.first, ends.to + 1)]
            found[index] = Index(members=members, **ends.model_dump(exclude={"first", "to"}))
        elif isinstance(written, str) and written in found:
            found[index] = found[written]
        elif isinstance(written, list | dict) and written:
            listed = place.read(Listed, shorthand("members")(written))
            if fault := _fault_in_labels(listed.members, data):
                raise place.give_up(fault)
            found[index] = Index(**dict(listed))
        else:
            raise place.give_up(
                "give a range such as {from: 1, to: 15}, a list of labels such as [north, south], "
                "or the name of an index above"
            )
    return found


def _fault_in_labels(labels: list[str], indices: dict[str, Any]) -> str:
    if len(labels) > limits.INDEX_LENGTH:
        return f"has over {limits.INDEX_LENGTH:,} labels; use fewer"
    pattern = "0|-?[1-9][0-9]{0,11}" if is_numbered(labels) else NAME.pattern
    for position, label in enumerate(labels):
        if not re.fullmatch(pattern, label):
            return (
                f"`{label}` cannot be a label here; use whole numbers throughout, or else names "
                "of letters, digits and `_`, a letter first"
            )
        if label in (*indices, *LOGIC, "t", "pi", *labels[:position]):
            return f"`{label}` already has a meaning, as a label, an index or a word; rename it"
    return ""


def _declared(
    sections: dict[str, dict[str, Any]], known: list[str], indexing: Indexing, scope: Scope
) -> list[str]:
    """The families that these sections define. `known` are the names that exist already."""
    before = len(scope.document.faults)
    taken = dict.fromkeys(known, "in the model")
    taken |= dict.fromkeys(indexing.indices, "as an index")
    inherited, defined = {*indexing.families, *known}, []
    for section, lines in sections.items():
        own = declare(lines, indexing, scope.at(section))
        defined += own
        firsts = {split_key(key): key for key in reversed(lines)}
        seen = set()
        for (name, subscripts), key in reversed(firsts.items()):
            if (name in inherited and name not in own) or (subscripts and name in seen):
                continue
            seen |= {name} if subscripts else set()
            names = {name: f"as `{key}` under `{section}`"}
            if subscripts and name in own:
                names |= {
                    member: f"as the name of `{indexed_name(name, labels)}`"
                    for labels, member in members_of(name, indexing.families[name]).items()
                }
            if clash := next((x for x in names if x in taken), None):
                scope.at(section, key).refuse(
                    f"`{clash}` is used {taken[clash]}, and {names[clash]}; rename one of them"
                )
            taken |= names
    if len(scope.document.faults) > before:
        raise Unusable
    return defined


def _share_words(
    section: str,
    written: dict[str, Any],
    plain: dict[str, Any],
    defined: list[str],
    indexing: Indexing,
) -> None:
    """A family is described by its general line, and so are members with no words of their own."""
    for key, given in written[section].items() if isinstance(written.get(section), dict) else ():
        line = line_of(key, indexing)
        if not (line and line.name in defined and isinstance(given, dict)):
            continue
        family = indexing.families[line.name]
        if len(line.members) < len(family.members):
            continue
        keys = (given.keys() & Quantity.model_fields.keys()) - {*family.axes[0][1]}
        words = {x: given[x] for x in sorted(keys) if isinstance(given[x], str)}
        indexing.families[line.name] = family = family.model_copy(update=words)
        for labels, member in members_of(line.name, family).items():
            own = plain[section][member]
            if section in _BARE_VALUE:
                own = shorthand(_BARE_VALUE[section])(own)
            if not isinstance(own, dict):
                continue  # the schema will refuse it
            if family.label and own.get("label", family.label) == family.label:
                which = (
                    f"{index} = {label}" if is_numbered(every) else label
                    for (index, every), label in zip(family.axes, labels, strict=True)
                )
                own = own | {"label": ", ".join([family.label, *which])}
            plain[section][member] = {"unit": family.unit} | own
