"""The default picture of a sweep, which says more than a table with a row for each run."""

import math
from typing import Any

from harvestlab.entries.on_model import ModelEntry
from harvestlab.entries.runs import MOST_RUNS_LISTED, length_of

_MOST_STACKED = 3  # heatmaps; side by side, their colour bars leave them little room


def sweeps_of(entry: ModelEntry) -> dict[str, int]:
    """The number of values of each swept setting, by the name of its column."""
    settings = entry.parameters | {f"{name}_start": x for name, x in entry.starts.items()}
    lengths = {
        name: len(sweep) if isinstance(sweep, list) else length_of(sweep)
        for name, sweep in settings.items()
        if not isinstance(sweep, float | str)
    }
    return {name: length for name, length in lengths.items() if length > 1}


def is_long(entry: ModelEntry) -> bool:
    return math.prod(sweeps_of(entry).values()) > MOST_RUNS_LISTED


def sweep_figure(
    entry: ModelEntry, source: str, columns: list[str], where: dict[str, Any]
) -> dict[str, Any]:
    """Curves over one setting, or heatmaps over two. Empty if the sweep is short or has more."""
    rows = {"from": source, "where": where}
    match list(sweeps_of(entry)) if is_long(entry) else []:
        case [x]:
            return {"panels": [rows | {"kind": "series", "x": x, "y": name} for name in columns]}
        case [x, y]:
            heatmap = rows | {"kind": "heatmap", "x": x, "y": y}
            heatmap |= {"take": "median"} if entry.fitted and entry.fitted.draws else {}
            panels = [heatmap | {"value": name} for name in columns]
            if entry.cases:
                return {"panels": panels, "split": "case"}
            return {"panels": panels, "columns": 1 if len(panels) <= _MOST_STACKED else 2}
    return {}
