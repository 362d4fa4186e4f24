"""`fit`: a surplus-production model fitted to catches and abundance indices.

The method, in `inference.production`, is the observation-error fit of Polacheck, Hilborn and Punt
(1993). It is given a catch for each year, and the indices with a row each and a column per year.
"""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from harvestlab.analyses.fit.records import Records
from harvestlab.analyses.fit.tables import LABELS, write_assessment
from harvestlab.entries.base import Entry, Sibling
from harvestlab.entries.job import Job
from harvestlab.entries.on_model import without_words
from harvestlab.entries.setup import Setup
from harvestlab.inference.estimation.estimate import NoFit
from harvestlab.inference.production.assess import Assessment
from harvestlab.inference.production.likelihood import Likelihood
from harvestlab.inference.production.production import OwnProduction, Production
from harvestlab.model.model import Model
from harvestlab.results.catalogue import Contents
from harvestlab.study.faults import Refusal
from harvestlab.study.fields import Expression, Interval, Name, Number, Whole, shorthand
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope, Unusable
from harvestlab.study.sheets import DataError

_SERIES = ("biomass", "b_bmsy", "f_fmsy")
_FIRST_SUBSTEPS = 2  # steps in a year of continuous dynamics; the assessment doubles them as needed
# Every draw is a refit and every peel a search, so these bound the time that a study can ask for.
_MOST_DRAWS, _MOST_PEELS = 100_000, 30


class Fit(Entry):
    TABLES = (
        "estimates", "series", "indices", "production", "profiles", "shapes", "residuals",
        "retrospective", "draws",
    )  # fmt: skip

    data: Annotated[
        Records, BeforeValidator(shorthand("file"), json_schema_input_type=Records | str)
    ]
    production: Literal["schaefer", "fox", "pella-tomlinson"] | None = None
    model: str | None = None
    capacity: Expression = "K"
    initial_biomass: Literal["capacity", "estimated"] = "capacity"
    dynamics: Literal["annual", "continuous"] = "annual"
    parameters: dict[Name, Number] = Field(default={})
    bounds: dict[Name, Interval] = Field(default={})
    bootstrap: Annotated[Whole, Field(ge=0, le=_MOST_DRAWS)] = 1000
    seed: Whole = 0
    peels: Annotated[Whole, Field(ge=0, le=_MOST_PEELS)] = 5

    def method_words(self, contents: Contents) -> list[str]:
        shape = f"{(self.production or '').title()} production, {self.dynamics} dynamics"
        refits = f"{self.bootstrap:,} bootstrap refits"
        return [shape] * bool(self.production) + [refits] * bool(self.bootstrap)

    def prepare(self, scope: Scope, sibling: Sibling) -> Setup:
        before = len(scope.document.faults)
        model = self._own_model(scope) if self.model else None
        names = list(model.parameters) if model else self.shape(None).parameters
        for key in ("parameters", "bounds"):
            for name, given in getattr(self, key).items():
                place = scope.at(key, name)
                place.known("parameter", name, [*names, "B0", "depletion"])
                if key == "bounds" and name in self.parameters:
                    place.refuse(f"`{name}` is fixed under `parameters`; keep one of the two")
                least = -1 if name == "p" else 0
                if not model and (np.min(given) < least or np.max(given) <= least):
                    place.refuse(f"`{name}` must be above {least}")
        if {"B0", "depletion"} <= {*self.parameters, *self.bounds}:
            scope.refuse("set the first biomass by `B0` or by `depletion`, not both")
        place = scope.at("data", "file")
        file = place.file(self.data.file)
        index_file, error_file = (
            scope.at("data", key).file(path) if (path := getattr(self.data, key)) else None
            for key in ("index_file", "error_file")
        )
        try:
            data = self.data.read(file, index_file, error_file)
        except DataError as error:
            raise place.give_up(str(error)) from None
        if len(scope.document.faults) > before:
            raise Unusable
        likelihood = self.likelihood(data, model)
        needed = likelihood.parameter_count
        if (points := len(likelihood.observations)) <= needed:
            place.refuse(f"{points} index values cannot determine {needed} parameters; add years")
        if data["errors"]:
            scope.at("data").refuse(
                "the likelihood fit estimates one error for each index, and cannot use known "
                "ones; write `method: bayes`, or remove `errors` and `error_file`"
            )
        if not likelihood.free:
            scope.at("parameters").refuse("every parameter is fixed; leave one to be estimated")
        return Setup(
            contents=self._contents(likelihood, list(data["indices"])), model=model, data=data
        )

    def _own_model(self, scope: Scope) -> ModelSpec:
        place = scope.at("model")
        if not place.known("model", self.model or "", scope.models) or not (
            model := scope.models[self.model or ""]
        ):
            raise Unusable
        if self.production:
            raise place.give_up("give `production` or `model`, not both")
        if len(model.equations) != 1 or model.events or not model.autonomous:
            raise place.give_up("a fitted model needs one state, and no forcing, event or `t`")
        if model.discrete and self.dynamics == "continuous":
            raise scope.at("dynamics").give_up(
                "a model with `next` moves in whole steps, here a year each; remove `dynamics`"
            )
        if not scope.at("capacity").expression(self.capacity, model.parameters, "parameter"):
            raise place.give_up("name the model's unfished biomass under `capacity`")
        for name in set(model.parameters) & {*LABELS, "draw", "next_biomass"}:
            place.refuse(f"`{name}` would collide with a result; rename it, say to `{name}_`")
        return without_words(model)

    def shape(self, spec: ModelSpec | None) -> Production:
        if spec is None:
            return Production(self.production or "schaefer")
        model = Model(spec)
        used = spec.reach([*spec.equations.values(), self.capacity])
        # A parameter written as 0, such as the model's own fishing effort, stays switched off.
        names = [
            name
            for name, value in model.parameters.items()
            if name in used and (value or name in {**self.parameters, **self.bounds})
        ]
        return OwnProduction(model, self.capacity, names)

    def likelihood(self, data: dict[str, Any], model: ModelSpec | None) -> Likelihood:
        start = "depletion" if self.initial_biomass == "estimated" else None
        start = next(
            (name for name in ("B0", "depletion") if name in {**self.parameters, **self.bounds}),
            start,
        )
        return Likelihood(
            self.shape(model),
            np.array(data["catch"]),
            np.array(list(data["indices"].values()), dtype=float),
            substeps=_FIRST_SUBSTEPS if self.dynamics == "continuous" else 0,
            start=start,
            fixed=self.parameters,
            user_bounds={name: (low, high) for name, (low, high) in self.bounds.items()},
            timing=np.array([data["timing"].get(name, 0.0) for name in data["indices"]]),
        )

    def _contents(self, likelihood: Likelihood, indices: list[str]) -> Contents:
        drawn = dict.fromkeys(
            [*likelihood.production.parameters, *likelihood.free, "B0", "msy", "bmsy"]
        )
        tables = {
            "estimates": ["quantity", "value", "low", "high", "identified", "caveat"],
            "series": [
                "year",
                "catch",
                *(n + end for n in _SERIES for end in ("", "_low", "_high")),
            ],
            "indices": ["index", "year", "observed", "fitted", "residual"],
            "production": ["biomass", "production"],
            "profiles": ["quantity", "value", "excess"],
            "shapes": ["production", "parameters", "nll", "aic", "delta_aic", "msy", "at_bound"],
            "residuals": ["index", "points", "sign_runs", "p_value"],
            "retrospective": ["peel", "year", *_SERIES],
            "draws": ["draw", *drawn, "next_biomass"],
        }
        labels = {
            name: name.replace("_", " ").capitalize()
            for names in tables.values()
            for name in names
            if name not in drawn
        }
        labels |= LABELS | {"low": "95% from", "high": "to", "delta_aic": "ΔAIC", "p_value": "p"}
        labels |= {"sign_runs": "Runs", "peel": "Years left out", "residual": "Log residual"}
        for index in indices:
            suffix, of = (f"_{index}", f", {index}") if indices[1:] else ("", "")
            own = {f"q{suffix}": f"Catchability{of}", f"sigma{suffix}": f"SD of log errors{of}"}
            labels |= {name: label for name, label in own.items() if name not in drawn}
        unit = self.data.unit
        units = dict.fromkeys(
            ["biomass", "biomass_low", "biomass_high", "K", "B0", "bmsy", "next_biomass"], unit
        )
        units |= dict.fromkeys(["catch", "msy"], unit and f"{unit} per year") | {"fmsy": "per year"}
        return Contents(tables=tables, labels=labels, units=units, roles={"indices": indices})

    def run(self, job: Job) -> None:
        likelihood = self.likelihood(job.setup.data, job.setup.model)
        # Trial parameters overflow freely, and are rejected for it.
        with np.errstate(all="ignore"):
            try:
                assessment = Assessment(likelihood)
            except NoFit:
                raise Refusal(
                    "no parameters within the bounds give a finite biomass; widen `bounds`"
                ) from None
            write_assessment(job, assessment, self.bootstrap, self.seed, self.peels)

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        indices = contents.roles["indices"]
        panels = [
            {
                "kind": kind,
                "from": name,
                "where": {"index": index},
                "title": index * bool(indices[1:]),
            }
            for index in indices
            for kind in ("index_fit", "residuals")
        ]
        captions = {
            "biomass": "Estimated biomass, with its 95% bootstrap band.",
            "production": "The production curve, with each year's catch at that year's biomass. "
            "A catch above the curve shrinks the stock.",
            "kobe": "Status by year. At the lower right the stock is above Bmsy and fished below "
            "the rate for MSY.",
            "profile": "How much worse the fit gets as MSY moves from its estimate. The 95% "
            "interval is where the curve is below the line.",
            "retrospective": "Biomass as estimated with the last years left out.",
        }
        fit = {
            "panels": panels,
            "columns": 2,
            "caption": "The fit to each index, and its residuals.",
        }
        return {f"{name}-indices": fit} | {
            f"{name}-{kind}": {"kind": kind, "from": name, "caption": caption}
            for kind, caption in captions.items()
        }

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        captions = {
            "estimates": "Estimates. Intervals are from the profile likelihood, or for an index's "
            "catchability and errors the bootstrap. B/Bmsy and F/Fmsy are for the last year.",
            "shapes": "The fit of each production shape. A ΔAIC under 2 does not separate them.",
            "residuals": "Runs test. A p under 0.05 points to a pattern that the model misses.",
        }
        return {
            f"{name}-{table}": {"from": f"{name}.{table}", "caption": caption}
            for table, caption in captions.items()
        }
