"""`fit`: a surplus-production model fitted to catches and abundance indices.

The methods, in `inference.production`, are the state-space model of Meyer and Millar (1999) and
the observation-error fit of Polacheck, Hilborn and Punt (1993). Each is given a catch for each
year, and the indices with a row each and a column per year.
"""

from typing import Any

import numpy as np

from harvestlab.analyses.fit import defaults
from harvestlab.analyses.fit.advice import write_advice
from harvestlab.analyses.fit.bayes import write_posterior
from harvestlab.analyses.fit.checklist import write_checklist
from harvestlab.analyses.fit.contents import BAYES_LABELS, LABELS, fit_contents
from harvestlab.analyses.fit.keys import FitKeys
from harvestlab.analyses.fit.priors import check_priors, index_endings, state_space
from harvestlab.analyses.fit.tables import write_assessment
from harvestlab.analyses.fit.truth import read_truth
from harvestlab.entries.base import Sibling
from harvestlab.entries.job import Job
from harvestlab.entries.on_model import without_words
from harvestlab.entries.setup import Setup
from harvestlab.inference.estimation.estimate import NoFit
from harvestlab.inference.production.assess import Assessment
from harvestlab.inference.production.likelihood import Likelihood
from harvestlab.results.catalogue import Contents
from harvestlab.study.faults import Refusal
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope, Unusable
from harvestlab.study.sheets import DataError

_FIRST_SUBSTEPS = 2  # steps in a year of continuous dynamics; the assessment doubles them as needed


class Fit(FitKeys):
    TABLES = (
        "estimates", "series", "indices", "production", "profiles", "shapes", "residuals",
        "retrospective", "draws", "priors", "densities", "advice", "checklist", "truth",
    )  # fmt: skip

    def method_words(self, contents: Contents) -> list[str]:
        shape = f"{(self.production or '').title()} production, {self.dynamics} dynamics"
        refits = [f"{self.bootstrap:,} bootstrap refits"] * bool(self.bootstrap)
        spread = ["Bayesian, with process error"] if self.bayesian else refits
        return [shape] * bool(self.production) + spread

    def prepare(self, scope: Scope, sibling: Sibling) -> Setup:
        before = len(scope.document.faults)
        model = self._own_model(scope) if self.model else None
        data = self._read(scope)
        production, indices = self.shape(model), list(data["indices"])
        endings = index_endings(indices, production)
        self._check_names(model, endings, scope)
        if len(scope.document.faults) > before:
            raise Unusable
        if self.bayesian:
            space = state_space(self, production, data)
            check_priors(self, space, scope)
            drawn = [*production.parameters, *filter(None, [self.start])]
        else:
            likelihood = self.likelihood(data, model)
            self._check_likelihood(likelihood, data, scope)
            drawn = [*production.parameters, *likelihood.free]
            endings = tuple(f"_{index}" * bool(indices[1:]) for index in indices)
        contents = fit_contents(self, drawn, dict(zip(indices, endings, strict=True)))
        contents.roles["errors"] = bool(data["errors"])
        contents.roles["priors"] = ["msy", *space.priors] if self.bayesian else []
        return Setup(contents=contents, model=model, data=data)

    def _read(self, scope: Scope) -> dict[str, Any]:
        place = scope.at("data", "file")
        file = place.file(self.data.file)
        index_file, error_file = (
            scope.at("data", key).file(path) if (path := getattr(self.data, key)) else None
            for key in ("index_file", "error_file")
        )
        try:
            data = self.data.read(file, index_file, error_file)
            if self.truth:
                place = scope.at("truth")
                data["truth"], notes = read_truth(place.file(self.truth), data["years"])
                data["notes"] += notes
        except DataError as error:
            raise place.give_up(str(error)) from None
        return data

    def _check_names(self, model: ModelSpec | None, endings: tuple[str, ...], scope: Scope) -> None:
        own = list(model.parameters) if model else self.shape(None).parameters
        names = [*own, "B0", "depletion"]
        if self.bayesian:
            names += ["process_sd", *(x + end for end in ("", *endings) for x in ("sigma", "q"))]
        elif self.priors:
            raise scope.at("priors").give_up("`priors` need `method: bayes`; add that line")
        for key in ("parameters", "bounds", "priors"):
            for name, given in getattr(self, key).items():
                place = scope.at(key, name)
                place.known("parameter", name, list(dict.fromkeys(names)))
                if key != "parameters" and name in self.parameters:
                    place.refuse(f"`{name}` is fixed under `parameters`; keep one of the two")
                if key == "priors" or (model and name in own):
                    continue
                least, may_vanish = -1 if name == "p" else 0, name.startswith("sigma")
                if np.min(given) < least or (np.max(given) == least and not may_vanish):
                    place.refuse(f"`{name}` must be above {least}")
        if {"B0", "depletion"} <= self.named:
            scope.refuse("set the first biomass by `B0` or by `depletion`, not both")

    def _check_likelihood(self, likelihood: Likelihood, data: dict[str, Any], scope: Scope) -> None:
        needed = likelihood.parameter_count
        if (points := len(likelihood.observations)) <= needed:
            scope.at("data", "file").refuse(
                f"{points} index values cannot determine {needed} parameters; add years"
            )
        if data["errors"]:
            scope.at("data").refuse(
                "the likelihood fit estimates one error for each index, and cannot use known "
                "ones; write `method: bayes`, or remove `errors` and `error_file`"
            )
        if not likelihood.free:
            scope.at("parameters").refuse("every parameter is fixed; leave one to be estimated")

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
        taken = {*LABELS, "draw", "next_biomass", *(BAYES_LABELS if self.bayesian else ())}
        for name in set(model.parameters) & taken:
            place.refuse(f"`{name}` would collide with a result; rename it, say to `{name}_`")
        return without_words(model)

    def likelihood(self, data: dict[str, Any], model: ModelSpec | None) -> Likelihood:
        return Likelihood(
            self.shape(model),
            np.array(data["catch"]),
            np.array(list(data["indices"].values()), dtype=float),
            substeps=_FIRST_SUBSTEPS if self.dynamics == "continuous" else 0,
            start=self.start,
            fixed=self.parameters,
            user_bounds={name: (low, high) for name, (low, high) in self.bounds.items()},
            timing=np.array([data["timing"].get(name, 0.0) for name in data["indices"]]),
        )

    @np.errstate(all="ignore")  # trial parameters overflow freely, and are rejected for it
    def run(self, job: Job) -> None:
        data, production = job.setup.data, self.shape(job.setup.model)
        job.keep("estimates", "residuals", "draws")
        stopped = None
        if self.bayesian:
            write_posterior(job, self, state_space(self, production, data))
        else:
            try:
                assessment = Assessment(self.likelihood(data, job.setup.model))
            except NoFit:
                raise Refusal(
                    "no parameters within the bounds give a finite biomass; widen `bounds`"
                ) from None
            write_assessment(job, assessment, self.bootstrap, self.seed, self.peels)
            stopped = _stopped(assessment)
        write_advice(job, write_checklist(job, production, self.parameters, stopped), self.bayesian)
        if self.truth:
            truth = {name: np.array(x, dtype=float) for name, x in data["truth"].items()}
            job.write("truth", truth | {"year": data["years"]})
        for note in data["notes"]:
            job.warn(note)
        if data["unused"]:
            job.method(f"Columns of the data that were not used: {', '.join(data['unused'])}.")

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        return defaults.default_figures(name, contents)

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        return defaults.default_tables(name, contents)


def _stopped(assessment: Assessment) -> str:
    """What keeps the best fit from being a true optimum, if anything."""
    faults = [
        f"{', '.join(assessment.at_bounds)} at a bound" * bool(assessment.at_bounds),
        "stock fished out" * assessment.fished_out,
        "the search did not converge" * (not assessment.fits.converged[0]),
    ]
    return "; ".join(filter(None, faults))
