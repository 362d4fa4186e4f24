"""The entry: each draw of the fit is carried forward under each option, with the same shocks."""

from typing import Any

import numpy as np
import pandas as pd

from harvestlab.analyses.fit.entry import Fit
from harvestlab.analyses.risk.projection import contents as layout
from harvestlab.analyses.risk.projection.keys import Option, ProjectionKeys
from harvestlab.analyses.risk.projection.tables import Ledger
from harvestlab.analyses.risk.projection.words import conclude, not_identified, state_assumptions
from harvestlab.entries.base import Sibling
from harvestlab.entries.job import Job
from harvestlab.entries.setup import Setup
from harvestlab.inference.production.futures import AssessedStock, Policy
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import SETTING_DIGITS, show
from harvestlab.solvers import noise
from harvestlab.study.scope import Scope


class Projection(ProjectionKeys):
    TABLES = ("risk", "status", "quantiles", "runs", "differences")

    def method_words(self, contents: Contents) -> list[str]:
        if contents.roles.get("fitted_error"):
            return ["process error as fitted"]
        error = f"process error {show(self.process_error, SETTING_DIGITS)}"
        return [error] * bool(self.process_error)

    def prepare(self, scope: Scope, sibling: Sibling) -> Setup:
        fit, fitted = sibling(self.fit, scope.at("fit"))
        if not isinstance(fit, Fit) or not (fit.bayesian or fit.bootstrap):
            raise scope.at("fit").give_up(
                f"`{self.fit}` must be a `fit`, with `method: bayes` or a `bootstrap` above 0"
            )
        self.check_options(fit.dynamics == "continuous", scope)
        options = self.options(fitted.contents.units["biomass"])
        contents = layout.projection_contents(options, fitted.contents, self.threshold)
        # A written 0 overrides the fit too, and a job cannot tell that from the default.
        fitted_error = fit.bayesian and "process_error" not in self.model_fields_set
        contents.roles["fitted_error"] = fitted_error
        data = {"fit": fit.model_dump(mode="json"), "last": fitted.data["years"][-1]}
        data["fitted_error"] = fitted_error
        return Setup(contents=contents, model=fitted.model, data=data, needs=[self.fit])

    @np.errstate(all="ignore")
    def run(self, job: Job) -> None:
        fit, draws = Fit.model_validate(job.setup.data["fit"]), job.store.read(f"{self.fit}.draws")
        estimates = job.store.read(f"{self.fit}.estimates").set_index("quantity")
        production = fit.shape(job.setup.model)
        stock = AssessedStock(
            production,
            {name: draws[name].to_numpy() for name in production.parameters},
            biomass=draws["next_biomass"].to_numpy(),
            bmsy=draws["bmsy"].to_numpy(),
            fmsy=draws["fmsy"].to_numpy(),
            last_biomass=(draws["b_bmsy"] * draws["bmsy"]).to_numpy(),
            continuous=fit.dynamics == "continuous",
        )
        years = job.setup.data["last"] + 1 + np.arange(self.years + 1)
        # The variance of resampling, 1/n, adds to that of the weighted sample, 1/ess.
        worth = 1 / (1 + len(draws) / estimates["value"]["ess"]) if fit.bayesian else 1.0
        options = self.options(job.setup.contents.units["biomass"])
        identified = not not_identified(estimates, options)
        ledger = Ledger(job, stock, years, self.threshold, worth, identified)
        shocks = self._shocks(job, fit, draws)
        for option in options:
            ledger.add(option, stock.project(self._policy(option, stock), shocks))
        ledger.write_differences()
        conclude(ledger, estimates, job.store.read(f"{self.fit}.checklist"))
        self._describe_draws(job, fit, len(draws), estimates.to_dict("index"))
        state_assumptions(ledger)

    def _normals(self, stream: str, count: int) -> np.ndarray:
        keys = noise.keys(self.seed, stream, np.arange(count))
        return np.array([noise.normal(keys, year) for year in range(self.years + 1)])

    def _shocks(self, job: Job, fit: Fit, draws: pd.DataFrame) -> np.ndarray:
        fitted = job.setup.data["fitted_error"]
        sd = draws["process_sd"].to_numpy() if fitted else self.process_error
        # A Bayesian fit's shocks have a median of 1, as fitted. Those added to a curve that was
        # fitted without any lose half the variance, for a mean of 1.
        return sd * self._normals("process", len(draws)) - (0 if fit.bayesian else sd**2 / 2)

    def _policy(self, option: Option, stock: AssessedStock) -> Policy:
        if option.kind == "rule":
            return stock.ices_policy(self._normals("assessment", len(stock.biomass)))
        if option.kind == "catch":
            return lambda year, biomass: float(option.value)
        rate = float(option.value) * (stock.rates_at_fmsy() if option.kind == "f_multiple" else 1)
        return lambda year, biomass: rate * biomass

    def _describe_draws(self, job: Job, fit: Fit, count: int, rows: dict[str, Any]) -> None:
        sd = show(self.process_error)
        noisy = f"lognormal process error of {sd}" if self.process_error else "no process error"
        if job.setup.data["fitted_error"]:
            noisy = "its own process error, by the equation that was fitted"
        elif fit.bayesian:
            job.warn(
                f"`process_error: {sd}` replaces the process error that was fitted, whose median "
                f"is {show(rows['process_sd']['value'], 2)}. Remove it to carry each draw's own."
            )
        job.method(
            f"Each of the {count:,} {'posterior draws' if fit.bayesian else 'bootstrap fits'} is "
            f"projected from the start of {job.setup.data['last'] + 1}, with {noisy}."
        )

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        return layout.default_figures(name, contents)

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        return layout.default_tables(name, contents)
