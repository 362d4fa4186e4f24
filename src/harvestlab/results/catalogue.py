"""What an entry's tables will hold, known before anything is computed."""

from collections.abc import Container, Iterable
from typing import Any

from pydantic import Field

from harvestlab.study.expressions import ARITY, ROUNDINGS, Node, parse
from harvestlab.study.fields import Schema
from harvestlab.study.models import Family
from harvestlab.study.scope import Scope, Unusable

_SIGNS = {"*": "×", "-": "−", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}
_BINDING = {"or": 0, "and": 1, "not": 2, "+": 4, "-": 4, "*": 5, "/": 5, "neg": 6, "^": 7}
_COMPARING, _WHOLE = 3, 8  # how tightly a comparison binds, and a name, number or call
# The columns of a family's members that can be added up, and how the sum is labelled.
# Extremes, spreads and quantiles cannot: the members do not reach them together.
_SUMMED = {
    "": "{}",
    "_end": "{} at the end",
    "_mean": "{}, mean",
    "_rate": "{}, rate of change",
}
_OF_ONE_MEMBER = ("_min", "_max", "_sd", "_re", "_im")
FEW_MEMBERS = 4  # up to so many are shown one by one


class Contents(Schema):
    tables: dict[str, list[str]]  # columns by table; the first table is the main one
    states: list[str] = Field(default=[])
    discrete: bool = False  # whether the model is a map
    families: dict[str, Family] = Field(default={})  # indexed names, of states and of the rest
    swept: dict[str, str] = Field(default={})  # columns of `runs`, by their name in look-ups
    fitted: dict[str, str] = Field(default={})  # likewise, those that a calibration fills
    draws: int = 0  # of that calibration. The runs of the first draw come first, and so on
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

    @property
    def of_runs(self) -> dict[str, str]:
        """The columns of `runs` that every table with a `run` can name."""
        return self.swept | self.fitted

    def columns(self, table: str) -> list[str]:
        """What a look-up may name: the table's columns, and the settings of each row's run."""
        return [*self._plain_columns(table), *self.sums(table)]

    def _plain_columns(self, table: str) -> dict[str, None]:
        own = self.tables[table]
        return dict.fromkeys([*own, *(self.of_runs if "run" in own else ()), *self.fixed])

    def sums(self, table: str) -> dict[str, list[str]]:
        """Columns such as `N` and `N_end`, each with those of the members that it adds up."""
        plain = self._plain_columns(table) if self.families and table != "quantiles" else {}
        return {k: x for k, x in self.indexed(plain, _SUMMED).items() if k not in plain}

    def indexed(
        self, columns: Container[str], endings: Iterable[str] = (*_SUMMED, "_min", "_max", "_sd")
    ) -> dict[str, list[str]]:
        """Names such as `N` and `N_max`, each with its members' columns, if all are there."""
        return {
            name + ending: [member + ending for member in family.members]
            for name, family in self.families.items()
            for ending in endings
            if all(member + ending in columns for member in family.members)
        }

    def grouped(self, names: Iterable[str]) -> list[str]:
        """These names, with each family once in place of its members."""
        family_of = {x: name for name, family in self.families.items() for x in family.members}
        return list(dict.fromkeys(family_of.get(name, name) for name in names))

    @property
    def shown_states(self) -> list[str]:
        """The plain states, and each family of states once."""
        return self.grouped(self.states)

    def curves(self, name: str) -> list[str]:
        """What to draw for a name: the members of a small family, and else the name itself."""
        members = self.families[name].members if name in self.families else [name]
        return members if len(members) <= FEW_MEMBERS else [name]

    def brief(self, columns: Iterable[str], table: str) -> list[str]:
        """Columns few enough to read. A large family of states gives its sums, if it has any.

        Of its model's many eigenvalues, only the first is kept.
        """
        sums, instead = self.sums(table), dict[str, str]()
        # A term may be a weight or a rate, whose sum would mean nothing.
        amounts = self.grouped([*self.states, *self.roles.get("totals", [])])
        for name, family in self.families.items():
            for ending in (*_SUMMED, *_OF_ONE_MEMBER) if family.members[FEW_MEMBERS:] else ():
                total = name + ending if name in amounts and name + ending in sums else ""
                instead |= {member + ending: total for member in family.members}
        if instead.keys() & self.states:
            later = range(2, len(self.states) + 1)
            instead |= {f"eig{i}_{part}": "" for i in later for part in ("re", "im")}
        return list(dict.fromkeys(filter(None, (instead.get(x, x) for x in columns))))

    def words(self, column: str) -> str:
        """A column's label, or an expression written with the labels of its columns."""
        labels = self._with_labels_of_sums() if self.families else self.labels
        tree = None if column in labels else _tree(column)
        return _in_words(tree, labels)[0] if tree else labels.get(column, column)

    def _with_labels_of_sums(self) -> dict[str, str]:
        labels = dict(self.labels)
        for name in self.families:
            own = labels.pop(name, name)
            total = own if own.lower().startswith("total") else f"Total {in_sentence(own)}"
            for ending, form in _SUMMED.items():
                labels.setdefault(name + ending, form.format(total))
        return labels

    def unit(self, column: str) -> str:
        """Of a column, or of a sum or difference of columns that share one."""
        units = {
            name + ending: self.units.get(family.members[0] + ending, "")
            for name, family in self.families.items()
            for ending in _SUMMED
        } | self.units
        tree = None if column in units else _tree(column)
        return _shared_unit(tree, units) if tree else units.get(column, "")

    def heading(self, column: str) -> str:
        label, unit = self.words(column), self.unit(column)
        return f"{label} ({unit})" if unit else label

    def members_heading(self, family: str) -> str:
        """For an axis that shows a family's members, and not their sum."""
        label, unit = self.labels.get(family, family), self.unit(family)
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
