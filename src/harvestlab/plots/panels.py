"""A figure's panels, one for each value of `split` and `frames`, with their layers drawn."""

from dataclasses import dataclass, field
from typing import Any

from harvestlab.plots.canvas import Canvas, Key, describe, distinguishing, first_distinct, joined
from harvestlab.plots.draws import of_one_draw
from harvestlab.plots.figure import layer_columns, layers_of
from harvestlab.plots.layer import Layer
from harvestlab.plots.thinning import evenly
from harvestlab.results.store import Store

_MOST_SPLITS, _MOST_FRAMES = 24, 12
_MOST_PANELS = 48  # of all frames together
_MOST_SEEN = 10_000  # values among which the frames are picked
_ROOMY = (0.1, 0.1, 0.8, 0.8)  # of the figure; a contour's labels are fitted as it is drawn

Choice = tuple[str, dict[str, Any]]  # a value in words, and as a condition on rows


@dataclass
class Panel:
    canvas: Canvas
    keys: dict[str, Any]  # as the study wrote them
    title: str
    frame: int
    place: int  # within its frame
    labels: dict[str, str] = field(default_factory=dict)  # of the axes, before any wrapping
    scales: dict[str, int] = field(default_factory=dict)  # equal where panels share an axis

    @property
    def ax(self) -> Any:
        return self.canvas.ax

    @property
    def coloured(self) -> list[Any]:
        """What is drawn here with a colour bar."""
        return [x for x in (*self.ax.collections, *self.ax.images) if x.colorbar]


def draw_panels(
    figure: Any, drawing: dict[str, Any], store: Store, key: Key
) -> tuple[list[Panel], list[str]]:
    """The panels, still on top of each other, and the label of each frame if there are any."""
    splits = [(keys, *x) for keys in drawing["panels"] for x in _splits(keys, store, key)]
    frames = _frames(drawing, store, key, min(_MOST_FRAMES, max(_MOST_PANELS // len(splits), 2)))
    panels: list[Panel] = []
    cells = figure.add_gridspec(len(splits) * max(len(frames), 1))
    for frame, (_, in_frame) in enumerate(frames or [("", {})]):
        for place, (keys, value, only) in enumerate(splits):
            ax = figure.add_subplot(cells[len(panels)])
            ax.set_position(_ROOMY)
            canvas = Canvas(ax, store, key, in_frame | only)
            for layer in layers_of(keys):
                of_one_draw(layer, canvas).draw(canvas)
            panels.append(Panel(canvas, keys, joined(keys["title"], value), frame, place))
    return panels, [label for label, _ in frames]


def _splits(panel: dict[str, Any], store: Store, key: Key) -> list[Choice]:
    if not (name := panel["split"]):
        return [("", {})]
    first = layers_of(panel)[0]
    values = _values(first, name, store, _MOST_SPLITS)
    if len(values) > _MOST_SPLITS:
        key.notes.append(f"Only the first {_MOST_SPLITS} panels are drawn.")
    return _choices(first, name, store, values[:_MOST_SPLITS]) or [("", {})]


def _frames(drawing: dict[str, Any], store: Store, key: Key, most: int) -> list[Choice]:
    if not (name := drawing["frames"]):
        return []
    layers = [layer for panel in drawing["panels"] for layer in layers_of(panel)]
    first = next(layer for layer in layers if name in layer_columns(layer, store.catalogue))
    values = _values(first, name, store, _MOST_SEEN)
    if len(values) > most:
        count = f"{len(values):,}" if len(values) <= _MOST_SEEN else f"first {_MOST_SEEN:,}"
        key.notes.append(f"{most} of the {count} values of {name} have a frame, evenly picked.")
    return _choices(first, name, store, evenly(values, most))


def _values(layer: Layer, name: str, store: Store, most: int) -> Any:
    swept = store.catalogue[layer.entry].swept
    if _by_setting(layer, name, store):
        return first_distinct(layer.pieces(store, [name, *swept]), list(swept), most)
    return first_distinct(layer.pieces(store, [name, *swept]), [name], most)


def _choices(layer: Layer, name: str, store: Store, values: Any) -> list[Choice]:
    contents = store.catalogue[layer.entry]
    by_settings = name == "run" and contents.swept
    told = distinguishing(values[list(contents.swept)]) if by_settings else [name]
    picks = list(contents.swept) if _by_setting(layer, name, store) else [name]
    return [(describe(row, told, contents), dict(row[picks])) for _, row in values.iterrows()]


def _by_setting(layer: Layer, name: str, store: Store) -> bool:
    """With draws, a panel for each `run` is one for each setting, which holds all its draws."""
    contents = store.catalogue[layer.entry]
    return bool(name == "run" and contents.draws and contents.swept)
