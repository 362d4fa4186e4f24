"""What a layer draws on: one panel, with the colours and legend of the whole figure."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harvestlab.plots import style
from harvestlab.plots.pens import Pen, entity_in, free_pen, ramp, shade
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import show
from harvestlab.results.selection import Selection, needed
from harvestlab.results.store import Store

_SAME_SETTING = 1e-11  # relative: one entry may list 0.3, and another reach it in steps of 0.1
_MOST_NAMED = 8  # ordered values in a legend; of more, a few stand for the rest
_SAMPLES = 5
_MOST_SHADES = 100
_MOST_LANDMARKS = 24  # in a panel; more are a pattern, and need not be told apart
_LONGEST_SYMBOL = 2  # letters; a longer name is the study file's, and not the reader's
_DARKEST, _LIGHTEST = -0.4, 0.55  # the shades of a case whose runs are ordered


class Run(NamedTuple):
    label: str  # the settings that tell it from the others
    rows: pd.DataFrame
    case: str = ""
    colour: str = ""  # where its settings decide that
    listed: bool = True  # in the legend


class Tag(NamedTuple):
    """The label of one point, or of the line through several."""

    text: str
    points: np.ndarray
    transform: Any
    colour: str = style.INK


@dataclass
class Key:
    """A label keeps its pen in every panel, and has one entry in the legend."""

    pens: dict[tuple[str, str], Pen] = field(default_factory=dict)  # by kind of stroke and label
    handles: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    references: list[str] = field(default_factory=list)  # named on their lines, not in the legend

    @property
    def entries(self) -> dict[str, Any]:
        """What the colours stand for comes before what the marks and dashes do."""
        coloured = {label for _, label in self.pens}
        listed = [item for item in self.handles.items() if item[0] not in self.references]
        return dict(sorted(listed, key=lambda item: item[0] not in coloured))


@dataclass
class Canvas:
    ax: Any
    store: Store
    key: Key
    only: dict[str, Any]  # the value that a split figure shows in this panel
    tags: list[Tag] = field(default_factory=list)
    paths: list[tuple[np.ndarray, Any]] = field(default_factory=list)
    landmarks: list[tuple[Any, float]] = field(default_factory=list)  # with their own sizes
    unnamed: list[tuple[Pen, str, Any]] = field(default_factory=list)  # with a name and a handle
    usual_tops: list[float] = field(default_factory=list)  # heights that most draws stay under

    def contents(self, layer: Selection) -> Contents:
        return self.store.catalogue[layer.entry]

    def pieces(
        self, layer: Selection, table: str = "", columns: list[str] | None = None
    ) -> Iterator[pd.DataFrame]:
        wanted = None if columns is None else [*columns, *self.only]
        for rows in layer.pieces(self.store, wanted, table):
            for name, value in self.only.items():
                if name in rows and isinstance(value, float):
                    rows = rows[np.isclose(rows[name], value, rtol=_SAME_SETTING, atol=0)]
                elif name in rows:
                    rows = rows[rows[name] == value]
            yield rows

    def rows(
        self, layer: Selection, table: str = "", columns: list[str] | None = None
    ) -> pd.DataFrame:
        return pd.concat(self.pieces(layer, table, columns), ignore_index=True)

    def reads(self, layer: Selection, *expressions: str) -> list[str]:
        """The columns behind these expressions. A large table has no room for the others."""
        columns = self.contents(layer).columns(self.store.resolve(layer.source)[1])
        return [name for text in expressions for name in needed(text, columns)]

    def runs(self, layer: Selection, rows: pd.DataFrame, besides: Iterable[str] = ()) -> list[Run]:
        """The rows of each run. Cases have their own colours, and numbers those of a ramp."""
        contents = self.contents(layer)
        settings = [name for name in contents.swept if name in rows and name not in besides]
        if not settings or rows.empty:
            return [Run("", rows)]
        if contents.draws and "run" in rows and "runs" in contents.tables:
            # A swept start such as K/2 moves with the draws, and its median stands for it.
            setting = rows["run"] % (self.store.size(f"{layer.entry}.runs") // contents.draws)
            starts = [name for name in settings if contents.swept[name] != name]
            rows = rows.assign(**{x: rows[x].groupby(setting).transform("median") for x in starts})
        groups = [own for _, own in rows.groupby(settings, sort=False)]
        firsts = pd.concat([own[:1] for own in groups], ignore_index=True)[settings]
        telling = distinguishing(firsts)
        looks = self._looks(layer, firsts[telling]) if telling else [("", True)] * len(groups)
        runs = [
            Run(describe(row, telling, contents), own, row.get("case", ""), *look)
            for own, (_, row), look in zip(groups, firsts.iterrows(), looks, strict=True)
        ]
        if len(runs) <= _MOST_SHADES:
            return runs
        # Neighbours on the ramp now round to one colour. With one label they share a pen too.
        labels = {run.colour: run.label for run in sorted(runs, key=lambda run: run.listed)}
        return [run if run.listed else run._replace(label=labels[run.colour]) for run in runs]

    def _looks(self, layer: Selection, settings: pd.DataFrame) -> list[tuple[str, bool]]:
        """Each run's colour, and whether the legend lists it. The first setting leads."""
        lead = settings.iloc[:, 0]
        few_alike = lead.value_counts().max() <= len(style.VARIANTS)  # dashes tell those apart
        if lead.name == "case":
            colours = [self.colours.get(case, "") for case in lead]
            if few_alike or not all(colours):
                return [(colour, True) for colour in colours]
            ranks = settings.groupby(list(settings)).ngroup().groupby(lead).rank() - 1
            shares = ranks / ranks.groupby(lead).transform("max").clip(lower=1)
            self.key.notes.append("Each case is shaded in order, and its first and last are named.")
            return [
                (shade(colour, _DARKEST + share * (_LIGHTEST - _DARKEST)), share in (0, 1))
                for colour, share in zip(colours, shares, strict=True)
            ]
        if few_alike:
            values = self._all_values(layer, lead)
            places, size = values.searchsorted(lead), len(values)
        else:
            places, size = settings.groupby(list(settings)).ngroup().to_numpy(), len(settings)
        named: np.ndarray = np.arange(size)
        if size > _MOST_NAMED:
            named = np.linspace(0, size - 1, _SAMPLES).round()
            self.key.notes.append(f"The colours run in order; {_SAMPLES} of the {size} are named.")
        return [(ramp(place, size), place in named) for place in places]

    def _all_values(self, layer: Selection, drawn: pd.Series) -> np.ndarray:
        """Those that the entry sweeps, if few: a value then keeps its colour in any subset."""
        written = self.contents(layer).swept[str(drawn.name)]
        pieces = self.store.batches(f"{layer.entry}.runs", [written])
        swept = first_distinct(pieces, [written], _MOST_NAMED)[written]
        return np.union1d(drawn, swept) if len(swept) <= _MOST_NAMED else np.unique(drawn)

    @property
    def colours(self) -> dict[str, str]:
        """The study's colours for the entities of this figure. Every entry carries them all."""
        return next((contents.colours for contents in self.store.catalogue.values()), {})

    def colour_of(self, *labels: str) -> str:
        """That of the first entity that these labels name, if any."""
        names = (entity_in(label, self.colours) for label in labels if label)
        return next((self.colours[name] for name in names if name in self.colours), "")

    def pen(self, label: str, wanted: str = "", stroke: str = "line") -> Pen:
        """A pen that no other label has. A `solid` stroke has no dashes to spare."""
        if (stroke, label) in self.key.pens:
            return self.key.pens[stroke, label]
        taken = {pen for pen, _, _ in self.unnamed}
        # A wide stroke is told from the others by its width.
        taken |= {
            pen for (own, _), pen in self.key.pens.items() if (own == "wide") == (stroke == "wide")
        }
        wanted = wanted or self.colour_of(label) or ("" if label else self.colours.get("", ""))
        pen = free_pen(wanted, taken, self.colours.values(), stroke == "line")
        if label:
            self.key.pens[stroke, label] = pen
        return pen

    def colour(self, label: str, wanted: str = "") -> str:
        return self.pen(label, wanted, "solid").colour

    def name_if_needed(self, pen: Pen, name: str, handle: Any) -> None:
        """A curve without a label needs none while it is the only such curve of its panel."""
        self.unnamed.append((pen, name, handle))
        for _, own, drawn in self.unnamed if self.unnamed[1:] else ():
            self.enlist(own, drawn)

    def plot(self, x: Any, y: Any, label: str = "", **look: Any) -> Any:
        (line,) = self.ax.plot(x, y, **look)
        self.enlist(label, line)
        return line

    def mark(self, x: Any, y: Any, label: str = "", **look: Any) -> None:
        if np.size(x):
            self.plot(
                x,
                y,
                label,
                **{"linestyle": "", "marker": "o", "color": style.INK, "zorder": 5} | look,
            )

    def landmark(self, x: Any, y: Any, label: str, colour: str = "", **look: Any) -> None:
        """Marks that must not hide each other. The legend shows their shape without the colour."""
        if not len(x):
            return
        look.update(linestyle="", zorder=5)
        self.sample(label, color=style.INK, **look)
        if colour and "markerfacecolor" not in look and look.get("fillstyle", "full") == "full":
            look |= {"markeredgecolor": style.INK, "markeredgewidth": 0.6}
        look["color"] = colour or style.INK
        if len(self.landmarks) + len(x) > _MOST_LANDMARKS:
            self.plot(x, y, **look)
        else:
            for place in zip(x, y, strict=True):
                self.landmarks.append((self.plot(*place, **look), look["markersize"]))

    def reference(self, axis: str, at: float, text: str, colour: str = "", **look: Any) -> Any:
        """A line across the panel at this `x` or `y`, with its name written on it."""
        from matplotlib.collections import QuadMesh

        if any(isinstance(drawn, QuadMesh) for drawn in self.ax.collections):
            look |= {"gapcolor": "white", "linewidth": 1.2}  # seen on dark cells and on light
        draw = self.ax.axvline if axis == "x" else self.ax.axhline
        line = draw(at, color=colour or style.INK, **style.REFERENCE | look)
        if text:
            self.tags.append(Tag(text, line.get_xydata(), line.get_transform(), _ink(colour)))
            self.key.references.append(text)
            self.enlist(text, line)
        return line

    def arrows(self, x: np.ndarray, y: np.ndarray, colour: Any) -> None:
        """Show a curve's direction. The heads are placed once the panel's limits are known."""
        self.paths.append((np.column_stack([x, y]), colour))

    def annotate(self, text: str, place: tuple[float, float], colour: str = "") -> None:
        """Label a point. The side is chosen once everything else is drawn."""
        self.tags.append(Tag(text, np.array([place], dtype=float), self.ax.transData, _ink(colour)))

    def name_curve(self, text: str, x: Any, y: Any) -> None:
        """Label a curve, somewhere along it where there is room."""
        self.tags.append(Tag(text, np.column_stack([x, y]), self.ax.transData))

    def sample(self, label: str, **look: Any) -> None:
        """A legend entry that stands for several things drawn."""
        self.plot([], [], label, **look)

    def name_axes(self, contents: Contents, x: str, y: str) -> None:
        """The first layer to name an axis decides."""
        for axis, name in ((self.ax.xaxis, x), (self.ax.yaxis, y)):
            if not axis.get_label_text():
                axis.set_label_text(contents.heading(name))

    def enlist(self, label: str, handle: Any) -> None:
        if label:
            self.key.handles.setdefault(label, handle)


def _ink(colour: str) -> str:
    """Thin letters look paler than a curve of the same colour."""
    return shade(colour, _DARKEST / 2) if colour else style.INK


def first_distinct(pieces: Iterable[pd.DataFrame], by: list[str], most: int) -> pd.DataFrame:
    """The first rows that differ in these columns: up to `most`, and one more if there is one."""
    found = None
    for rows in pieces:
        found = pd.concat([found, rows]).drop_duplicates(by)[: most + 1]
        if len(found) > most:
            break
    return found


def distinguishing(settings: pd.DataFrame) -> list[str]:
    """The columns needed to tell these rows apart. A case's label stands for all that it sets."""
    varying = [name for name in settings if settings[name].nunique() > 1]
    if "case" not in varying:
        return varying
    within = settings.groupby("case").nunique().max()
    return [name for name in varying if name == "case" or within[name] > 1]


def describe(row: pd.Series, names: Iterable[str], contents: Contents) -> str:
    def setting(name: str) -> str:
        if isinstance(row[name], str):
            return row[name]
        written = contents.swept.get(name, name)
        symbol = name if written == name else f"{written}₀"
        return (
            f"{contents.words(name) if written[_LONGEST_SYMBOL:] else symbol} = {show(row[name])}"
        )

    return ", ".join(map(setting, names))


def joined(*labels: str) -> str:
    return ", ".join(filter(None, labels))
