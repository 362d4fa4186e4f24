"""The figures by which a stock assessment is judged."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from harvestlab.plots import style
from harvestlab.plots.calibration import CalibrationResiduals
from harvestlab.plots.canvas import Canvas
from harvestlab.plots.fitted import (
    HEADROOM,
    UNKNOWN_RATIO,
    FitLayer,
    axis_end,
    estimated,
    stems,
    track,
)
from harvestlab.plots.layer import Layer
from harvestlab.plots.pens import ramp
from harvestlab.results.catalogue import Catalogue, Contents, in_sentence
from harvestlab.results.numbers import show
from harvestlab.study.fields import Text
from harvestlab.study.scope import Scope

_Z = NormalDist().inv_cdf(0.975)
# Half the 95% point of chi-squared with one degree of freedom, which is a squared normal.
_PROFILE_CUTOFF = _Z**2 / 2
_DOUBTED = {"color": style.VERMILION, "markerfacecolor": "white"}
_FAINT = 0.02  # of a density's peak; below it the curve is taken to have ended
_AROUND = 1.5  # the room for a prior on each side of its posterior, in widths of that


class IndexFit(FitLayer):
    TABLE = "indices"

    def draw(self, canvas: Canvas) -> None:
        everything = canvas.rows(self)
        indices = everything.groupby("index")
        canvas.name_axes(canvas.contents(self), "year", "index")
        if len(indices) == 1 and canvas.contents(self).roles["indices"][1:]:
            # Each index has a scale of its own, and like labels would make panels share one.
            canvas.ax.set_ylabel(f"{next(iter(indices.groups))} index")
        shown, tops = [], []
        for _, rows in indices:
            seen = rows.dropna(subset="observed")
            rows = rows[rows["year"].between(seen["year"].min(), seen["year"].max())]
            low, high = (seen["observed"] * np.exp(z * seen["error"]) for z in (-_Z, _Z))
            canvas.ax.vlines(seen["year"], low, high, style.PALE, linewidth=1, zorder=1.9)
            canvas.mark(seen["year"], seen["observed"], "Observed", markersize=3)
            canvas.plot(rows["year"], rows["fitted"], "Fitted", color=style.BLUE)
            shown += [*seen["observed"], *rows["fitted"]]
            tops += [*high]
        if shown:
            canvas.ax.set_ylim(0, axis_end(canvas, shown, tops, "Some bars run"))


class Residuals(FitLayer):
    TABLE = "indices"
    MADE_BY = "a `fit` or a `calibration`"
    COLUMN_KEYS = ()

    x: Text = ""

    def checked(self, catalogue: Catalogue, scope: Scope) -> Layer:
        if (contents := catalogue.get(self.entry)) and estimated(contents):
            return CalibrationResiduals.model_validate(self.model_dump()).checked(catalogue, scope)
        if self.x:
            scope.at("x").refuse("the residuals of a `fit` are drawn by year; remove `x`")
        return super().checked(catalogue, scope)

    def draw(self, canvas: Canvas) -> None:
        rows = canvas.rows(self).dropna(subset="residual")
        canvas.name_axes(canvas.contents(self), "year", "residual")
        stems(canvas, rows["year"], rows["residual"], markersize=3 - (rows["index"].nunique() > 1))


class ProductionCurve(FitLayer):
    TABLE = "production"

    def draw(self, canvas: Canvas) -> None:
        curve, years = canvas.rows(self), canvas.rows(self, "series")
        msy, bmsy = (self.estimate(canvas, name)[0] for name in ("msy", "bmsy"))
        unit = self.biomass_unit(canvas, "x")
        canvas.name_axes(canvas.contents(self), "biomass", "catch")
        curve["biomass"] /= unit
        years["biomass"] /= unit
        canvas.plot(curve["biomass"], curve["production"], "Surplus production", color=style.BLUE)
        track(canvas, years, "biomass", "catch", "Catch", style.VERMILION)
        if not bmsy["identified"]:
            canvas.ax.set_xlim(0, HEADROOM * years["biomass"].max())
        if not msy["identified"]:
            canvas.ax.set_ylim(0, HEADROOM * years["catch"].max())
        if msy["identified"] and bmsy["identified"]:
            canvas.mark(bmsy["value"] / unit, msy["value"], "MSY", marker="*", markersize=11)
        else:
            canvas.key.notes.append("The peak is not identified, and may lie beyond the axes.")


class Profile(FitLayer):
    TABLE = "profiles"
    MADE_BY = Residuals.MADE_BY

    quantity: Text = ""

    def defaults(self, contents: Contents) -> dict[str, str | list[str]]:
        return {"quantity": next(iter(estimated(contents)), "msy")}

    def check(self, contents: Contents, scope: Scope) -> None:
        if names := estimated(contents):
            scope.at("quantity").known("quantity", self.quantity, names + contents.roles["derived"])
            return
        if contents.roles["method"] == "bayes":
            scope.at("kind").refuse("a Bayesian fit has no profile; write `kind: prior`")
            return
        known = [name for name in contents.tables["draws"] if name not in ("draw", "next_biomass")]
        scope.at("quantity").known("quantity", self.quantity, known)

    def draw(self, canvas: Canvas) -> None:
        rows, (estimate, name) = canvas.rows(self), self.estimate(canvas, self.quantity)
        rows = rows[rows["quantity"] == self.quantity]
        contents, heading = canvas.contents(self), self.heading(canvas, self.quantity)
        canvas.plot(rows["value"], rows["excess"], color=style.BLUE)
        if estimated(contents):
            # Its profiles come many to a figure, so they share their entries in the legend.
            start = self.quantity in contents.roles["estimated"]["starts"]
            heading += " at the start" * (start and contents.roles["through_time"])
            look = {"color": style.BLUE} if estimate["identified"] else _DOUBTED
            label = "Estimate" + " (not identified)" * (not estimate["identified"])
            canvas.mark(estimate["value"], 0, label, **look)
            canvas.enlist("95% limit", canvas.reference("y", _PROFILE_CUTOFF, ""))
        else:
            canvas.mark(estimate["value"], 0, f"Estimate of {in_sentence(name)}", color=style.BLUE)
            canvas.reference("y", _PROFILE_CUTOFF, "95% limit")
        canvas.ax.set(xlabel=heading, ylabel="Rise in negative log-likelihood")
        # A small panel has no room for the ticks within a decade.
        if 0 < (100 if estimated(contents) else 30) * rows["value"].min() < rows["value"].max():
            canvas.ax.set_xscale("log")
        canvas.ax.set_ylim(-0.15, 3.5)


class Prior(FitLayer):
    TABLE = "densities"

    quantity: Text = "msy"

    def check(self, contents: Contents, scope: Scope) -> None:
        if contents.roles["method"] == "bayes":
            scope.at("quantity").known("quantity", self.quantity, contents.roles["priors"])
        else:
            scope.at("kind").refuse("only a fit with `method: bayes` has priors; add that line")

    def draw(self, canvas: Canvas) -> None:
        rows, ax = canvas.rows(self), canvas.ax
        rows = rows[rows["quantity"] == self.quantity]
        ax.set(xlabel=self.heading(canvas, self.quantity), yticks=[])
        ax.spines["left"].set_visible(False)
        if rows.empty:
            canvas.key.notes.append(f"{self.words(canvas, self.quantity)} is fixed.")
            return
        sound, logged = self.identified(canvas, self.quantity), rows["logged"].all()
        dashed = {"color": style.INK, "linestyle": style.VARIANTS[1], "linewidth": 1.2}
        canvas.plot(rows["value"], rows["prior"], "Prior", **dashed)
        filled = {"facecolor": (style.BLUE, 0.3), "edgecolor": style.BLUE}
        posterior = ax.fill_between(rows["value"], rows["posterior"], **filled)
        canvas.enlist("Posterior" + " (not identified)" * (not sound), posterior)
        places = np.log(rows["value"]) if logged else rows["value"]
        ends = _around(places, rows["posterior" if sound else "prior"])
        ax.set(xscale="log" if logged else "linear", xlim=np.exp(ends) if logged else ends)
        ax.set_ylim(0, HEADROOM * max(rows["prior"].max(), rows["posterior"].max() * sound))


def _around(places: pd.Series, density: pd.Series) -> np.ndarray:
    """Limits within which a vague prior does not squeeze this density into a spike."""
    inside = places[density >= _FAINT * density.max()]
    room = _AROUND * (np.ptp(inside) or np.ptp(places))
    return np.clip([inside.min() - room, inside.max() + room], places.min(), places.max())


class Retrospective(FitLayer):
    TABLE = "retrospective"

    y: Text = "biomass"

    def check(self, contents: Contents, scope: Scope) -> None:
        scope.at("y").known("column", self.y, contents.tables["retrospective"][2:])

    def draw(self, canvas: Canvas) -> None:
        sound = self.identified(canvas, self.y)
        relative = self.y == "biomass" and self.biomass_unit(canvas, "y") != 1
        canvas.name_axes(canvas.contents(self), "year", self.y)
        peels, curves = canvas.rows(self).groupby("peel"), []
        for place, (peel, rows) in enumerate(peels):
            label = f"To {rows['year'].iloc[-1]}" if peel else "All years"
            colour = ramp(place, len(peels)) if peel else style.INK
            curves.append(values := rows[self.y] / (rows[self.y].iloc[0] if relative else 1))
            canvas.plot(rows["year"], values, label, color=colour, linewidth=1.1 if peel else 2)
            canvas.mark(rows["year"][-1:], values[-1:], color=colour, markersize=4)
        if not curves:
            return
        if self.y != "biomass":
            canvas.reference("y", 1, "", style.GREY)
        end = UNKNOWN_RATIO
        if sound or relative:
            whole = [*curves[0], *[1] * (self.y != "biomass")]
            end = axis_end(canvas, whole, pd.concat(curves), "A shorter fit runs")
        canvas.ax.set_ylim(0, end)
        rho = self.estimate(canvas, "mohn_rho" + f"_{self.y}" * (self.y != "biomass"))[0]["value"]
        text = f"Mohn's rho = {show(rho, 2)}" if curves[1:] else "No years left out"
        canvas.ax.set_title(text if sound else "Not identified", loc="right", weight="normal")
