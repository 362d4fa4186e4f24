"""A map of starts, coloured by what becomes of them."""

from itertools import cycle

import numpy as np
import pandas as pd

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas
from harvestlab.plots.cells import centres, paint
from harvestlab.plots.layer import Layer
from harvestlab.results.catalogue import Contents
from harvestlab.results.fates import EXTINCTION, fate, fates
from harvestlab.results.numbers import show
from harvestlab.study.faults import Refusal
from harvestlab.study.fields import Text
from harvestlab.study.scope import Scope

_MOST_LISTED = 12  # in the legend
_KIND = "kind of ending"  # a column that no state or parameter can be called
_SETTLED = ("#7db4d8", "#7fceb9", "#e5bcd3", "#f2cf80", style.BLUE, style.GREEN, style.PURPLE)
_LOST = ("#f0e9e0", "#d8b48e", "#b98f62")
_MOTIONS = {"cycle": "Cycles about", "chaos": "Chaotic about"}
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
        endings = rows.groupby(["outcome", "attractor", "zero_state"], dropna=False)
        looks = self._looks(canvas, list(endings.size().index))
        cells = rows.assign(fate=endings.ngroup()).pivot(index="y", columns="x", values="fate")
        colours = ListedColormap([colour for _, colour in looks])
        paint(ax, cells, cmap=colours, vmin=-0.5, vmax=len(looks) - 0.5)
        # However many attractors there are, the legend has room for the runs that reach none.
        listed = sorted(dict(looks).items(), key=lambda look: look[1] in _SETTLED)
        for label, colour in listed[:_MOST_LISTED]:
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
        if not self.y:
            ax.set_yticks([])

    def _sampled(self, canvas: Canvas) -> pd.DataFrame:
        axes = {key: name for key, name in (("x", self.x), ("y", self.y)) if name}
        kept = {}
        for name in axes.values():
            found = [piece[name].unique() for piece in canvas.pieces(self, "", [name])]
            kept[name] = centres(np.concatenate(found))
        wanted = ["outcome", "attractor", "zero_state", "differs"]
        pieces = []
        for piece in canvas.pieces(self, "", [*axes.values(), *wanted]):
            piece = piece[
                np.all([piece[name].isin(values) for name, values in kept.items()], axis=0)
            ]
            places = {"y": 0.0} | {key: piece[name] for key, name in axes.items()}
            pieces.append(piece[[name for name in wanted if name in piece]].assign(**places))
        return pd.concat(pieces, ignore_index=True)

    def _looks(self, canvas: Canvas, endings: list[tuple]) -> list[tuple[str, str]]:
        contents, looks = canvas.contents(self), []
        names = {state: contents.labels.get(state, state) for state in contents.states}
        settled = self._settled(canvas, names)
        for outcome, number, lost in endings:
            if outcome == "extinct":
                colour = _LOST[contents.states.index(lost) % len(_LOST)]
                looks.append((fate(outcome, [names[lost]], len(names)), colour))
            elif outcome in _OTHER:
                looks.append((fate(outcome, [], len(names)), _OTHER[outcome]))
            else:
                looks.append(settled[int(number)])
        return looks

    def _settled(self, canvas: Canvas, names: dict[str, str]) -> dict[int, tuple[str, str]]:
        """The label and colour of each attractor, the same in every panel."""
        states = list(names)
        table = canvas.store.read(f"{self.entry}.attractors").dropna(subset="attractor")
        starts = canvas.store.batches(f"{self.entry}.starts", states)
        sizes = np.max([piece[states].abs().max() for piece in starts], axis=0)
        table[_KIND] = fates(table, names, sizes)
        if {self.x, self.y}.isdisjoint(set(table.columns) - set(states)):
            labels = [_place(row, canvas.contents(self)) for _, row in table.iterrows()]
        else:  # an attractor moves with a parameter, so only its kind can be followed
            settings = list(table.columns[: table.columns.get_loc("attractor")])
            alike = table.sort_values(states).groupby([*settings, _KIND])["attractor"]
            labels = list(
                map(
                    _ranked,
                    table[_KIND],
                    alike.cumcount()[table.index],
                    alike.transform("size")[table.index],
                )
            )
        living = dict.fromkeys(x for x in labels if not x.startswith(EXTINCTION))
        colours = dict(zip(living, cycle(_SETTLED)))
        dead = _LOST[len(states) % len(_LOST) if states[1:] else 0]
        return {
            int(number): (label, colours.get(label, dead))
            for number, label in zip(table["attractor"], labels, strict=True)
        }


def _place(attractor: pd.Series, contents: Contents) -> str:
    if attractor[_KIND].startswith(EXTINCTION):
        return attractor[_KIND]
    if attractor[contents.states].isna().any():
        return "Settles on a continuum"
    sums = contents.sums("attractors")
    place = ", ".join(
        f"{'total ' * (name in sums)}{name} = {show(attractor[sums.get(name, [name])].sum(), 3)}"
        for state in contents.shown_states
        for name in contents.curves(state)
    )
    return f"{_MOTIONS.get(attractor['outcome'], 'Settles at')} {place}"


def _ranked(kind: str, rank: int, count: int) -> str:
    """Tells apart the attractors of one kind that exist side by side."""
    return kind if count == 1 else f"{kind} (level {rank + 1} of {count}, from the lowest)"
