"""Scales, ticks and axis labels."""

import textwrap
from typing import Any

from matplotlib import ticker

from harvestlab.results.numbers import scientific, show


def finish_axis(ax: Any, name: str, options: dict[str, Any], across: int, letters: int) -> None:
    """`across` panels share the figure's width, and a label has room for `letters` on a line."""
    axis = getattr(ax, f"{name}axis")
    if "log" in options:
        ax.set(**{f"{name}scale": "log" if options["log"] else "linear"})
    if "range" in options:
        ax.set(**{f"{name}lim": options["range"]})
    label = options.get("label", axis.get_label_text())
    if len(label) > letters and label.count(" (") == 1:
        label = label.replace(" (", "\n(")
    axis.set_label_text("\n".join(textwrap.fill(x, max(letters, 12)) for x in label.split("\n")))
    if axis.have_units():
        return  # categories bring their own ticks
    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        if high < 100 * low:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if across < 3 else (1,)))
        plain = low > 1e-4 and high < 1e4
        axis.set_major_formatter(lambda value, _: show(value) if plain else _power(value))
        axis.set_minor_locator(ticker.NullLocator())
    elif len(axis.get_majorticklocs()):
        bins = {1: 8, 2: 5}.get(across, 4) if name == "x" else 7
        years = label == "Year"
        axis.set_major_locator(ticker.MaxNLocator(bins - years, steps=[1, 2, 5, 10], integer=years))
        axis.set_major_formatter(lambda value, _: _linear(value, *axis.get_view_interval()))


def share_scales(axes: list[Any], columns: int) -> None:
    """Panels split from one are there to be compared."""
    for name in "xy":
        ends = [end for ax in axes for end in getattr(ax, f"get_{name}lim")()]
        for ax in axes:
            ax.set(**{f"{name}lim": (min(ends), max(ends))})
    for index, ax in enumerate(axes):
        if index % columns:
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)
        if index + columns < len(axes):
            ax.set_xlabel("")


def _power(value: float) -> str:
    return show(value) if 0.1 <= value <= 10 else scientific(value, 3)


def _linear(value: float, low: float, high: float) -> str:
    """All the ticks of an axis are written alike."""
    largest = max(abs(low), abs(high))
    if abs(value) < 1e-9 * (high - low):
        return "0"
    if 1e6 <= largest < 1e12:
        return f"{show(value / 1e6, 10)} M"
    if 1e4 <= largest < 1e6 and float(value).is_integer():
        return f"{value:,.0f}".replace("-", "−")
    return show(value, 10)
