"""The model that `method: bayes` samples: the study's priors, with defaults for the rest."""

from dataclasses import replace
from typing import Any

import numpy as np

from harvestlab.analyses.fit.keys import FitKeys
from harvestlab.inference.production import default_priors
from harvestlab.inference.production.production import OwnProduction, Production
from harvestlab.inference.production.state_space import StateSpace
from harvestlab.inference.sampling.priors import Prior
from harvestlab.results.numbers import show
from harvestlab.study.distributions import Distribution
from harvestlab.study.scope import Scope

_SUBSTEPS = 4  # of RK4 in a year of continuous dynamics; its error is far below the process's


def index_endings(indices: list[str], production: Production) -> tuple[str, ...]:
    """What follows `q` and `sigma` for each index. A model's own `q` keeps the plain name."""
    plain = len(indices) == 1 and not {"q", "sigma"} & {*production.parameters}
    return ("",) if plain else tuple(f"_{name}" for name in indices)


def state_space(fit: FitKeys, production: Production, data: dict[str, Any]) -> StateSpace:
    catch, names = np.array(data["catch"], dtype=float), list(data["indices"])
    indices = np.array(list(data["indices"].values()), dtype=float)
    endings, continuous = index_endings(names, production), fit.dynamics == "continuous"
    defaults: dict[str, Prior | None] = {
        **default_priors.production_priors(production, catch, continuous)
    }
    if fit.start == "B0":
        defaults["B0"] = default_priors.first_biomass(catch)
    elif fit.start:
        defaults["depletion"] = default_priors.DEPLETION
    defaults["process_sd"] = default_priors.PROCESS_SD
    defaults |= {f"sigma{ending}": default_priors.SIGMA for ending in endings}
    defaults |= {f"q{ending}": None for ending in endings}
    priors, fixed = {}, {} if fit.start else {"depletion": 1.0}
    for name, default in defaults.items():
        key = key_for(name, fit, production)
        if key in fit.parameters:
            fixed[name] = fit.parameters[key]
        elif prior := _prior(name, key, default, fit, production):
            priors[name] = prior
    none = [0.0] * indices.shape[1]
    errors = np.array([data["errors"].get(name, none) for name in names], dtype=float)
    timing = np.array([data["timing"].get(name, 0.0) for name in names])
    substeps = _SUBSTEPS * continuous
    return StateSpace(production, catch, indices, errors, timing, endings, substeps, priors, fixed)


def key_for(name: str, fit: FitKeys, production: Production) -> str:
    """A quantity's key in the study: `sigma` serves each index that has no line of its own."""
    general = name.partition("_")[0]
    shared = general in ("q", "sigma") and not {name, general} & {*production.parameters}
    return general if shared and name not in fit.named else name


def _prior(
    name: str, key: str, default: Prior | None, fit: FitKeys, production: Production
) -> Prior | None:
    prior = default
    if written := fit.priors.get(key):
        prior = Prior(written.family, tuple(written.arguments), *_range(name, production))
    if key not in fit.bounds:
        return prior
    low, high = fit.bounds[key]
    # Bounds alone say nothing of where in them a value lies, if the default cannot cover them.
    if prior is None or (prior is default and (low < 0 <= prior.low or prior.sign < 0)):
        return Prior("uniform", (low, high))
    floor, ceiling = _range(name, production)
    return replace(prior, low=max(low, floor), high=min(high, ceiling))


def _range(name: str, production: Production) -> tuple[float, float]:
    """The values that have a meaning."""
    if name not in production.parameters:
        return default_priors.SD_RANGE if _is_sd(name) else (0, np.inf)
    if isinstance(production, OwnProduction):
        return -np.inf, np.inf
    return -1 if name == "p" else 0, np.inf


def _is_sd(name: str) -> bool:
    return name == "process_sd" or name.partition("_")[0] == "sigma"


def check_priors(fit: FitKeys, model: StateSpace, scope: Scope) -> None:
    production = model.production
    for key, written in fit.priors.items():
        place = scope.at("priors", key)
        if written.precision_gamma and not _is_sd(key):
            place.refuse("`precision_gamma` is for `process_sd` and `sigma`; try `lognormal`")
        elif written.family in ("normal", "lognormal") and not written.arguments[1]:
            place.refuse(f"a prior needs an sd above 0; to fix `{key}`, put it under `parameters`")
    for name, prior in model.priors.items():
        key = key_for(name, fit, production)
        spread = prior.family not in ("normal", "lognormal") or prior.arguments[1]
        if spread and not prior.possible:
            scope.at("priors" if key in fit.priors else "bounds", key).refuse(
                f"the prior of `{name}` ({prior_words(prior)}) gives no weight to the values it "
                "may take; check its units, and any `bounds`"
            )
    for index, ending in enumerate(model.endings):
        errors = model.errors[index, ~np.isnan(model.indices[index])]
        if model.fixed.get(f"sigma{ending}") == 0 and not errors.all():
            scope.at("parameters").refuse(
                f"`sigma{ending}` can be 0 only if `errors` gives each year an sd above 0"
            )


def prior_words(prior: Prior) -> str:
    rounded = [float(f"{value:.4g}") for value in prior.arguments]
    words = Distribution.model_construct(None, **{prior.family: rounded}).words
    cuts = [
        f"{side} {show(end)}"
        for side, end in (("above", prior.low), ("below", prior.high))
        if np.isfinite(end) and end not in (0, *default_priors.SD_RANGE)
    ]
    return ", ".join(["negative, " * (prior.sign < 0) + words, *cuts])
