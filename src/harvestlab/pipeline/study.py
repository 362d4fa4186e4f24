"""A whole study, read and checked, with every fault collected."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from harvestlab import analyses
from harvestlab.analyses.calibration import rivals
from harvestlab.entries import intervals
from harvestlab.entries.base import Entry, check_columns
from harvestlab.entries.on_model import ModelEntry
from harvestlab.entries.setup import Setup
from harvestlab.entries.simulation import Simulation
from harvestlab.entries.sweeps import is_long
from harvestlab.pipeline.config import StudyFile
from harvestlab.pipeline.indexed_columns import with_plain_columns
from harvestlab.pipeline.quoting import Quoting
from harvestlab.plots.figure import Figure, entries_of
from harvestlab.plots.palette import Palette
from harvestlab.report.tables import Table
from harvestlab.results.claims import Claim
from harvestlab.results.lookup import Lookup
from harvestlab.study.document import Document
from harvestlab.study.faults import once_per_family
from harvestlab.study.fields import identifier
from harvestlab.study.kinds import kind_of
from harvestlab.study.model_checks import checked_model
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope, Unusable
from harvestlab.study.tableaux import BUILT_IN, TableauSpec
from harvestlab.study.written import read_model, unfolded_entry

T = TypeVar("T")
PARTS = ("models", "methods", "simulations", "analyses", "values", "figures", "tables", "claims")
PROSE = ("question", "answer", "summary", "source", "assumptions", "conclusions", "limits")


class Study:
    """Usable only if `document.faults` is empty."""

    def __init__(self, path: Path, shown_as: str) -> None:
        self.name, self.path = path.stem, path
        self.document = Document(path, shown_as)
        self.scope = scope = Scope(self.document, path.parent)
        data = self.document.data
        file = None if data is None else self.document.validate(StudyFile, data)
        # A faulty top level still lets the parts be checked.
        parts = {key: x for key, x in (data or {}).items() if key in PARTS and isinstance(x, dict)}
        self.file = file or StudyFile.model_validate({"title": "", **parts})
        scope.models.update(self._each("models", self._model))
        scope.methods.update(self._each("methods", self._method))
        self.entries: dict[str, tuple[Entry, Setup] | None] = {}
        self._read_entries()
        self._add_rivals()
        self.catalogue = {name: found and found[1].contents for name, found in self.entries.items()}
        self.quoting = Quoting(self.file.values, self.entries)
        self._defined: list[str] = []
        self.values = self._each("values", self._value)
        self.claims = self._each("claims", self._claim)
        self.figures = self._each("figures", self._figure)
        self.tables = self._each("tables", self._table)
        self.defaults: dict[str, list[str]] = {name: [] for name in self.entries}
        self._add_defaults()
        complete = not self.document.faults  # else the defaults are not known
        self._check_text()
        if complete:
            self._check_references()
        self.document.faults[:] = once_per_family(self.document.faults, self.document.families)

    def _each(self, section: str, read: Callable[[Any, Scope], T]) -> dict[str, Any]:
        """Every item of a section, with None for the faulty ones."""
        found: dict[str, T | None] = {}
        for name, data in getattr(self.file, section).items():
            place = self.scope.at(section, name)
            if section in ("figures", "tables"):
                _check_name(name, found, place)
            found[name] = None
            with suppress(Unusable):
                if section not in ("models", "methods"):
                    data = with_plain_columns(data, self.entries, place)
                found[name] = read(data, place)
        return found

    def _model(self, data: Any, scope: Scope) -> ModelSpec:
        return checked_model(read_model(data, scope), scope)

    def _method(self, data: Any, scope: Scope) -> TableauSpec:
        if scope.key[-1] in (*BUILT_IN, "adaptive"):
            scope.refuse(f"`{scope.key[-1]}` is a built-in method; choose another name")
        return scope.read(TableauSpec, data)

    def _read_entries(self) -> None:
        places: dict[str, tuple[Any, Scope]] = {}
        for section in ("simulations", "analyses"):
            for name, data in getattr(self.file, section).items():
                _check_name(name, [*places, "figures"], self.scope.at(section, name))
                places.setdefault(name, (data, self.scope.at(section, name)))
        started: list[str] = []

        def prepared(name: str, asker: Scope) -> tuple[Entry, Setup]:
            if not asker.known("entry", name, places):
                raise Unusable
            if name in started and name not in self.entries:
                raise asker.give_up(f"`{name}` would depend on itself; break the circle")
            if name not in self.entries:
                started.append(name)
                (data, place), found = places[name], None
                with suppress(Unusable):
                    simulated = place.key[0] == "simulations"
                    kind, data = (
                        (Simulation, data) if simulated else kind_of(analyses.KINDS, data, place)
                    )
                    data, place = unfolded_entry(kind, data, place)
                    entry = place.read(kind, data)
                    found = entry, entry.prepare(place, prepared)
                    check_columns(found[1].contents, place)
                self.entries[name] = found
            if (ready := self.entries[name]) is None:
                raise Unusable
            return ready

        for name in places:
            with suppress(Unusable):
                prepared(name, self.scope)
        self._places = {name: place for name, (_, place) in places.items()}

    def _add_rivals(self) -> None:
        name = rivals.free_name(self._places)
        if found := rivals.rivals_of(self.ready, self.scope):
            self.entries[name], self._places[name] = found, self.scope.at("analyses")
        elif None in self.entries.values() and rivals.possible(self.file.analyses):
            self.entries[name] = None  # so that what names it is not refused as well

    def _value(self, data: Any, scope: Scope) -> Lookup:
        earlier = list(self._defined)
        self._defined.append(str(scope.key[-1]))
        lookup = scope.read(Lookup, data if isinstance(data, dict) else {"value": data})
        lookup.check(self.catalogue, earlier, scope)
        return lookup

    def _claim(self, data: Any, scope: Scope) -> Claim:
        claim = scope.read(Claim, data)
        if claim.expect == "differs" and not claim.reason:
            scope.at("expect").refuse("an expected difference needs its `reason`; add one")
        for key in ("says", "reason", "place", "label", "inferred"):
            self.quoting.check(getattr(claim, key), scope.at(key))
        for index, check in enumerate(claim.checks):
            for key in ("label", "inferred"):
                self.quoting.check(getattr(check, key), scope.at("checks", index, key))
        for index, check in enumerate(claim.all_checks()):
            place = scope.at("checks", index)
            if not check.stated:
                place.refuse("`stated` is missing; give the value that the source states")
            check.check(self.catalogue, self.file.values, place)
        return claim

    def _figure(self, data: Any, scope: Scope) -> tuple[Figure, dict[str, Any]]:
        figure = scope.read(Figure, data)
        for key in ("caption", "alt", "text", "departure"):
            self.quoting.check(getattr(figure, key), scope.at(key))
        return figure, figure.drawing(self.catalogue, self.quoting.fill, scope)

    def _table(self, data: Any, scope: Scope) -> Table:
        table = scope.read(Table, data)
        for key in ("caption", "text"):
            self.quoting.check(getattr(table, key), scope.at(key))
        for column, heading in table.headings.items():
            self.quoting.check(heading, scope.at("headings", column))
        for label in table.values:
            self.quoting.check(label, scope.at("values", label))
        table.check(self.catalogue, self.file.values, scope)
        return table

    def _add_defaults(self) -> None:
        """An entry that no figure draws gets its default figures, and likewise for tables."""
        if self.document.faults:
            return
        drawn = {entry for _, drawing in self.figures.values() for entry in entries_of(drawing)}
        listed = {table.entry for table in self.tables.values()}
        for name, (entry, setup) in self.ready.items():
            for used, items, defaults, read in (
                (drawn, self.figures, entry.default_figures, self._figure),
                (listed, self.tables, _default_tables(entry, setup), self._table),
            ):
                if entry.show or (entry.show is None and name not in used):
                    for title, data in defaults(name, setup.contents).items():
                        title += "-default" * (title in items)
                        with suppress(Unusable):
                            items[title] = read(data, self._places[name])
                            self.defaults[name].append(title)

    def _check_text(self) -> None:
        for key in PROSE:
            self.quoting.check(getattr(self.file, key), self.scope.at(key))
        for index, section in enumerate(self.file.sections):
            self.quoting.check(section.text, self.scope.at("sections", index, "text"))
        for name, model in self.scope.models.items():
            if model:
                self._check_model_text(model, self.scope.at("models", name))

    def _check_model_text(self, model: ModelSpec, scope: Scope) -> None:
        self.quoting.check(model.text, scope.at("text"))
        for part in ("states", "parameters", "terms", "forcings", "totals"):
            for name, quantity in getattr(model, part).items():
                self.quoting.check(quantity.source, scope.at(part, name, "source"))

    def _check_references(self) -> None:
        shown = [*self.figures, *self.tables]
        for index, section in enumerate(self.file.sections):
            for name in section.show:
                place = self.scope.at("sections", index, "show")
                place.known("figure, table or entry", name, [*shown, *self.entries])
        for kind, name, place in self.quoting.references:
            place.known(kind, name, self.figures if kind == "figure" else self.tables)
        for name, claim in self.claims.items():
            for target in claim.see:
                self.scope.at("claims", name, "see").known("figure or table", target, shown)
        if self.file.picture:
            self.scope.at("picture").known("figure", self.file.picture, self.figures)

    @cached_property
    def palette(self) -> Palette:
        return Palette((drawing for _, drawing in self.figures.values()), self.catalogue)

    @property
    def ready(self) -> dict[str, tuple[Entry, Setup]]:
        """The entries, each after those that it needs."""
        return {name: found for name, found in self.entries.items() if found}


def _default_tables(entry: Entry, setup: Setup) -> Callable[..., dict[str, dict[str, Any]]]:
    """Draws are summed up and not listed. Over a long sweep, a figure does that if there is one."""
    if not (isinstance(entry, ModelEntry) and setup.contents.draws and entry.SUMMARISED):
        return entry.default_tables
    drawn = is_long(entry) and not entry.show and entry.default_figures("", setup.contents)
    return (lambda *_: {}) if drawn else intervals.default_tables


def _check_name(name: str, taken: Any, scope: Scope) -> None:
    """Names become paths, and some file systems ignore case."""
    try:
        identifier(name)
    except ValueError as error:
        scope.refuse(str(error))
    if name.casefold() in map(str.casefold, taken):
        scope.refuse(f"the name `{name}` is already in use in the results folder; choose another")
