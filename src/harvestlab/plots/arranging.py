"""Laying drawn panels out at a given width. One figure can be laid out again and again."""

import math
import textwrap
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.layout_engine import ConstrainedLayoutEngine

from harvestlab.plots import style
from harvestlab.plots.axes import finish_axis
from harvestlab.plots.canvas import Key
from harvestlab.plots.panels import Panel
from harvestlab.plots.placing import place_arrows, place_tags

# All lengths are in inches.
NARROW = 3.8  # fills a phone's screen with the text at about its usual size
_ALONE, _ROW, _ONLY_ROW = 3.6, 2.5, 2.9  # heights of a wide figure
_NARROW_SHARE, _NARROW_ROW = 0.88, (2.4, 4.5)  # of a wide panel's height, and within these
_SMALL_ROW = 1.8  # panels lower than this stay two abreast in a narrow figure
_GAP_ACROSS, _GAP_DOWN = 0.28, 0.16  # between panels, beyond their labels
_TICKS_AND_LABEL = 0.65  # beside an axis
_LEGEND_ROW, _LEGEND_GAP = 0.21, 0.1
_TITLE_LETTERS, _LEGEND_LETTERS = 10.0, 12.4  # that fit in an inch
_HANDLE_LETTERS = 7  # the room of a legend's sample, with its gaps


@dataclass
class Sheet:
    figure: Any
    key: Key
    panels: list[Panel]
    frames: list[str]  # their labels
    columns: int | None
    height: float | None
    _placed: list[Any] = field(default_factory=list)  # artists that suit only the last layout

    def arrange(self, narrow: bool = False, frame: int | None = None) -> None:
        """Show one frame, or else every panel."""
        shown = [panel for panel in self.panels if frame in (None, panel.frame)]
        columns = self._columns(len(shown), frame)
        rows = math.ceil(len(shown) / columns)
        width, height = style.WIDTH, self._height(len(shown), rows, frame)
        if narrow and height / rows < _SMALL_ROW and columns > 1:
            each, columns, rows = height / rows, 2, math.ceil(len(shown) / 2)
            width, height = NARROW, each * rows
        elif narrow:
            each = np.clip(_NARROW_SHARE * height / rows, *_NARROW_ROW)
            columns, rows, width, height = 1, len(shown), NARROW, float(each) * len(shown)
        while self._placed:
            self._placed.pop().remove()
        self.figure.set_size_inches(width, height)
        grid = self.figure.add_gridspec(rows, columns)
        for panel in self.panels:
            panel.ax.set_subplotspec(grid[0])
            for ax in (panel.ax, *(drawn.colorbar.ax for drawn in panel.coloured)):
                ax.set(visible=frame in (None, panel.frame), in_layout=frame in (None, panel.frame))
        y_axes = min(len({(panel.scales["y"], panel.labels["y"]) for panel in shown}), columns)
        margins = _TICKS_AND_LABEL * y_axes + _GAP_ACROSS / 2 * (columns - y_axes)
        for index, panel in enumerate(shown):
            panel.ax.set_subplotspec(grid[index])
            label = self.frames[panel.frame] if self.frames else ""
            title = ", ".join(filter(None, [label, panel.title]))
            _dress(panel, title, (width - margins) / columns, height / rows)
        _drop_repeats(shown, columns)
        self._legend(width)
        across, down = _GAP_ACROSS * columns / width, _GAP_DOWN * rows / height
        ConstrainedLayoutEngine(wspace=across, hspace=down).execute(self.figure)
        for panel in shown:
            before = set(panel.ax.get_children())
            place_arrows(panel.canvas)
            place_tags(panel.canvas)
            self._placed += [x for x in panel.ax.get_children() if x not in before]

    def _columns(self, count: int, frame: int | None) -> int:
        in_frame = count // len(self.frames) if self.frames and frame is None else count
        if in_frame == 1 and count > 1:
            return min(self.columns or (2 if count in (2, 4) else 3), count)
        return min(self.columns or {3: 3}.get(in_frame, 2), in_frame)

    def _height(self, count: int, rows: int, frame: int | None) -> float:
        if self.height and (frame is not None or not self.frames):
            return self.height
        return _ALONE if count == 1 else _ONLY_ROW if rows == 1 else _ROW * rows

    def _legend(self, width: float) -> None:
        """Below the panels, where it covers nothing. The figure grows to make room."""
        room = int(_LEGEND_LETTERS * width)
        entries = self.key.entries
        labels = [textwrap.fill(label, room - _HANDLE_LETTERS) for label in entries]
        if not labels:
            return

        def in_columns(count: int) -> list[np.ndarray]:
            return np.array_split(np.array(labels, dtype=object), count)

        def fits(count: int) -> bool:
            return sum(max(map(len, own)) + _HANDLE_LETTERS for own in in_columns(count)) <= room

        counts = (math.ceil(len(labels) / rows) for rows in range(1, len(labels)))
        columns = next(filter(fits, counts), 1)
        lines = max(sum(1 + label.count("\n") for label in own) for own in in_columns(columns))
        self.figure.set_figheight(self.figure.get_figheight() + _LEGEND_ROW * lines + _LEGEND_GAP)
        self._placed.append(
            self.figure.legend(entries.values(), labels, loc="outside lower center", ncols=columns)
        )


def _dress(panel: Panel, title: str, width: float, height: float) -> None:
    """The title, labels and ticks that suit a panel of this size."""
    width -= _TICKS_AND_LABEL * len(panel.coloured)
    panel.ax.set_title(textwrap.fill(title, max(int(_TITLE_LETTERS * width), 12)))
    panel.ax.tick_params(labelleft=True)
    finish_axis(panel.ax.xaxis, panel.labels["x"], width)
    finish_axis(panel.ax.yaxis, panel.labels["y"], height - _TICKS_AND_LABEL / 2)


def _bars(panel: Panel) -> list[tuple[str, Any]]:
    return [(x.colorbar.long_axis.get_label_text(), x.get_clim()) for x in panel.coloured]


def _drop_repeats(panels: list[Panel], columns: int) -> None:
    """Neighbours name a shared axis once, at the left or the bottom; a bar, at the right."""

    def same(panel: Panel, other: Panel, name: str) -> bool:
        return (panel.scales[name], panel.labels[name]) == (other.scales[name], other.labels[name])

    for index, panel in enumerate(panels):
        if index % columns and _bars(panel) == _bars(panels[index - 1]):
            for drawn in panels[index - 1].coloured:
                drawn.colorbar.ax.set_visible(False)
        if index % columns and same(panel, panels[index - 1], "y"):
            panel.ax.set_ylabel("")
            panel.ax.tick_params(labelleft=False)
        below = panels[index + columns :][:1]
        if below and columns > 1 and same(panel, below[0], "x"):
            panel.ax.set_xlabel("")
