"""A calibration's data beside its fitted curve, and its residuals."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from harvestlab.plots import style
from harvestlab.plots.axes import WholeTicks
from harvestlab.plots.canvas import Canvas, joined
from harvestlab.plots.fitted import FitLayer, axis_end, estimated, stems
from harvestlab.results.catalogue import Contents
from harvestlab.study.fields import Text
from harvestlab.study.scope import Scope

_CROWD = 200  # observations; more are drawn small
_WIDE = 1000  # the ratio of largest to smallest beyond which lognormal data get a log axis
_FAR_FROM_ZERO = 0.5  # of the largest value; data all above it would be flattened by a zero
_LOG_MARGIN = 1.5


class _Observations(FitLayer):
    TABLE = "observations"
    MADE_BY = "a `calibration`"
    COLUMN_KEYS: ClassVar[tuple[str, ...]] = ()

    x: Text = ""

    def defaults(self, contents: Contents) -> dict[str, str | list[str]]:
        first, *others = contents.roles.get("inputs", ["fitted"])
        return {"x": "fitted" if others else first}

    def check(self, contents: Contents, scope: Scope) -> None:
        if not estimated(contents):
            raise scope.at("from").give_up(f"this kind of figure draws {self.MADE_BY}; name one")
        scope.at("x").known("column", self.x, [*contents.roles["inputs"], "fitted"])
        if isinstance(chosen := self.where.get("column"), list):
            for name in chosen:
                scope.at("where", "column").known("column", name, contents.roles["observed"])

    def columns(self, canvas: Canvas) -> dict[str, pd.DataFrame]:
        """The chosen rows of each observed column. Also names the x axis."""
        rows, contents = canvas.rows(self), canvas.contents(self)
        found = {str(name): own for name, own in rows.groupby("column", sort=False)}
        if self.x == "fitted":
            label = f"Fitted {' and '.join(found)}"
        else:
            label = _heading(contents, contents.roles["inputs"][self.x], self.x)
            if self.x == "t" and (rows["t"] % 1 == 0).all():
                canvas.ax.xaxis.set_major_locator(WholeTicks())
        canvas.ax.set_xlabel(canvas.ax.get_xlabel() or label)
        return found


class CalibratedCurve(_Observations):
    LABEL_HAS_COLOUR = True

    def draw(self, canvas: Canvas) -> None:
        columns, contents, ax = self.columns(canvas), canvas.contents(self), canvas.ax
        observed = contents.roles["observed"]
        headings = [_heading(contents, name, observed[name]) for name in columns]
        ax.set_ylabel(ax.get_ylabel() or (headings[0] if len(headings) == 1 else "Observed"))
        sound = all(self.estimate(canvas, name)[0].identified for name in estimated(contents))
        if not sound and self.x != "fitted":
            canvas.key.notes.append("Not all is identified, so any band may be far too narrow.")
        shown, spread = [], []
        for name, rows in columns.items():
            own = joined(self.label, name * (len(columns) > 1))
            colour = canvas.colour(own) if own else style.BLUE
            apart = len(columns) > 1 or (self.x == "fitted" and own)
            look = {"color": colour if apart else style.INK, "markersize": _size(rows)}
            canvas.mark(rows[self.x], rows["observed"], own if apart else "Observed", **look)
            shown += [*rows["observed"], *rows["fitted"]]
            if self.x != "fitted":
                curve = self._curve(canvas, name, own or "Fitted", colour)
                spread += [*curve[["fitted", "low", "high"]].to_numpy().ravel()] * sound
        if not shown:
            return
        lognormal = all(contents.roles["errors"][name] == "lognormal" for name in columns)
        _set_limits(canvas, np.array(shown), np.array(spread), lognormal)
        if self.x == "fitted":
            ends = ax.get_ylim()
            ax.set(xscale=ax.get_yscale(), xlim=ends)
            canvas.plot(ends, ends, "Observed = fitted", color=style.GREY, linewidth=1)

    def check(self, contents: Contents, scope: Scope) -> None:
        super().check(contents, scope)
        if self.x in (inputs := list(contents.roles["inputs"]))[1:]:
            scope.at("x").refuse(
                f"the curve runs along `{inputs[0]}`; put `{self.x}` first under `given`"
            )

    def _curve(self, canvas: Canvas, column: str, label: str, colour: str) -> pd.DataFrame:
        curve = self.table(canvas, "curve")
        curve = curve[curve["column"] == column].astype({"low": float, "high": float})
        canvas.plot(curve[self.x], curve["fitted"], label, color=colour)
        if curve["low"].notna().any():
            look: dict[str, Any] = {"color": colour, "alpha": 0.2, "linewidth": 0}
            band = canvas.ax.fill_between(curve[self.x], curve["low"], curve["high"], **look)
            canvas.enlist("95% band" * (label == "Fitted"), band)
        return curve


class CalibrationResiduals(_Observations):
    def draw(self, canvas: Canvas) -> None:
        columns, errors = self.columns(canvas), canvas.contents(self).roles["errors"]
        logged = {errors[name] == "lognormal" for name in columns}
        label = "Log residual" if logged == {True} else "Residual"
        # Like labels share a scale, which suits logarithms but not each column's own unit.
        canvas.ax.set_ylabel(joined(label, *columns) if logged == {False} else label)
        for name, rows in columns.items():
            look = {"label": name, "color": canvas.colour(name)} if len(columns) > 1 else {}
            stems(canvas, rows[self.x], rows["residual"], markersize=_size(rows), **look)
            if self.x == "fitted" and logged == {True} and _is_wide(rows["fitted"].to_numpy()):
                canvas.ax.set_xscale("log")


def _heading(contents: Contents, header: str, quantity: str) -> str:
    """A column of the file by its own header, with the unit of what it stands for."""
    unit = "" if quantity == "t" or "(" in header else contents.unit(quantity)
    words = header.capitalize() if header.islower() and header[2:] else header
    return words + f" ({unit})" * bool(unit)


def _size(rows: pd.DataFrame) -> float:
    return 3.5 if len(rows) <= _CROWD else 1.5


def _is_wide(values: np.ndarray) -> bool:
    return bool(0 < _WIDE * values.min() < values.max())


def _set_limits(canvas: Canvas, shown: np.ndarray, spread: np.ndarray, lognormal: bool) -> None:
    """Room for the data, and for some of the spread. An earlier layer keeps its room."""
    ax, least, most = canvas.ax, shown.min(), shown.max()
    before = () if ax.get_autoscaley_on() else ax.get_ylim()

    def reach(base: float, way: int) -> float:
        away = way * (shown - base), way * (spread - base)
        return base + way * axis_end(canvas, *away, "The curve or its band runs")

    if lognormal and _is_wide(shown):
        ax.set_yscale("log")
        ends = [least / _LOG_MARGIN, most * _LOG_MARGIN]
    elif 0 <= least <= _FAR_FROM_ZERO * most:
        ends = [0, reach(0, 1)]
    else:
        ends = [reach((least + most) / 2, way) for way in (-1, 1)]
    ax.set_ylim(min([*ends, *before]), max([*ends, *before]))
