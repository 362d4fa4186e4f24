"""A map of starts, coloured by what becomes of them."""

import numpy as np
import pandas as pd

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas
from harvestlab.plots.layer import Layer
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import show
from harvestlab.study.faults import Refusal
from harvestlab.study.fields import Text
from harvestlab.study.scope import Scope

_MOST_CELLS = 700  # along an axis; a finer grid is sampled
_SETTLED = ("#7db4d8", "#7fceb9", "#e5bcd3", "#f2cf80", style.BLUE, style.GREEN, style.PURPLE)
_LOST = ("#f0e9e0", "#d8b48e", "#b98f62")
_OTHER = {"diverged": style.INK, "undecided": style.GREY}


class BasinMap(Layer):
    TABLE, MADE_BY, COLUMN_KEYS = "starts", "a `basin`", ()

    x: Text = ""
    y: Text = ""

    def defaults(self, contents: Contents) -> dict[str, str | list[str]]:
        swept = contents.roles["swept"]
        return dict(
            zip(
                "xy",
                [s for s in contents.states if s in swept]
                + [s for s in swept if s not in contents.states],
                strict=False,
            )
        )

    def check(self, contents: Contents, scope: Scope) -> None:
        for key, name in (("x", self.x), ("y", self.y or self.x)):
            scope.at(key).known("swept setting", name, contents.roles["swept"])

    def draw(self, canvas: Canvas) -> None:
        from matplotlib.colors import ListedColormap
        from matplotlib.patches import Patch

        contents, ax = canvas.contents(self), canvas.ax
        rows = self._sampled(canvas)
        if rows.empty:
            return
        if rows.duplicated(["x", "y"]).any():
            raise Refusal(
                f"`{self.entry}` sweeps more than the figure's axes; add `where` or `split`"
            )
        fates = rows.groupby(["outcome", "attractor", "zero_state"], dropna=False)
        looks = self._looks(canvas, list(fates.size().index))
        cells = rows.assign(fate=fates.ngroup()).pivot(index="y", columns="x", values="fate")
        ax.pcolormesh(
            _edges(cells.columns), _edges(cells.index), cells, vmin=-0.5, vmax=len(looks) - 0.5,
            cmap=ListedColormap([colour for _, colour in looks]), rasterized=True,
        )  # fmt: skip
        for label, colour in looks[:12]:
            canvas.enlist(label, Patch(facecolor=colour, edgecolor=style.PALE))
        if "differs" in rows:
            wrong = rows[rows["differs"]]
            size = 2.0 if max(cells.shape) < 120 else 0.8
            canvas.mark(
                wrong["x"],
                wrong["y"],
                self.label or "Outcome differs",
                color=style.VERMILION,
                markersize=size,
                markeredgewidth=0,
                rasterized=len(wrong) > 1000,
            )
        canvas.name_axes(
            contents, *(f"{n}_start" if n in contents.states else n for n in (self.x, self.y))
        )
        ax.grid(False)
        if not self.y:
            ax.set_yticks([])

    def _sampled(self, canvas: Canvas) -> pd.DataFrame:
        axes = {key: name for key, name in (("x", self.x), ("y", self.y)) if name}
        kept = {}
        for name in axes.values():
            values = np.unique(
                np.concatenate([p[name].unique() for p in canvas.pieces(self, "", [name])])
            )
            kept[name] = values[:: max(-(-len(values) // _MOST_CELLS), 1)]
        wanted = ["outcome", "attractor", "zero_state", "differs"]
        pieces = []
        for piece in canvas.pieces(self, "", [*axes.values(), *wanted]):
            piece = piece[
                np.all([piece[name].isin(values) for name, values in kept.items()], axis=0)
            ]
            places = {"y": 0.0} | {key: piece[name] for key, name in axes.items()}
            pieces.append(piece[[name for name in wanted if name in piece]].assign(**places))
        return pd.concat(pieces, ignore_index=True)

    def _looks(self, canvas: Canvas, fates: list[tuple]) -> list[tuple[str, str]]:
        states, looks = canvas.contents(self).states, []
        table = (
            canvas.store.read(f"{self.entry}.attractors")
            .dropna(subset="attractor")
            .set_index("attractor")
        )
        for outcome, number, lost in fates:
            if outcome == "extinct":
                looks.append((f"{lost} reaches zero", _LOST[states.index(lost) % len(_LOST)]))
            elif outcome in _OTHER:
                looks.append((outcome.capitalize(), _OTHER[outcome]))
            else:
                place = ", ".join(show(value, 3) for value in table.loc[number, states])
                label = f"{'Cycles about' if outcome == 'cycle' else 'Settles at'} ({place})"
                if table.loc[number, states].isna().any():
                    label = "Settles on a continuum"
                looks.append((label, _SETTLED[int(number) % len(_SETTLED)]))
        return looks


def _edges(centres: pd.Index) -> np.ndarray:
    middle = centres.to_numpy(float)
    if len(middle) == 1:
        return middle[0] + np.array([-0.5, 0.5])
    return np.concatenate([middle[:1], (middle[1:] + middle[:-1]) / 2, middle[-1:]])
