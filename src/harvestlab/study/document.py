"""A YAML file as plain data that remembers its line numbers and collects its faults."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from harvestlab.study import limits
from harvestlab.study.composing import TOO_MANY, NotYaml, compose
from harvestlab.study.faults import Fault, Key, unknown
from harvestlab.study.text import decode, printable

S = TypeVar("S", bound=BaseModel)

_STANDARD_TAG = re.compile(r"tag:yaml\.org,2002:[a-z]+")
_WORDING = {
    "dict_type": "give `key: value` pairs here",
    "list_type": "give a list here, as in [1, 2]",
    "string_type": "give text here; quote it if it starts with `[` or `{`",
    "too_short": "has too few items; add to it",
    "bool_parsing": "write true or false",
}


class Document:
    """`data` is None where the file could not be read; `faults` then says why."""

    def __init__(self, source: Path | Mapping[str, Any], shown_as: str) -> None:
        """`source` is a file, or values from the command line, which have no lines."""
        self.name = shown_as
        self.faults: list[Fault] = []
        self.data: dict[str, Any] | None = None
        self._lines: dict[Key, int] = {}
        self.families: dict[str, list[str]] = {}  # the members of each indexed name
        self._aliases: dict[Key, str] = {}
        self._values = 0
        try:
            self.data = self._read(source) if isinstance(source, Path) else self._given(source, ())
        except OSError as error:
            self.refuse((), f"cannot be read ({error.strerror})")
        except ValueError as error:
            self.refuse((), str(error))
        except RecursionError:
            self.refuse((), f"nested more than {limits.YAML_DEPTH} deep; flatten it")
        except NotYaml as error:
            self.faults.append(Fault(self.name, error.line, (), str(error)))

    def refuse(self, key: Key, message: str) -> None:
        # Shorthands add levels that the file does not have; those are left out.
        found: Key = ()
        for part in key:
            part = self._aliases.get((*found, part), part)
            if (*found, part) in self._lines:
                found = (*found, part)
        self.faults.append(Fault(self.name, self._lines.get(found, 1), found, message))

    def alias(self, key: Key, written: str) -> None:
        """Faults at this key, which the file does not have, belong to its neighbour `written`."""
        self._aliases[key] = written

    def validate(self, schema: type[S], data: Any, key: Key = ()) -> S | None:
        try:
            return schema.model_validate(data)
        except ValidationError as error:
            for detail in error.errors():
                self.refuse((*key, *detail["loc"]), _explain(schema, detail))
            return None

    def _read(self, path: Path) -> dict[str, Any]:
        if path.stat().st_size > limits.FILE_BYTES:
            raise ValueError(f"larger than {limits.FILE_BYTES:,} bytes; move data to a table file")
        # Text pasted from a web page is often indented with no-break spaces.
        text = re.sub("[\u00a0\u202f]", " ", decode(path.read_bytes()))
        root = compose(text)
        if root is None or root.id != "mapping":
            raise ValueError("needs `key: value` lines; start with `title: My title`")
        return self._plain(root, ())

    def _given(self, value: Any, key: Key) -> Any:
        """As a file would give it: with scalars as text, though Snakemake has typed them."""
        self._lines[key] = 0
        if isinstance(value, Mapping):
            return {str(name): self._given(x, (*key, str(name))) for name, x in value.items()}
        if isinstance(value, list):
            return [self._given(item, (*key, index)) for index, item in enumerate(value)]
        return None if value is None else printable(str(value))

    def _plain(self, node: Any, key: Key) -> Any:
        self._values += 1
        if self._values > limits.YAML_VALUES:
            raise ValueError(TOO_MANY)
        if len(key) > limits.YAML_DEPTH:
            raise RecursionError
        self._lines.setdefault(key, node.start_mark.line + 1)
        if not _STANDARD_TAG.fullmatch(str(node.tag)):
            self.refuse(key, f"the YAML tag `{node.tag}` is not supported; remove or quote it")
        if node.id == "sequence":
            return [self._plain(item, (*key, index)) for index, item in enumerate(node.value)]
        if node.id == "mapping":
            return self._mapping(node, key)
        return None if str(node.tag).endswith(":null") else printable(node.value)

    def _mapping(self, node: Any, key: Key) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        previous = None
        for label, value in node.value:
            line = label.start_mark.line + 1
            name = printable(label.value) if label.id == "scalar" else None
            if name is None:
                message = "a key must be plain text; quote text that starts with `{{`"
                self.faults.append(Fault(self.name, line, key, message))
            elif name == "<<":
                for base in value.value if value.id == "sequence" else [value]:
                    if base.id != "mapping" or base is node:
                        raise ValueError(f"`<<` on line {line} must merge another mapping")
                    merged = self._plain(base, key) | merged
            elif node.flow_style and previous is not None and _has_no_colon(label, value):
                self.refuse(
                    (*key, previous),
                    "YAML split this value at a comma inside {...}; quote it, as in "
                    f'{previous}: "min(a, b)", and write numbers without commas',
                )
                own[previous] = "1"  # its first half would only draw a second complaint
            elif name in own:
                first = self._lines[(*key, name)]
                message = f"duplicate key `{name}`, first on line {first}; remove one"
                self.faults.append(Fault(self.name, line, (*key, name), message))
            else:
                previous = name
                self._lines[(*key, previous)] = line
                own[previous] = self._plain(value, (*key, previous))
        return merged | own


def _has_no_colon(label: Any, value: Any) -> bool:
    return value.value == "" and value.start_mark.index == label.end_mark.index


def _explain(schema: type[BaseModel], detail: ErrorDetails) -> str:
    kind, location = detail["type"], detail["loc"]
    if kind == "extra_forbidden":
        return unknown("key", str(location[-1]), _fields_at(schema, location[:-1]))
    if kind == "missing":
        return f"`{location[-1]}` is missing; add it"
    if detail["input"] is None:
        return "has no value; give one or remove the key"
    if kind == "model_type":
        return f"give `key: value` pairs here, from: {', '.join(_fields_at(schema, location))}"
    if kind == "literal_error":
        return unknown("value", str(detail["input"]), re.findall("'(.*?)'", detail["msg"]))
    if kind == "value_error":
        return str(detail["ctx"]["error"])
    return _WORDING.get(kind, detail["msg"].replace("Input should", "must"))


def _fields_at(schema: type[BaseModel], location: Key) -> dict[str, Any]:
    fields = {field.alias or name: field.annotation for name, field in schema.model_fields.items()}
    for index, part in enumerate(location):
        if isinstance(part, str) and (inner := _schema_in(fields.get(part))):
            mapping = "dict[" in str(fields[part])  # the next part is then a user's name
            return _fields_at(inner, location[index + 1 + mapping :])
    return fields


def _schema_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_schema_in, get_args(annotation))), None)
