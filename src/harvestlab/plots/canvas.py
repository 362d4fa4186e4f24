"""What a layer draws on: one panel, with the colours and legend of the whole figure."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from harvestlab.plots import style
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import show
from harvestlab.results.selection import Selection, needed
from harvestlab.results.store import Store


@dataclass
class Key:
    """A label keeps its colour in every panel, and has one entry in the legend."""

    colours: dict[str, str] = field(default_factory=dict)
    handles: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    references: dict[str, str] = field(default_factory=dict)

    def reference_colour(self, label: str) -> str:
        """One that the data drawn so far do not use."""
        taken = {*self.colours.values(), *self.references.values()}
        spare = [colour for colour in style.COLOURS[::-1] if colour not in taken]
        return self.references.setdefault(label, spare[0] if spare else style.GREY)

    @property
    def entries(self) -> dict[str, Any]:
        """What the colours stand for comes before what the marks and dashes do."""
        return dict(sorted(self.handles.items(), key=lambda item: item[0] not in self.colours))


@dataclass
class Canvas:
    ax: Any
    store: Store
    key: Key
    only: dict[str, Any]  # the value that a split figure shows in this panel
    tags: list[tuple[str, tuple[float, float]]] = field(default_factory=list)
    paths: list[tuple[np.ndarray, Any]] = field(default_factory=list)

    def contents(self, layer: Selection) -> Contents:
        return self.store.catalogue[layer.entry]

    def pieces(
        self, layer: Selection, table: str = "", columns: list[str] | None = None
    ) -> Iterator[pd.DataFrame]:
        wanted = None if columns is None else [*columns, *self.only]
        for rows in layer.pieces(self.store, wanted, table):
            for name, value in self.only.items():
                rows = rows[rows[name] == value] if name in rows else rows
            yield rows

    def rows(
        self, layer: Selection, table: str = "", columns: list[str] | None = None
    ) -> pd.DataFrame:
        return pd.concat(self.pieces(layer, table, columns), ignore_index=True)

    def reads(self, layer: Selection, *expressions: str) -> list[str]:
        """The columns behind these expressions. A large table has no room for the others."""
        columns = self.contents(layer).columns(self.store.resolve(layer.source)[1])
        return [name for text in expressions for name in needed(text, columns)]

    def runs(
        self, layer: Selection, rows: pd.DataFrame, besides: Iterable[str] = ()
    ) -> list[tuple[str, pd.DataFrame]]:
        """The rows of each run, named by the settings that tell it from the others."""
        contents = self.contents(layer)
        settings = [name for name in contents.swept if name in rows and name not in besides]
        if not settings or rows.empty:
            return [("", rows)]
        groups = [own for _, own in rows.groupby(settings, sort=False)]
        telling = distinguishing(pd.concat([own[:1] for own in groups])[settings])
        return [(describe(own.iloc[0], telling, contents), own) for own in groups]

    def colour(self, label: str) -> str:
        colours = self.key.colours
        return colours.setdefault(label, style.COLOURS[len(colours) % len(style.COLOURS)])

    def plot(self, x: Any, y: Any, label: str = "", **look: Any) -> None:
        (line,) = self.ax.plot(x, y, **look)
        self.enlist(label, line)

    def mark(self, x: Any, y: Any, label: str = "", **look: Any) -> None:
        if np.size(x):
            self.plot(
                x,
                y,
                label,
                **{"linestyle": "", "marker": "o", "color": style.INK, "zorder": 5} | look,
            )

    def arrows(self, x: np.ndarray, y: np.ndarray, colour: Any) -> None:
        """Show a curve's direction. The heads are placed once the panel's limits are known."""
        self.paths.append((np.column_stack([x, y]), colour))

    def annotate(self, text: str, place: tuple[float, float]) -> None:
        """Label a point. The side is chosen once everything else is drawn."""
        self.tags.append((text, place))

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
        return (
            f"{name} = {show(row[name])}" if written == name else f"{written}₀ = {show(row[name])}"
        )

    return ", ".join(map(setting, names))


def joined(*labels: str) -> str:
    return ", ".join(filter(None, labels))
