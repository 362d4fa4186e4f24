"""One study's part of the report, gathered for the templates."""

import base64
import json
from pathlib import Path
from typing import Any

import pandas as pd

from harvestlab.report.prose import Prose
from harvestlab.report.tables import Table
from harvestlab.results.numbers import MISSING, show
from harvestlab.results.store import Store
from harvestlab.study.models import ModelSpec


class Chapter:
    def __init__(self, spec: dict[str, Any], number: int) -> None:
        self.spec, self.number, self.store = spec, number, Store.of(spec)
        self.anchor = f"study-{spec['name'].replace(' ', '_')}"
        # After a failure: each missing entry or figure, with the cause if it failed itself.
        self.missing: dict[str, str] = spec.get("missing", {})
        self._claims_folder = Path(spec.get("claims_folder", self.store.folder))
        self.prose = Prose(self._values())
        self.models = {name: ModelSpec(**model) for name, model in spec["models"].items()}
        self.notes: dict[str, list[dict[str, str]]] = {
            name: [] if name in self.missing else self._record(f"{name}/entry")["notes"]
            for name in spec["entries"]
        }
        self._untold = dict(self.notes)
        self._counts = {"figure": 0, "table": 0}
        self.sections = [
            section | {"blocks": [self._block(block) for block in section["blocks"]]}
            for section in spec["sections"]
        ]
        checked = spec.get("claims_record") or self._record("claims")
        self.other_notes = self._tell(list(self._untold)) + _of_level(checked["notes"], "warning")
        self.claims = self._claims(checked["unexpected"])
        self.warnings = sum(
            len(_of_level(notes, "warning")) for notes in [*self.notes.values(), checked["notes"]]
        )

    def count(self, verdict: str) -> int:
        return sum(claim["verdict"] == verdict for claim in self.claims)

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
            for notes in self.notes.values()
            if (found := _of_level(notes, "finding"))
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
        values = {name: (found, "") for name, found in self.spec["settings"].items()}
        for name, rows in pd.read_parquet(self._claims_folder / "values.parquet").groupby("name"):
            found = rows["value"].astype(object).fillna(rows["text"]).dropna().tolist()
            values[name] = (found, rows["caveat"].iloc[0])
        return values

    def _tell(self, entries: list[str]) -> list[dict[str, str]]:
        """An entry's findings and warnings go with the first figure or table that uses it."""
        told = []
        for name in entries:
            notes = self._untold.pop(name, [])
            told += _of_level(notes, "finding") * self.spec["entries"][name]["findings"]
            told += [note | {"entry": name} for note in _of_level(notes, "warning")]
        return [note for index, note in enumerate(told) if note not in told[:index]]

    def _block(self, block: dict[str, Any]) -> dict[str, Any]:
        kind, name = block["kind"], block["name"]
        self._counts[kind] += 1
        found = block | {
            "number": f"{self.number}.{self._counts[kind]}",
            "anchor": f"{self.anchor}.{kind}.{name}",
            "notes": self._tell(block["entries"]),
            "lost": "",
        }
        needs = [*block["entries"], *[f"figures/{name}"] * (kind == "figure")]
        if lost := [item for item in needs if item in self.missing]:
            caption = block["table"]["caption"] if kind == "table" else block["caption"]
            return found | {"lost": lost[0], "caption": caption}
        if kind == "table":
            table = Table.model_validate(block["table"])
            return found | {"caption": table.caption, "table": table.shown(self.store, self.prose)}
        record, image = (
            self._record(f"figures/{name}"),
            self.store.folder / "figures" / f"{name}.svg",
        )
        return found | {
            "image": "data:image/svg+xml;base64," + base64.b64encode(image.read_bytes()).decode(),
            "alt": self.prose.text(block["alt"]).striptags() or record["alt"],
            "size": [round(100 * inches) for inches in record["inches"]],
            "remarks": [note["text"] for note in record["notes"]],
        }

    def _claims(self, unexpected: list[str]) -> list[dict[str, Any]]:
        claims = []
        for name, rows in pd.read_parquet(self._claims_folder / "claims.parquet").groupby(
            "claim", sort=False
        ):
            claim = self.spec["claims"][name]
            claims.append(
                claim
                | {
                    "verdict": _verdict(rows),
                    "unexpected": name in unexpected,
                    "checks": [
                        _check(own, claim["checks"][index]) for index, own in rows.groupby("check")
                    ],
                }
            )
        return claims


def _verdict(rows: pd.DataFrame) -> str:
    if rows["computed"].isna().all():
        return "unchecked"
    return "differs" if rows["verdict"].eq("differs").any() else "agrees"


def _of_level(notes: list[dict[str, str]], level: str) -> list[dict[str, str]]:
    return [note for note in notes if note["level"] == level]


def _check(rows: pd.DataFrame, written: dict[str, Any]) -> dict[str, Any]:
    computed = [
        text if isinstance(text, str) else show(value, 6)
        for text, value in zip(rows["computed_text"], rows["computed"], strict=True)
    ]
    stated = "; ".join(_typeset(text) for text in written["stated"])
    tolerance = written["tolerance"]
    if written["relation"] != "about":
        stated = f"{written['relation']} {stated}"
    elif tolerance:
        stated += f" (±{_typeset(tolerance)})"
    if len(written["stated"]) == 1:
        computed = list(dict.fromkeys(computed))
    return {
        "label": written["label"],
        "stated": stated,
        "computed": "; ".join(computed[:12]) + " …" * (len(computed) > 12)
        if set(computed) != {MISSING}
        else MISSING,
        "caveat": rows["caveat"].iloc[0],
        "differs": rows["verdict"].eq("differs").any(),
    }


def _typeset(text: str) -> str:
    """A stated number as a reader would print it, digits unchanged."""
    if text.lstrip("-")[:1].isdigit() or text.startswith("-"):
        return text.replace("_", ",").replace("-", "−")
    return text
