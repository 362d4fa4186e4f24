"""Ticks and axis labels."""

import math
import textwrap
from typing import Any

from matplotlib import ticker

from harvestlab.results.numbers import scientific, show

_LABEL_LETTERS = 12.0  # that fit in an inch
_TICK_LETTER, _TICK_GAP, _TICK_ROW = 0.085, 0.2, 0.3  # inches
_MOST_BINS = {"x": 8, "y": 7}
_ROUNDED_ZERO = 1e-9  # of the axis's length; a tick this near zero is zero


class WholeTicks(ticker.MaxNLocator):
    """Set on an axis, this keeps its ticks to whole numbers."""


def finish_axis(axis: Any, label: str, inches: float) -> None:
    """Give an axis of about this length its label, and as many ticks as stay well apart."""
    letters = max(int(_LABEL_LETTERS * inches), 12)
    if len(label) > letters and label.count(" (") == 1:
        label = label.replace(" (", "\n(")
    axis.set_label_text("\n".join(textwrap.fill(line, letters) for line in label.split("\n")))
    if axis.have_units() or isinstance(axis.get_major_locator(), ticker.FixedLocator):
        return  # categories bring their own ticks, and so do some kinds
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log":
        _log_ticks(axis, low, high, inches)
        return
    years = label == "Year"
    whole = years or isinstance(axis.get_major_locator(), WholeTicks)
    for bins in range(_MOST_BINS[axis.axis_name] - years, 1, -1):
        locator = (WholeTicks if whole else ticker.MaxNLocator)(
            bins, steps=[1, 2, 5, 10], integer=whole
        )
        ticks = locator.tick_values(low, high)
        room = inches * (ticks[1] - ticks[0]) / (high - low)
        if room >= _room_for(axis, [_linear(tick, low, high) for tick in ticks]):
            break
    axis.set_major_locator(locator)
    axis.set_major_formatter(lambda value, _: _linear(value, low, high))


def _log_ticks(axis: Any, low: float, high: float, inches: float) -> None:
    write = show if low > 1e-4 and high < 1e4 else _power
    ends = [10.0 ** math.ceil(math.log10(low)), 10.0 ** math.floor(math.log10(high))]
    most = max(int(inches / _room_for(axis, [write(end) for end in ends])), 3)
    decades = math.log10(high / low)
    if decades < 0.7:  # too short to hold two of 1, 2 and 5
        axis.set_major_locator(ticker.MaxNLocator(min(most, 5), steps=[1, 2, 5, 10]))
    elif decades < 2:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if 3 * decades < most else (1, 3)))
    else:
        axis.set_major_locator(ticker.LogLocator(numticks=min(most + 1, 9)))
    axis.set_major_formatter(lambda value, _: write(value))
    axis.set_minor_locator(ticker.NullLocator())


def _room_for(axis: Any, labels: list[str]) -> float:
    across = _TICK_LETTER * max(map(len, labels)) + _TICK_GAP
    return across if axis.axis_name == "x" else _TICK_ROW


def _power(value: float) -> str:
    return show(value) if 0.1 <= value <= 10 else scientific(value, 3)


def _linear(value: float, low: float, high: float) -> str:
    """All the ticks of an axis are written alike."""
    largest = max(abs(low), abs(high))
    if abs(value) < _ROUNDED_ZERO * (high - low):
        return "0"
    if 1e6 <= largest < 1e12:
        return f"{show(value / 1e6, 10)} M"
    if 1e4 <= largest < 1e6 and float(value).is_integer():
        return f"{value:,.0f}".replace("-", "−")
    return show(value, 10)
