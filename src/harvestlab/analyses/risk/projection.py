"""`risk` fed by a `fit`: the assessed stock projected under candidate catches.

Each bootstrap fit is carried forward under a constant catch, with the same process error for every
catch. A chance is a share of the fits, with the interval of Wilson (1927). Biomass and status have
a row per year, from the first after the data, and a column per fit.
"""

from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from harvestlab.analyses.fit.entry import Fit
from harvestlab.entries.base import Entry, Sibling
from harvestlab.entries.job import Job
from harvestlab.entries.runs import length_of, values_of
from harvestlab.entries.setup import Setup
from harvestlab.inference.monte_carlo import LARGEST_LOG_SD, QUANTILES, wilson
from harvestlab.inference.production.likelihood import FLOOR
from harvestlab.inference.production.production import one_year
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import SETTING_DIGITS, amount, show, span
from harvestlab.solvers import noise
from harvestlab.study.fields import Count, Number, Sweep, Whole
from harvestlab.study.scope import Scope

_MOST_YEARS, _MOST_CATCHES = 1000, 1000  # every fit is stepped through each year of each catch
_SUBSTEPS = 64  # in a year of continuous dynamics: the most that a fit can have used
_ALIVE = 2  # times the floor; a fit leaves a lost stock at the floor, and this is clear of it
_EVEN = 0.5
_CHANCE_AXIS = (-0.02, 1.02)  # keeps lines at 0 and 1 off the frame


class Projection(Entry):
    TABLES = ("risk", "status", "quantiles", "runs")

    fit: str
    catches: Sweep
    years: Annotated[Count, Field(le=_MOST_YEARS)] = 10
    threshold: Annotated[Number, Field(ge=0)] = 0.5
    process_error: Annotated[Number, Field(ge=0, le=LARGEST_LOG_SD)] = 0.0
    seed: Whole = 0

    def method_words(self, contents: Contents) -> list[str]:
        error = f"process error {show(self.process_error, SETTING_DIGITS)}"
        return [error] * bool(self.process_error)

    def prepare(self, scope: Scope, sibling: Sibling) -> Setup:
        fit, fitted = sibling(self.fit, scope.at("fit"))
        if not isinstance(fit, Fit) or not fit.bootstrap:
            raise scope.at("fit").give_up(
                f"`{self.fit}` must be a `fit` with a `bootstrap` above 0"
            )
        if length_of(self.catches) > _MOST_CATCHES or values_of(self.catches).min() < 0:
            raise scope.at("catches").give_up(
                f"give up to {_MOST_CATCHES:,} catches, none of them negative"
            )
        units = fitted.contents.units
        contents = Contents(
            tables={
                "risk": ["run", "catch", "probability", "low", "high", "mean_yield"],
                "status": ["run", "catch", "year", "above_bmsy", "low", "high"],
                "quantiles": ["run", "year", "quantile", "biomass", "b_bmsy"],
                "runs": ["run", "catch"],
            },
            swept={"catch": "catch"},
            units={
                "catch": units["catch"],
                "mean_yield": units["catch"],
                "biomass": units["biomass"],
            },
            labels=fitted.contents.labels
            | {
                "probability": "Risk",
                "mean_yield": "Mean yield",
                "above_bmsy": "Chance above Bmsy",
            },
            roles={"threshold": {"b_bmsy": self.threshold}},
        )
        data = {"fit": fit.model_dump(mode="json"), "last": fitted.data["years"][-1]}
        return Setup(contents=contents, model=fitted.model, data=data, needs=[self.fit])

    @np.errstate(all="ignore")
    def run(self, job: Job) -> None:
        fit, draws = Fit.model_validate(job.setup.data["fit"]), job.store.read(f"{self.fit}.draws")
        count, bmsy = len(draws), draws["bmsy"].to_numpy()
        years = job.setup.data["last"] + 1 + np.arange(self.years + 1)
        last = {}
        for run, catch in enumerate(values_of(self.catches)):
            biomass, taken = self._project(job, fit, draws, catch)
            status, label = biomass / bmsy, {"run": [run], "catch": [catch]}
            hits, above = (status <= self.threshold).any(axis=0).sum(), (status > 1).sum(axis=1)
            summary = dict(
                zip(("low", "high"), np.reshape(wilson(hits, count), (2, 1)), strict=True)
            )
            job.write("runs", label)
            job.write(
                "risk", label | summary | {"probability": [hits / count], "mean_yield": [taken]}
            )
            yearly = dict(zip(("low", "high"), wilson(above, count), strict=True))
            last[catch] = (above[-1] / count, yearly["low"][-1], yearly["high"][-1])
            yearly |= {"year": years, "above_bmsy": above / count}
            job.write("status", pd.DataFrame(yearly).assign(run=run, catch=catch))
            bands = {
                "year": years.repeat(len(QUANTILES)),
                "quantile": np.tile(QUANTILES, len(years)),
            }
            for name, values in (("biomass", biomass), ("b_bmsy", status)):
                bands[name] = np.quantile(values, QUANTILES, axis=1).T.ravel()
            job.write("quantiles", pd.DataFrame(bands).assign(run=run))
        job.finding(advice(last, years[-1], job.setup.contents.units["catch"]))
        noisy = (
            f"lognormal process error of {show(self.process_error)}"
            if self.process_error
            else "no process error"
        )
        job.method(
            f"Each of the {count:,} bootstrap fits is projected from the start of {years[0]}, with "
            f"{noisy}. Risk is the chance of starting any year at or below "
            f"{show(self.threshold)} of Bmsy."
        )
        estimates = job.store.read(f"{self.fit}.estimates").set_index("quantity")
        if not estimates.loc[["msy", "b_bmsy"], "identified"].all():
            job.warn(
                "The fit does not identify the MSY or the status, so these chances are unsound."
            )

    def _project(
        self, job: Job, fit: Fit, draws: pd.DataFrame, catch: float
    ) -> tuple[np.ndarray, float]:
        """The biomass by year and draw, and the mean catch that could be taken."""
        production = fit.shape(job.setup.model)
        values = {name: draws[name].to_numpy() for name in production.parameters}
        floor = FLOOR * production.capacity(values)
        substeps = _SUBSTEPS if fit.dynamics == "continuous" else 0
        keys = noise.keys(self.seed, "process", np.arange(len(draws)))
        biomass, taken = [draws["next_biomass"].to_numpy()], 0.0
        for year in range(self.years):
            alive = biomass[-1] > _ALIVE * floor
            level = one_year(
                production, values, np.maximum(biomass[-1], floor), catch, substeps, floor
            )
            # A negative level is the part of the catch that the stock could not supply.
            taken += np.where(alive, np.clip(catch + level, 0, catch), 0).mean() / self.years
            # Less half the variance, so that the lognormal factor has a mean of 1.
            shock = self.process_error * noise.normal(keys, year) - self.process_error**2 / 2
            biomass.append(np.where(alive & (level > 0), level * np.exp(shock), 0.0))
        return np.array(biomass), taken

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        fan = {"kind": "fan", "from": name, "y": "b_bmsy"}
        chance = {"kind": "series", "from": f"{name}.status", "x": "year", "y": "above_bmsy"}
        return {
            f"{name}-biomass": {
                "layers": [fan, {"kind": "lines", "y": "1", "label": "B/Bmsy"}],
                "split": "run",
                "caption": "Projected biomass under each catch.",
            },
            f"{name}-status": {
                "layers": [chance, {"kind": "lines", "y": str(_EVEN), "label": "Even chance"}],
                "y_axis": {"range": list(_CHANCE_AXIS)},
                "caption": "The chance of being above Bmsy under each catch.",
            },
        }

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        wide = {"from": f"{name}.status", "columns": ["year", "above_bmsy"], "spread": "catch"}
        return {
            f"{name}-status": wide
            | {"caption": "The chance of being above Bmsy, by year and catch."},
            f"{name}-risk": {"from": name, "caption": "The risk of falling to the threshold."},
        }


def advice(chances: dict[float, tuple[float, float, float]], year: int, unit: str) -> str:
    """From each catch's chance and its interval. Sampling error must not decide between them."""
    clear = [catch for catch, (_, low, _) in chances.items() if low > _EVEN]
    poor = [catch for catch, (_, _, high) in chances.items() if high < _EVEN]
    close = sorted(set(chances) - {*clear, *poor})
    parts = []
    if clear:
        parts.append(f"better than even at catches up to {amount(max(clear), unit)}")
    if close[1:]:
        parts.append(f"too near even to call from {span(close[0], close[-1], unit)}")
    elif close:
        chance, low, high = chances[close[0]]
        parts.append(
            f"too near even to call at {amount(close[0], unit)} ({show(chance, 2)}, with a 95% "
            f"sampling interval of {span(low, high, '', 2)})"
        )
    if poor:
        parts.append(f"worse than even from {amount(min(poor), unit)}")
    return f"Of the catches tried, the chance of being above Bmsy in {year} is {'; '.join(parts)}."
