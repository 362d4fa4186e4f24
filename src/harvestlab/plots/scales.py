"""The limits of each panel's axes, and which panels have them in common."""

from collections.abc import Hashable
from typing import Any

from harvestlab.plots.figure import drawn_on, layers_of
from harvestlab.plots.panels import Panel

_CLOSE_UP = 0.05  # a stock that varies by less than this share would be a flat line above zero
_HEADROOM = 1.04
_FARTHEST_DRAW = 3  # times the height that most draws stay under
_UNNAMED = ("", "Value")


def set_scales(panels: list[Panel], share: str | None) -> None:
    for panel in panels:
        for name in "xy":
            _apply(panel, name, panel.keys[f"{name}_axis"])
        _leave_out_far_draws(panel)
        if _hides_zero(panel):
            panel.ax.set_ylim(0, _HEADROOM * panel.ax.get_ylim()[1])
    first = {panel.place: panel for panel in reversed(panels)}
    for name in "xy":
        groups: dict[Hashable, list[Panel]] = {}
        for panel in panels:  # a panel keeps its limits from frame to frame
            groups.setdefault(_group(first[panel.place], name, share), []).append(panel)
        for number, group in enumerate(groups.values()):
            ends = [end for panel in group for end in getattr(panel.ax, f"get_{name}lim")()]
            for panel in group:
                panel.scales[name] = number
                if len(group) > 1:
                    panel.ax.set(**{f"{name}lim": (min(ends), max(ends))})
    _share_colours(panels, share)


def _apply(panel: Panel, name: str, options: dict[str, Any]) -> None:
    ax = panel.ax
    if "log" in options:
        ax.set(**{f"{name}scale": "log" if options["log"] else "linear"})
    if "range" in options:
        ax.set(**{f"{name}lim": options["range"]})
    panel.labels[name] = options.get("label", getattr(ax, f"get_{name}label")())


def _leave_out_far_draws(panel: Panel) -> None:
    """A few would flatten the rest. Other layers, and axes that the study sets, keep their room."""
    ax, end = panel.ax, _FARTHEST_DRAW * max(panel.canvas.usual_tops, default=0)
    if layers_of(panel.keys)[1:] or not ax.get_autoscaley_on() or ax.get_yscale() != "linear":
        return
    if 0 < end < ax.dataLim.y1:
        ax.set_ylim(min(ax.dataLim.y0, 0) - (_HEADROOM - 1) * end, end)
        panel.canvas.key.notes.append("Some draws run beyond the axis.")


def _hides_zero(panel: Panel) -> bool:
    """An axis of stocks that stops short of zero makes a dip look like a collapse."""
    ax, layers = panel.ax, [layer for layer in layers_of(panel.keys) if layer.source]
    if not layers or not ax.get_autoscaley_on() or ax.get_yscale() != "linear":
        return False
    contents = panel.canvas.contents(layers[0])
    states = {*contents.states, *contents.shown_states}
    x, y = (set(drawn_on(layers[0], key)) for key in "xy")
    of_stocks = bool(y) and y <= states and not x & states and not drawn_on(layers[0], "value")
    low, high = ax.get_ylim()
    return of_stocks and 0 < low < (1 - _CLOSE_UP) * high


def _group(panel: Panel, name: str, share: str | None) -> Hashable:
    """By default, panels share an axis that they label alike. A written `range` always holds."""
    axis, label = getattr(panel.ax, f"{name}axis"), panel.labels[name]
    kind = (axis.get_scale(), axis.have_units(), str(panel.keys[f"{name}_axis"].get("range")))
    if share is None:
        return (kind, id(panel.keys) if label in _UNNAMED or axis.have_units() else label)
    return kind if share in (name, "both") else panel.place


def _share_colours(panels: list[Panel], share: str | None) -> None:
    """Colour bars with one label get one range, so that a colour means one value."""
    groups: dict[tuple[Any, ...], list[Any]] = {}
    for panel in panels:
        for drawn in panel.coloured:
            label = drawn.colorbar.long_axis.get_label_text()
            apart = panel.place if share == "none" else None
            look = (type(drawn.norm), drawn.cmap(0.0), drawn.cmap(1.0))
            groups.setdefault((label, look, apart), []).append(drawn)
    for group in groups.values():
        ends = [end for drawn in group for end in drawn.get_clim()]
        for drawn in group:
            if drawn.get_clim() != (min(ends), max(ends)):
                drawn.set_clim(min(ends), max(ends))
