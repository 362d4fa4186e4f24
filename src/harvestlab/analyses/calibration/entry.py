"""The entry: what it promises of its tables, and the problem that it hands to the search."""

import hashlib
import json
import math
from typing import Any

import numpy as np

from harvestlab.analyses.calibration.checks import check_names
from harvestlab.analyses.calibration.figures import default_figures
from harvestlab.analyses.calibration.keys import CalibrationKeys
from harvestlab.analyses.calibration.rows import read_rows
from harvestlab.analyses.calibration.tables import write_calibration
from harvestlab.entries.base import Sibling
from harvestlab.entries.job import Job
from harvestlab.entries.setup import Setup
from harvestlab.inference.calibration.likelihood import Likelihood
from harvestlab.inference.calibration.predictions import Predictor
from harvestlab.inference.calibration.search import search
from harvestlab.model.model import Model
from harvestlab.results.catalogue import Contents
from harvestlab.solvers.method import Span
from harvestlab.solvers.sampling import Sampler
from harvestlab.study.faults import Refusal
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

_MOST_STEPS = 100_000  # of a map, which the search takes some hundred thousand times
_LABELS = {
    "quantity": "Quantity",
    "value": "Value",
    "low": "95% from",
    "high": "to",
    "identified": "Identified",
    "caveat": "Caveat",
    "column": "Column",
    "row": "Row",
    "observed": "Observed",
    "fitted": "Fitted",
    "residual": "Residual",
    "excess": "Excess",
    "draw": "Draw",
    "nll": "Negative log-likelihood",
    "aic": "AIC",
}


class Calibration(CalibrationKeys):
    TABLES = ("estimates", "draws", "observations", "curve", "profiles")

    def ignores(self) -> list[str]:
        return [*self.estimate, *self.given]

    def check(self, model: ModelSpec, scope: Scope) -> None:
        check_names(self, model, scope)

    def layout(self, model: ModelSpec, settings: list[str]) -> dict[str, list[str]]:
        return {
            "estimates": ["quantity", "value", "low", "high", "identified", "caveat"],
            "draws": ["draw", *self.estimate, *self.derived, *self.sigmas.values()],
            "observations": ["column", "row", *self.inputs, "observed", "fitted", "residual"],
            "curve": ["column", *self.inputs, "fitted", "low", "high"],
            "profiles": ["quantity", "value", "excess"],
        }

    def describe(self, model: ModelSpec, contents: Contents) -> None:
        for name, total in model.totals.items():
            contents.labels[name], contents.units[name] = total.label or name, total.unit
        labels = _LABELS | {name: name for name in self.derived}
        for column, sigma in self.sigmas.items():
            logged = self.errors_of(column) == "lognormal"
            labels[sigma] = f"SD of {'log ' * logged}errors" + f", {column}" * (sigma != "sigma")
        for name, label in labels.items():
            contents.labels.setdefault(name, label)
        contents.roles.update(
            estimated={
                "parameters": [name for name in self.estimate if name not in model.equations],
                "starts": [name for name in self.estimate if name in model.equations],
            },
            derived=list(self.derived),
            observed=self.observed,
            inputs=self.inputs,
            through_time=bool(self.time),
            errors={column: self.errors_of(column) for column in self.observed},
            sigmas=self.sigmas,
        )

    def prepare(self, scope: Scope, sibling: Sibling) -> Setup:
        setup = super().prepare(scope, sibling)
        assert setup.model is not None
        setup.data.update(read_rows(self, setup.model.discrete, scope))
        if self.time:
            self._check_run(setup.model, _span(setup.data), scope)
        seen = {k: [x for x in own if x is not None] for k, own in setup.data["observed"].items()}
        points, needed = sum(map(len, seen.values())), len(self.estimate) + len(seen)
        if points <= needed:
            raise scope.at("data").give_up(
                f"{points} values cannot determine {needed} parameters, with a sigma for each "
                "column; add rows, or estimate fewer"
            )
        logged = [x for k, own in seen.items() if self.errors_of(k) == "lognormal" for x in own]
        sample = json.dumps(sorted(map(sorted, seen.values())))
        setup.contents.roles.update(
            model=self.model or next(iter(scope.models)),
            points=points,
            # With this added, `nll` is that of the values themselves, whatever the errors.
            log_jacobian=math.fsum(map(math.log, logged)),
            sample=hashlib.sha256(sample.encode()).hexdigest()[:16],  # equal for the same values
        )
        return setup

    def _check_run(self, model: ModelSpec, span: Span, scope: Scope) -> None:
        self.typical_run(model, *span).check(model, scope)
        if model.discrete and span.span > _MOST_STEPS:
            scope.at("time").refuse(f"makes over {_MOST_STEPS:,} steps; count the time in steps")

    def likelihood(self, model: Model, data: dict[str, Any]) -> Likelihood:
        places = {name: np.array(column) for name, column in data["inputs"].items()}
        order = (
            np.argsort(places["t"], kind="stable") if self.time else np.arange(len(data["rows"]))
        )
        place = np.arange(len(order))
        if self.time:
            places["t"], place = np.unique(places["t"], return_inverse=True)
        observed = np.array([data["observed"][name] for name in self.observed], dtype=float)
        column, rank = np.nonzero(np.isfinite(observed[:, order]))
        starts = dict.fromkeys(model.spec.totals, "0") | {
            k: str(x) for k, x in self.initial.items()
        }
        fixed = self.runs(model.spec).at(0)
        fixed = {name: value for name, value in fixed.items() if name not in self.ignores()}
        model = model.with_totals
        sampler = Sampler(model) if self.time else None
        return Likelihood(
            Predictor(model, list(self.observed.values()), fixed, starts, sampler),
            {name: (low, high) for name, (low, high) in self.estimate.items()},
            places,
            column,
            place[order[rank]],
            observed[column, order[rank]],
            np.array(data["rows"])[order[rank]],
            np.array([self.errors_of(name) == "lognormal" for name in self.observed]),
            self.derived,
        )

    @np.errstate(all="ignore")  # trial parameters overflow freely, and are rejected for it
    def run(self, job: Job) -> None:
        data = job.setup.data
        found = search(self.likelihood(job.model, data))
        if not np.isfinite(found.fits.cost[0]):
            positive = found.likelihood.lognormal.any()
            raise Refusal(
                "no values within the bounds give a finite prediction for every row"
                + ", above 0 as lognormal errors need" * bool(positive)
                + "; check `estimate`"
                + (" and the starts" if self.time else " and the given columns")
                + ", `exclude` rows where the model must give 0, or write `errors: normal`"
                * bool(positive)
            )
        write_calibration(job, self, found)
        if self.time:
            self.typical_run(job.model.spec, *_span(data)).warn_of_short_tables(job)
        for sentence in data["left_out"]:
            job.method(sentence)
        for note in data["notes"]:
            job.warn(note)

    def method_words(self, contents: Contents) -> list[str]:
        errors = " and ".join(dict.fromkeys(map(self.errors_of, self.observed)))
        refits = [f"{self.bootstrap:,} bootstrap refits"] * bool(self.bootstrap)
        return [f"maximum likelihood with {errors} errors", *refits]

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        return default_figures(name, self)

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        caption = (
            "Estimates. Intervals are from the profile likelihood, or for the errors the bootstrap."
            + " A state stands for its first value." * bool(contents.roles["estimated"]["starts"])
        )
        return {f"{name}-estimates": {"from": f"{name}.estimates", "caption": caption}}


def _span(data: dict[str, Any]) -> Span:
    return Span(min(data["inputs"]["t"]), max(data["inputs"]["t"]))
