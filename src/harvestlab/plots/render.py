"""The job that draws one figure."""

import math
import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from harvestlab.plots import style
from harvestlab.plots.axes import finish_axis, share_scales
from harvestlab.plots.canvas import Canvas, Key, describe, distinguishing, first_distinct, joined
from harvestlab.plots.placing import place_arrows, place_tags
from harvestlab.results.files import atomic
from harvestlab.results.store import Store
from harvestlab.study.kinds import imported

_MOST_SPLITS = 24
# Dates and version stamps would make equal figures differ.
_NO_STAMPS = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "png": {"Software": None},
}


def run_figure(spec: dict[str, Any]) -> dict[str, Any]:
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the reader's own fonts fill in
        warnings.filterwarnings("ignore", "Data has no positive values")  # the panel shows that
        matplotlib.rcdefaults()  # not the user's matplotlibrc
        matplotlib.rcParams.update(style.SETTINGS)
        figure, key = draw(spec["drawing"], Store.of(spec))
        for path in map(Path, spec["files"]):
            with atomic(path) as scratch:
                figure.savefig(
                    scratch, format=path.suffix[1:], metadata=_NO_STAMPS[path.suffix[1:]]
                )
    notes = [{"level": "method", "text": text} for text in dict.fromkeys(key.notes)]
    return {
        "alt": _description(figure, key),
        "inches": figure.get_size_inches().tolist(),
        "notes": notes,
    }


def draw(drawing: dict[str, Any], store: Store) -> tuple[Figure, Key]:
    key = Key()
    panels = [part for panel in drawing["panels"] for part in _split(panel, store, key)]
    columns = min(drawing["columns"] or {1: 1, 3: 3}.get(len(panels), 2), len(panels))
    rows = math.ceil(len(panels) / columns)
    height = drawing["height"] or (3.6 if len(panels) == 1 else 2.5 * rows + 0.4 * (rows == 1))
    figure = Figure((style.WIDTH, height), layout="constrained")
    canvases = []
    for index, (panel, title, only) in enumerate(panels):
        canvas = Canvas(figure.add_subplot(rows, columns, index + 1), store, key, only)
        for layer in panel["layers"]:
            imported(layer["class"]).model_validate(layer["keys"]).draw(canvas)
        canvas.ax.set_title(textwrap.fill(title, 62 // columns))
        finish_axis(canvas.ax, "x", panel["x_axis"], columns, 70 // columns)
        finish_axis(canvas.ax, "y", panel["y_axis"], rows, int(10.5 * height / rows))
        canvases.append(canvas)
    if len(drawing["panels"]) == 1 and len(panels) > 1:
        share_scales([canvas.ax for canvas in canvases], columns)
    _legend(figure, key)
    figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
    figure.set_layout_engine("none")
    for canvas in canvases:
        place_arrows(canvas)
        place_tags(canvas)
    return figure, key


def _split(
    panel: dict[str, Any], store: Store, key: Key
) -> list[tuple[dict[str, Any], str, dict[str, Any]]]:
    """The panel once for each value of its `split` column, with a title and that value."""
    if not (name := panel["split"]):
        return [(panel, panel["title"], {})]
    first = imported(panel["layers"][0]["class"]).model_validate(panel["layers"][0]["keys"])
    contents = store.catalogue[first.entry]
    values = first_distinct(first.pieces(store, [name, *contents.swept]), [name], _MOST_SPLITS)
    if len(values) > _MOST_SPLITS:
        key.notes.append(f"Only the first {_MOST_SPLITS} panels are drawn.")
    told = (
        distinguishing(values[list(contents.swept)]) if name == "run" and contents.swept else [name]
    )
    return [
        (panel, joined(panel["title"], describe(row, told, contents)), {name: row[name]})
        for _, row in values[:_MOST_SPLITS].iterrows()
    ] or [(panel, panel["title"], {})]


def _legend(figure: Figure, key: Key) -> None:
    """Below the panels, where it covers nothing. The figure grows to make room."""
    labels = [textwrap.fill(label, 70) for label in key.entries]
    if not labels:
        return

    def letters_across(rows: int) -> int:
        columns = np.array_split([len(label) for label in labels], math.ceil(len(labels) / rows))
        return sum(column.max() + 7 for column in columns)

    rows = next((n for n in range(1, len(labels)) if letters_across(n) <= 82), len(labels))
    figure.set_figheight(figure.get_figheight() + 0.21 * rows + 0.1)
    columns = math.ceil(len(labels) / rows)
    figure.legend(key.entries.values(), labels, loc="outside lower center", ncols=columns)


def _description(figure: Figure, key: Key) -> str:
    def flat(text: str) -> str:
        return " ".join(text.split())

    xs, ys = (
        " and ".join(
            dict.fromkeys(filter(None, (flat(getattr(ax, getter)()) for ax in figure.axes)))
        )
        for getter in ("get_xlabel", "get_ylabel")
    )
    text = f"Plot of {ys or 'outcomes'} against {xs}"
    if len(figure.axes) > 1:
        text += f", in {len(figure.axes)} panels"
    return text + (f", showing: {'; '.join(key.entries)}." if key.handles else ".")
