"""What an entry's tables will hold, known before anything is computed."""

from typing import Any

from pydantic import Field

from harvestlab.study.expressions import ARITY, ROUNDINGS, Node, parse
from harvestlab.study.fields import Schema
from harvestlab.study.models import Family
from harvestlab.study.scope import Scope, Unusable

_SIGNS = {"*": "×", "-": "−", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}
_BINDING = {"or": 0, "and": 1, "not": 2, "+": 4, "-": 4, "*": 5, "/": 5, "neg": 6, "^": 7}
_COMPARING, _WHOLE = 3, 8  # how tightly a comparison binds, and a name, number or call


class Contents(Schema):
    tables: dict[str, list[str]]  # columns by table; the first table is the main one
    states: list[str] = Field(default=[])
    discrete: bool = False  # whether the model is a map
    families: dict[str, Family] = Field(default={})  # indexed names, of states and of the rest
    swept: dict[str, str] = Field(default={})  # columns of `runs`, by their name in look-ups
    fixed: dict[str, float] = Field(default={})  # parameters that every run shares
    units: dict[str, str] = Field(default={})
    labels: dict[str, str] = Field(default={})
    roles: dict[str, Any] = Field(default={})  # what figures need to know, such as the control
    colours: dict[str, str] = Field(default={})  # of the entities in the figure being drawn

    @property
    def cases(self) -> list[str]:
        return self.roles.get("cases", [])

    @property
    def methods(self) -> list[str]:
        """The labels of the fixed-step methods used."""
        return list(self.roles.get("methods", {}).values())

    def columns(self, table: str) -> list[str]:
        """What a look-up may name: the table's columns, and the settings of each row's run."""
        own = self.tables[table]
        return list(dict.fromkeys([*own, *(self.swept if "run" in own else ()), *self.fixed]))

    def words(self, column: str) -> str:
        """A column's label, or an expression written with the labels of its columns."""
        tree = None if column in self.labels else _tree(column)
        return _in_words(tree, self.labels)[0] if tree else self.labels.get(column, column)

    def unit(self, column: str) -> str:
        """Of a column, or of a sum or difference of columns that share one."""
        tree = None if column in self.units else _tree(column)
        return _shared_unit(tree, self.units) if tree else self.units.get(column, "")

    def heading(self, column: str) -> str:
        label, unit = self.words(column), self.unit(column)
        return f"{label} ({unit})" if unit else label


Catalogue = dict[str, Contents | None]  # None where the entry is faulty


def locate(source: str, catalogue: Catalogue, scope: Scope) -> tuple[Contents, str]:
    """Check a reference of the form `entry` or `entry.table`."""
    entry, _, table = source.partition(".")
    if not scope.known("entry", entry, catalogue) or (contents := catalogue[entry]) is None:
        raise Unusable
    if table and not scope.known("table", table, contents.tables):
        raise Unusable
    return contents, table or next(iter(contents.tables))


def in_sentence(label: str) -> str:
    """Without its capital, unless it begins with a symbol or an acronym."""
    first = label.partition(" ")[0]
    return label[0].lower() + label[1:] if first[3:] and first.istitle() else label


def _tree(text: str) -> Node | None:
    try:
        return parse(text)
    except ValueError:
        return None  # it is words already


def _in_words(node: Node, labels: dict[str, str]) -> tuple[str, int]:
    """The text, and how tightly it binds."""
    if not node.args:
        return labels.get(node.text, node.text), _WHOLE
    parts = [_in_words(arg, labels) for arg in node.args]
    if node.op in (*ARITY, *ROUNDINGS):
        return f"{node.op}({', '.join(text for text, _ in parts)})", _WHOLE
    binding = _BINDING.get(node.op, _COMPARING)
    needed = (binding + (node.op == "^"), binding + (node.op in ("-", "/")))
    texts = [
        text if own >= least else f"({text})"
        for (text, own), least in zip(parts, needed, strict=False)
    ]
    if len(texts) == 1:
        return ("−" if node.op == "neg" else "not ") + texts[0], binding
    return ("^" if node.op == "^" else f" {_SIGNS.get(node.op, node.op)} ").join(texts), binding


def _shared_unit(node: Node, units: dict[str, str]) -> str:
    if node.op not in ("+", "-", "neg", "abs", "min", "max"):
        return units.get(node.text, "")
    found = {_shared_unit(arg, units) for arg in node.args if arg.op != "number"}
    return found.pop() if len(found) == 1 else ""
