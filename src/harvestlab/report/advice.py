"""The advice panel, for any entry that has the tables `advice` and `checklist`."""

import math
from typing import Any

import pandas as pd

from harvestlab.results.chances import chance
from harvestlab.results.numbers import amount, show, span
from harvestlab.results.store import Store

TABLES = {"advice", "checklist"}

_DIGITS = 3
_PLAIN_UNITS = ("ratio", "probability")
_MARKS = {"passed": "✓", "failed": "✗", "not checked": "?", "fixed": "="}


def shown_advice(store: Store, entry: str) -> dict[str, Any]:
    labels = store.catalogue[entry].labels
    rows = store.read(f"{entry}.advice").to_dict("records")
    checks = store.read(f"{entry}.checklist")
    counts = checks["verdict"].value_counts()
    return {
        "tiles": [_tile(row, labels) for row in rows if not math.isnan(row["value"])],
        "sound": all(row["usable"] for row in rows),
        "checks": [
            row
            | {"value": show(row["value"], _DIGITS), "mark": _MARKS[row["verdict"]]}
            | {"measured": not math.isnan(row["value"])}
            for row in checks.to_dict("records")
        ],
        "tally": ", ".join(f"{counts[name]} {name}" for name in _MARKS if name in counts),
    }


def _tile(row: dict[str, Any], labels: dict[str, str]) -> dict[str, Any]:
    is_chance, unit = row["unit"] == "probability", row["unit"] * (row["unit"] not in _PLAIN_UNITS)
    number, _, said_unit = amount(row["value"], unit, _DIGITS).partition(" ")
    interval = ""
    if is_chance:
        number = chance(row["value"], row["low"], row["high"])
    elif not math.isnan(row["low"] + row["high"]):
        interval = span(row["low"], row["high"], unit, _DIGITS).removesuffix(said_unit).strip()
    year = "" if pd.isna(row["year"]) else f", {row['year']:.0f}"
    return row | {
        "label": labels.get(row["quantity"], row["quantity"]) + year,
        "number": number,
        "unit": said_unit,
        "interval": interval,
        "is_chance": is_chance,
    }
