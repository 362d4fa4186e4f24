"""The figures that an `optimal` gets when the study draws none."""

import math
from typing import Any

from harvestlab.analyses.optimal.settings import OptimalSettings
from harvestlab.entries.runs import MOST_RUNS_LISTED
from harvestlab.entries.sweeps import sweep_figure, sweeps_of
from harvestlab.results.catalogue import Contents

Figures = dict[str, dict[str, Any]]


def pictures(entry: OptimalSettings, name: str, contents: Contents) -> Figures:
    figures = _policy_and_value(entry, name, contents)
    if entry.has_start:
        figures[f"{name}-path"] = _path(entry, name, contents)
    return figures | steady_states(entry, name, contents)


def _policy_and_value(entry: OptimalSettings, name: str, contents: Contents) -> Figures:
    """Curves can share a panel, and each heatmap needs its own."""
    sweeps = [count for key, count in sweeps_of(entry).items() if key in entry.parameters]
    policies, keys = math.prod(sweeps) * max(len(entry.cases), 1), {}
    if policies > 1 and (entry.time or contents.states[1:]):
        settings = [key for key, written in contents.swept.items() if key == written]
        by = "case" if entry.cases and not sweeps else "run" if settings[1:] else settings[0]
        keys = {"split" if policies <= MOST_RUNS_LISTED else "frames": by}
    layer, when = {"kind": "policy", "from": name, **keys}, " and time" * bool(entry.time)
    when *= not contents.states[1:]
    worth = f"The {'expected ' * bool(entry.shocks)}present value of each stock{when}"
    return {
        f"{name}-policy": layer | {"caption": f"The best {entry.control} at each stock{when}."},
        f"{name}-worth": layer
        | {"value": "present_value", "caption": f"{worth}, under the best policy."},
    }


def _path(entry: OptimalSettings, name: str, contents: Contents) -> dict[str, Any]:
    layer = {"kind": "series", "from": f"{name}.path"}
    panels = [layer | {"y": state} for state in contents.states]
    panels.append(layer | {"y": entry.control, "style": "steps" if contents.discrete else "line"})
    caption = "The stock and the control under the best policy"
    caption += ", with each shock at its median." if entry.shocks else "."
    return {"panels": panels, "columns": 1, "share": "x", "caption": caption}


def steady_states(entry: OptimalSettings, name: str, contents: Contents) -> Figures:
    """Over a long sweep of parameters, where a table would have too many rows."""
    if not sweeps_of(entry).keys() <= entry.parameters.keys():
        return {}
    figure = sweep_figure(entry, f"{name}.steady", [*contents.states, entry.control], {})
    caption = "Where the best policy holds the stock"
    for panel in figure.get("panels", []):  # a run may have several steady states
        if panel["kind"] == "series":
            panel["style"] = "markers"
        else:
            panel["take"] = panel.get("take", "max")
            caption = f"The {panel['take'].replace('max', 'greatest')} values at a steady state"
    return {f"{name}-steady": figure | {"caption": f"{caption}."}} if figure else {}
