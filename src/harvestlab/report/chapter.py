"""One study's part of the report, gathered for the templates."""

import json
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup, escape

from harvestlab.report import advice
from harvestlab.report.cache import Fragments
from harvestlab.report.claims import shown_claim
from harvestlab.report.derived import DERIVED, typeset
from harvestlab.report.figures import shown_figure
from harvestlab.report.prose import Prose, with_code
from harvestlab.report.tables import Table
from harvestlab.results.store import Store
from harvestlab.study.models import ModelSpec


class Chapter:
    def __init__(self, spec: dict[str, Any], number: int) -> None:
        self.spec, self.number, self.store = spec, number, Store.of(spec)
        self.anchor = f"study-{spec['name'].replace(' ', '_')}"
        # After a failure: each missing entry or figure, with the cause if it failed itself.
        self.missing: dict[str, str] = spec.get("missing", {})
        self._claims_folder = Path(spec.get("claims_folder", self.store.folder))
        self._blocks = [block for section in spec["sections"] for block in section["blocks"]]
        self._places = self._number_blocks()
        self.fragments: Fragments | None = None

    def kept(self, name: str, caller: Callable[[], str]) -> str:
        """For a template's `call` block, whose body is not run if its last result still holds."""
        return self.fragments.piece(name, caller) if self.fragments else caller()

    @property
    def seals(self) -> list[str]:
        """The checksums of all the results that it shows."""
        figures = [f"figures/{x['name']}" for x in self._blocks if x["kind"] == "figure"]
        entries = [f"{name}/entry" for name in self.spec["entries"]]
        stems = [*entries, *figures, "claims", *[DERIVED] * self.spec["derived"]]
        return [self._record(stem)["seal"] for stem in stems]

    # Results are read only when a template asks for them.

    @cached_property
    def prose(self) -> Prose:
        return Prose(self._values(), self._places)

    @cached_property
    def models(self) -> dict[str, ModelSpec]:
        return {name: ModelSpec(**model) for name, model in self.spec["models"].items()}

    @cached_property
    def derived(self) -> dict[str, dict[str, Any]]:
        if not self.spec["derived"] or DERIVED in self.missing:
            return {}
        models = self._record(DERIVED)["models"]
        return {name: typeset(found, self.models[name]) for name, found in models.items()}

    @cached_property
    def notes(self) -> dict[str, list[dict[str, str]]]:
        return {
            name: [] if name in self.missing else self._record(f"{name}/entry")["notes"]
            for name in self.spec["entries"]
        }

    @cached_property
    def sections(self) -> list[dict[str, Any]]:
        untold = dict(self.notes)
        return [
            section | {"blocks": [self._block(block, untold) for block in section["blocks"]]}
            for section in self.spec["sections"]
        ]

    @cached_property
    def panels(self) -> dict[str, dict[str, Any]]:
        """The advice that the study opens with, by entry."""
        return {
            name: advice.shown_advice(self.store, name)
            | {"title": entry["title"]}
            | {
                f"{level}s": [note["text"] for note in _of_level(self.notes[name], level)]
                for level in ("headline", "proviso")
            }
            for name, entry in self.spec["entries"].items()
            if entry["findings"]
            and name not in self.missing
            and self.store.catalogue[name].tables.keys() >= advice.TABLES
        }

    @cached_property
    def claims(self) -> list[dict[str, Any]]:
        table = pd.read_parquet(self._claims_folder / "claims.parquet")
        return [
            shown_claim(self.spec["claims"][name], rows, name in self._checked["unexpected"])
            for name, rows in table.groupby("claim", sort=False)
        ]

    @cached_property
    def _checked(self) -> dict[str, Any]:
        return self.spec.get("claims_record") or self._record("claims")

    @property
    def other_notes(self) -> list[dict[str, str]]:
        """Those of the entries that no figure or table shows, and those on values."""
        shown = {name for block in self._blocks for name in block["entries"]}
        told = self._tell([name for name in self.notes if name not in shown], dict(self.notes))
        return told + _of_level(self._checked["notes"], "warning")

    @property
    def warnings(self) -> int:
        everything = [*self.notes.values(), self._checked["notes"]]
        return sum(len(_of_level(notes, "warning")) for notes in everything)

    @property
    def illustrated(self) -> bool:
        return any(block["kind"] == "figure" for block in self._blocks)

    def said(self, sentence: str) -> Markup:
        """A finding, warning, note on method or cause of failure, as the page shows it."""
        return with_code(sentence, self._users_words)

    @cached_property
    def _users_words(self) -> set[str]:
        return {
            text
            for contents in self.store.catalogue.values()
            for text in (*contents.cases, *contents.labels.values(), *contents.units.values())
        }

    def count(self, verdict: str) -> int:
        return sum(claim["verdict"] == verdict for claim in self.claims)

    def links(self, names: list[str]) -> list[Markup]:
        """To the figures and tables of these names."""
        return [self.prose.link(*key) for name in names for key in self._places if key[1] == name]

    def mentions(self, entries: list[str]) -> list[Markup]:
        """The figures and tables that first show these entries, then the titles of the rest."""
        waiting, links = list(entries), []
        for block in self._blocks:
            if set(waiting) & set(block["entries"]):
                links.append(self.prose.link(block["kind"], block["name"]))
                waiting = [name for name in waiting if name not in block["entries"]]
        return links + [escape(self.spec["entries"][name]["title"]) for name in waiting]

    @property
    def picture(self) -> dict[str, Any] | None:
        """The figure for the overview: the chosen one if it was built, or else the first."""
        blocks = (block for section in self.sections for block in section["blocks"])
        built = {x["name"]: x for x in blocks if x["kind"] == "figure" and not x["lost"]}
        return built.get(self.spec["picture"]) or next(iter(built.values()), None)

    @property
    def unexpected(self) -> int:
        return sum(claim["unexpected"] for claim in self.claims)

    @property
    def failures(self) -> dict[str, str]:
        return {name: cause for name, cause in self.missing.items() if cause}

    @property
    def findings(self) -> list[str]:
        """Each entry's first finding, which stands in where the study gives no answer."""
        return [
            found[0]["text"]
            for name, notes in self.notes.items()
            if name not in self.panels and (found := _of_level(notes, "finding"))
        ][:4]

    @property
    def methods(self) -> dict[str, list[str]]:
        """Each note on method, with the entries that it holds for."""
        found: dict[str, list[str]] = {}
        for name, notes in self.notes.items():
            for note in _of_level(notes, "method"):
                found.setdefault(note["text"], []).append(name)
        return found

    def _record(self, stem: str) -> dict[str, Any]:
        return json.loads(Path(self.store.folder, f"{stem}.json").read_text(encoding="utf-8"))

    def _values(self) -> dict[str, tuple[list[Any], str]]:
        values = {name: (found, caveat) for name, (found, caveat) in self.spec["settings"].items()}
        for name, rows in pd.read_parquet(self._claims_folder / "values.parquet").groupby("name"):
            found = rows["value"].astype(object).fillna(rows["text"]).dropna().tolist()
            values[name] = (found, rows["caveat"].iloc[0])
        return values

    def _tell(self, entries: list[str], untold: dict[str, Any]) -> list[dict[str, str]]:
        """An entry's findings and warnings go with the first figure or table that uses it."""
        told = []
        for name in entries:
            notes = untold.pop(name, [])
            told += _of_level(notes, "finding") * self.spec["entries"][name]["findings"]
            told += [note | {"entry": name} for note in _of_level(notes, "warning")]
        return [note for index, note in enumerate(told) if note not in told[:index]]

    def _block(self, block: dict[str, Any], untold: dict[str, Any]) -> dict[str, Any]:
        kind, name = block["kind"], block["name"]
        found = block | self._places[kind, name] | {"notes": self._tell(block["entries"], untold)}
        needs = [*block["entries"], *[f"figures/{name}"] * (kind == "figure")]
        found["lost"] = next((item for item in needs if item in self.missing), "")
        if found["lost"]:
            return found
        if kind == "table":
            table = Table.model_validate(block["table"])
            return found | {"table": table.shown(self.store, self.prose)}
        record = self._record(f"figures/{name}")
        found["alt"] = self.prose.text(block["alt"]).striptags() or record["alt"]
        return found | shown_figure(self.store.folder / "figures", name, record)

    def _number_blocks(self) -> dict[tuple[str, str], dict[str, str]]:
        """Before any text is written, since text can refer to what comes later."""
        counts: Counter[str] = Counter()
        places = {}
        for block in self._blocks:
            kind, name = block["kind"], block["name"]
            counts[kind] += 1
            places[kind, name] = {
                "number": f"{self.number}.{counts[kind]}",
                "anchor": f"{self.anchor}.{kind}.{name}",
            }
        return places


def _of_level(notes: list[dict[str, str]], level: str) -> list[dict[str, str]]:
    return [note for note in notes if note["level"] == level]
