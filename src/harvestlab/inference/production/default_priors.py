"""Priors for what a study leaves unsaid. They are wide, and scale with the catches."""

import numpy as np

from harvestlab.inference.production.production import OwnProduction, Production
from harvestlab.inference.sampling.priors import Prior

# Lognormals, as a median and the sd of the log.
_GROWTH = (0.2, 1.0)
_CAPACITY = (8, 1.25)  # times the largest catch
_DEPLETION = (0.6, 0.5)
_PROCESS_SD = (0.1, 0.4)
_SIGMA = (0.2, 0.5)
_FASTEST_ANNUAL = 1.5  # of r; past it, a yearly step explains any fall as an overshoot and a crash
_SHAPE = (0.5, 0.75)  # of p, a normal; it centres Bmsy between Fox's 37% of K and Schaefer's 50%

SD_RANGE = (1e-4, 10)  # of any log sd; a vague prior would reach numbers that overflow

DEPLETION = Prior("lognormal", _DEPLETION, low=0)
PROCESS_SD = Prior("lognormal", _PROCESS_SD, *SD_RANGE)
SIGMA = Prior("lognormal", _SIGMA, *SD_RANGE)


def first_biomass(catch: np.ndarray) -> Prior:
    median = _DEPLETION[0] * _CAPACITY[0] * float(catch.max())
    return Prior("lognormal", (median, _CAPACITY[1]), low=0)


def production_priors(
    production: Production, catch: np.ndarray, continuous: bool
) -> dict[str, Prior]:
    capacity = _CAPACITY[0] * float(catch.max())
    if isinstance(production, OwnProduction):
        return {
            name: Prior(
                "lognormal",
                (abs(value) or _GROWTH[0], _CAPACITY[1] if power else _GROWTH[1]),
                low=0,
                sign=-1 if value < 0 else 1,
            )
            for name, (value, power) in production.rescaled(capacity).items()
        }
    ranges = production.bounds((0, np.inf), continuous)
    priors = {
        "r": Prior("lognormal", _GROWTH, 0, ranges["r"][1] if continuous else _FASTEST_ANNUAL),
        "K": Prior("lognormal", (capacity, _CAPACITY[1]), low=0),
        "p": Prior("normal", _SHAPE, *ranges["p"]),
    }
    return {name: priors[name] for name in production.parameters}
