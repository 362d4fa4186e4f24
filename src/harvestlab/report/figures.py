"""A figure as the page shows it: its pictures, its settings and its data."""

import json
from pathlib import Path
from typing import Any

from harvestlab.report.embedding import Picture, csv_address


def shown_figure(folder: Path, name: str, record: dict[str, Any]) -> dict[str, Any]:
    whole = Picture.of((folder / f"{name}.svg").read_text(encoding="utf-8"), record["inches"])
    page = json.loads((folder / f"{name}.page.json").read_text(encoding="utf-8"))
    setting, values = _split_labels([frame["label"] for frame in page["frames"]])
    frames = [
        {"label": frame["label"], "value": value, "wide": _picture(frame), "narrow": _narrow(frame)}
        for frame, value in zip(page["frames"], values, strict=True)
    ]
    return {
        "wide": whole,
        "narrow": None if frames else _narrow(page),
        "frames": frames,
        "stepped": setting,
        "settings": page["settings"],
        "sampled": page["sampled"],
        "download": csv_address(page["csv"]) if page["csv"] else "",
        "remarks": [note["text"] for note in record["notes"]],
    }


def _picture(drawn: dict[str, Any]) -> Picture:
    return Picture.of(drawn["svg"], drawn["inches"])


def _narrow(drawn: dict[str, Any]) -> Picture | None:
    return _picture(drawn["narrow"]) if drawn.get("narrow") else None


def _split_labels(labels: list[str]) -> tuple[str, list[str]]:
    """`E = 1` and `E = 2` as the setting `E` and its values, short enough for a slider."""
    parts = [label.partition(" = ") for label in labels]
    if len({setting for setting, _, _ in parts}) == 1 and all(value for _, _, value in parts):
        return parts[0][0], [value for _, _, value in parts]
    return "", labels
