"""The figures that a `long_run` gets when the study draws none."""

from typing import Any

from harvestlab.entries.map_curve import has_curve
from harvestlab.entries.on_model import ModelEntry
from harvestlab.entries.structures import structure_figures
from harvestlab.entries.sweeps import sweep_figure, sweeps_of
from harvestlab.results.catalogue import Contents
from harvestlab.study.models import ModelSpec

_MOST_PANELS = 3
Figures = dict[str, dict[str, Any]]


def removals(model: ModelSpec) -> dict[str, str]:
    """A name for what events take from each state that they set, unless the model has that name."""
    changed = {state for event in model.events.values() for state in event.changes}
    names = {f"{state}_removed": state for state in model.equations if state in changed}
    return {k: x for k, x in names.items() if k not in {*model.quantities, *model.totals}}


def leading_means(model: ModelSpec, contents: Contents) -> list[str]:
    """A few totals, removals and terms of states. A family's sum may mean little: it is last."""
    moving = [name for name in model.terms if model.reach([name]) & set(model.equations)]
    taken = [name for name, state in removals(model).items() if state in contents.shown_states]
    names = contents.grouped([*model.totals, *taken, *moving])
    return sorted(names, key=lambda name: name in contents.families)[:_MOST_PANELS]


def _orbit_caption(contents: Contents) -> str:
    return "The values at each step" if contents.discrete else "The values at each peak, or at rest"


def of_sweep(entry: ModelEntry, name: str, contents: Contents) -> Figures:
    states, figures = contents.shown_states[:_MOST_PANELS], {}
    means = [f"{own}_mean" for own in contents.roles["leading"] or states]
    settled = {"outcome": ["equilibrium", "cycle", "chaos", "extinct", "undecided"]}
    if len(swept := list(sweeps_of(entry))) == 1:
        panels: list[Any] = [{"kind": "orbit", "from": name, "y": state} for state in states]
        exponent = {"kind": "series", "from": name, "x": swept[0], "y": "lyapunov"}
        panels.append({"layers": [exponent, {"kind": "lines", "y": "0"}]})
        caption = f"{_orbit_caption(contents)}, once settled. Chaos has an exponent above zero."
        figures[name] = {"panels": panels, "columns": 1, "share": "x", "caption": caption}
    else:
        means.append("lyapunov")
    if averages := sweep_figure(entry, f"{name}.summary", means, settled):
        figures[f"{name}-means"] = averages | {"caption": "Averages over time, once settled."}
    if len(swept) == 1 and not entry.cases:
        figures |= structure_figures(name, name, contents, "on average", "_mean", x=swept[0])
    return figures


def of_few(name: str, contents: Contents, swept: list[str]) -> Figures:
    if has_curve(contents):
        caption = "Each step of the long run, from the curve across to the diagonal."
        split = {"split": next(iter(contents.swept))} if contents.swept else {}
        split = {"split": swept[0]} if swept and not contents.cases else split
        return {name: {"kind": "cobweb", "from": name, "caption": caption} | split}
    layer = {"kind": "orbit", "from": name}
    panels = [layer | {"y": state} for state in contents.shown_states[:_MOST_PANELS]]
    caption = f"{_orbit_caption(contents)}, once settled."
    return {
        name: {"panels": panels, "columns": 1, "share": "x", "caption": caption}
    } | structure_figures(name, name, contents, "on average", "_mean")
