"""The default picture of a large family of states, which says more than a panel for each."""

from typing import Any

from harvestlab.entries.on_model import ModelEntry
from harvestlab.entries.sweeps import is_long, sweeps_of
from harvestlab.results.catalogue import Contents

Figures = dict[str, dict[str, Any]]


def structure_figures(
    name: str, source: str, contents: Contents, when: str, ending: str = "", **keys: Any
) -> Figures:
    """A figure for each family too large to draw member by member. `when` ends its caption.

    `keys` are further keys of the layer, such as `x` or `where`.
    """
    figures = {}
    for state in contents.shown_states:
        if state in contents.families and contents.curves(state) == [state]:
            indices = [index for index, _ in contents.families[state].axes]
            layer: dict[str, Any] = {"kind": "structure", "from": source, "of": state + ending}
            layer |= keys
            if source.endswith(".equilibria"):  # an absent stock has no structure
                layer["where"] = layer.get("where", {}) | {state: {"above": 0}}
            panels = [layer | {"along": index} for index in indices] if "x" in keys else [layer]
            by = " and ".join(
                x.lower() if x[1:].islower() else x for x in map(contents.words, indices)
            )
            caption = f"{contents.labels.get(state, state)} by {by}, {when}."
            figures[f"{name}-{state}-structure"] = {"panels": panels, "caption": caption}
    return figures


def structure_of_runs(entry: ModelEntry, name: str, contents: Contents) -> Figures:
    """Of a simulation: over time if it has one run, and where its runs end."""
    keys = _along_a_sweep(entry)
    ends = structure_figures(f"{name}-end", f"{name}.runs", contents, "at the end", "_end", **keys)
    if contents.swept:
        return ends
    return structure_figures(name, name, contents, "over time", x="t") | ends


def structure_at_rest(entry: ModelEntry, name: str, contents: Contents) -> Figures:
    source = f"{name}.equilibria"
    if keys := _along_a_sweep(entry):
        keys["where"] = {"stability": "stable"}
    when = "at stable equilibria" if keys else "at equilibrium"
    return structure_figures(name, source, contents, when, **keys)


def _along_a_sweep(entry: ModelEntry) -> dict[str, Any]:
    sweeps = list(sweeps_of(entry))
    return {"x": sweeps[0]} if len(sweeps) == 1 and is_long(entry) and not entry.cases else {}
