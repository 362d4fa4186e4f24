"""The job that draws one figure."""

import json
import warnings
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from harvestlab.plots import style
from harvestlab.plots.arranging import Sheet
from harvestlab.plots.canvas import Key
from harvestlab.plots.data import NotingStore, figure_data
from harvestlab.plots.panels import draw_panels
from harvestlab.plots.scales import set_scales
from harvestlab.plots.settings import settings_line
from harvestlab.plots.svg import as_svg
from harvestlab.results.files import atomic, write_text
from harvestlab.results.store import Store

_HEIGHT = 3.6  # inches, while the layers are drawn
# Dates and version stamps would make equal figures differ.
_NO_STAMPS = {
    ".pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    ".png": {"Software": None},
}


def run_figure(spec: dict[str, Any]) -> dict[str, Any]:
    drawing, store = spec["drawing"], NotingStore.of(spec)
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the reader's own fonts fill in
        warnings.filterwarnings("ignore", "Data has no positive values")  # the panel shows that
        matplotlib.rcdefaults()  # not the user's matplotlibrc
        matplotlib.rcParams.update(style.SETTINGS)
        sheet = compose(drawing, store)
        sheet.arrange()
        inches = sheet.figure.get_size_inches().tolist()
        for path in spec["files"]:
            _save(sheet.figure, Path(path))
        views: dict[str, Any] = {
            "narrow": None if sheet.frames else _view(sheet, narrow=True),
            "frames": [
                {"label": label, **_view(sheet, False, index), "narrow": _view(sheet, True, index)}
                for index, label in enumerate(sheet.frames)
            ],
        }
    page = figure_data(drawing, store) | views
    page["settings"] = settings_line(drawing, store, spec["settings"])
    write_text(Path(spec["page"]), json.dumps(page, ensure_ascii=False))
    notes = [{"level": "method", "text": text} for text in dict.fromkeys(sheet.key.notes)]
    return {"alt": _description(sheet), "inches": inches, "notes": notes}


def compose(drawing: dict[str, Any], store: Store) -> Sheet:
    """Everything that does not depend on the size of the figure."""
    figure, key = Figure((style.WIDTH, _HEIGHT), layout="constrained"), Key()
    panels, frames = draw_panels(figure, drawing, store, key)
    figure.set_layout_engine(None)  # or saving would draw everything twice
    set_scales(panels, drawing["share"])
    return Sheet(figure, key, panels, frames, drawing["columns"], drawing["height"])


def draw(drawing: dict[str, Any], store: Store) -> tuple[Figure, Key]:
    sheet = compose(drawing, store)
    sheet.arrange()
    return sheet.figure, sheet.key


def _save(figure: Figure, path: Path) -> None:
    if path.suffix == ".svg":
        write_text(path, as_svg(figure))
        return
    with atomic(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:], metadata=_NO_STAMPS[path.suffix])


def _view(sheet: Sheet, narrow: bool, frame: int | None = None) -> dict[str, Any]:
    sheet.arrange(narrow, frame)
    return {"svg": as_svg(sheet.figure), "inches": sheet.figure.get_size_inches().tolist()}


def _description(sheet: Sheet) -> str:
    def listed(labels: list[str]) -> str:
        return " and ".join(dict.fromkeys(" ".join(label.split()) for label in labels if label))

    panels = [panel for panel in sheet.panels if panel.frame == 0]
    xs, ys = (listed([panel.labels[name] for panel in panels]) for name in "xy")
    text = f"Plot of {ys or 'outcomes'} against {xs}"
    bars = [drawn.colorbar for panel in panels for drawn in panel.coloured]
    if colours := listed([bar.long_axis.get_label_text() for bar in bars]):
        text += f", coloured by {colours}"
    if len(panels) > 1:
        text += f", in {len(panels)} panels"
    if sheet.frames[1:]:
        text += f", in {len(sheet.frames)} frames from {sheet.frames[0]} to {sheet.frames[-1]}"
    shown = dict.fromkeys([*sheet.key.entries, *sheet.key.references])
    return text + (f", showing: {'; '.join(shown)}." if shown else ".")
