"""A production model's estimate, and the checks on it.

The checks are the retrospective statistic of Mohn (1999), averaged over the peels, and the AIC of
each production shape (Akaike 1974). Series have a row per year and a column per fit, even where
there is one.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from harvestlab.inference.estimation.estimate import Estimate, NoFit, is_hopeless, overfitted
from harvestlab.inference.estimation.optimise import Fits, search, search_again
from harvestlab.inference.production.likelihood import Likelihood, Stock
from harvestlab.inference.production.production import SHAPES, Production, status

# Continuous dynamics double their steps in a year until the biomass stops changing.
_SUBSTEP_TOLERANCE = 1e-4  # relative, and far below the error of an index
_MOST_SUBSTEPS = 64  # bounds the time that a fit takes
_CARRIED = 20  # of the best fits, as starts for the finer steps

# Searches after the first have fewer random starts, to save time.
_PEEL_STARTS = 16  # beside the optimum for all the years
_SHAPE_STARTS = 40  # more, since another shape has no optimum to start from

_CONTAINED = {"schaefer": 1.0, "fox": 0.0}  # the p at which Pella-Tomlinson is each of these
_EXHAUSTED = 1e-4  # of the greatest biomass; a stock that ends below it counts as fished out


class Assessment(Estimate[Stock]):
    def __init__(self, likelihood: Likelihood) -> None:
        fits = search(likelihood)
        while True:
            while finer := _finer(likelihood, fits):
                likelihood, fits = finer, search_again(finer, fits.points[:, :_CARRIED])
            self._estimate(likelihood, fits)
            fits = self.fits  # a profile may have found a better fit, which needs shorter steps
            if not _finer(likelihood, fits):
                break

    def _estimate(self, likelihood: Likelihood, fits: Fits) -> None:
        self.likelihood = likelihood
        self._optima: dict[str, np.ndarray] = {}  # the best point under each shape
        if likelihood.production.name == "pella-tomlinson":
            # It must do as well as the shapes that it contains would do as the main fit.
            for name in _CONTAINED:
                if (simpler := self._as_shape(name)).free:
                    with suppress(NoFit):
                        self._optima[name] = Estimate(simpler).best
            known = np.hstack([fits.points, self._contained(likelihood)])
            fits = search_again(likelihood, known)
        super().__init__(likelihood, fits)
        self._optima[likelihood.production.name] = self.best

    @property
    def fished_out(self) -> bool:
        return bool(
            self.found.penalty[0] > 0
            or self.found.biomass[-1, 0] < _EXHAUSTED * self.found.biomass.max()
        )

    def series(self, found: Stock, likelihood: Likelihood | None = None) -> dict[str, np.ndarray]:
        """A row per year and a column per fit."""
        likelihood = likelihood or self.likelihood
        reference, biomass = likelihood.quantities(found), found.biomass[:-1]
        return {"biomass": biomass, **status(biomass, likelihood.catch[:, None], reference)}

    def retrospective(self, peels: int) -> list[dict[str, np.ndarray]]:
        """The series of the whole fit, then of fits without the last one, two, ... years."""
        found = [self.series(self.found)]
        for peel in range(1, peels + 1):
            if (shorter := self.likelihood.without_last(peel)) is None:
                break
            best = search(shorter, _PEEL_STARTS, self.best, self.refit_iterations).points[:, :1]
            found.append(self.series(shorter.evaluate(best), shorter))
        return found

    def _as_shape(self, name: str) -> Likelihood:
        own = self.likelihood
        if name == own.production.name:
            return own
        production = Production(name)
        shared = [own.start, *(production.parameters if own.production.name in SHAPES else ())]
        return replace(
            own,
            production=production,
            fixed={key: value for key, value in own.fixed.items() if key in shared},
            user_bounds={key: value for key, value in own.user_bounds.items() if key in shared},
        )

    def _contained(self, general: Likelihood) -> np.ndarray:
        """The best Schaefer and Fox fits found so far, as points of Pella and Tomlinson's shape."""
        points = [
            general.points(self._as_shape(name).values(self._optima[name]) | {"p": np.array([p])})
            for name, p in _CONTAINED.items()
            if name in self._optima
        ]
        return np.hstack([np.empty((len(general.free), 0)), *points])

    def shapes(self) -> list[dict[str, Any]]:
        """The same data under each production shape."""
        rows = []
        for name in dict.fromkeys([*SHAPES, self.likelihood.production.name]):
            likelihood = self._as_shape(name)
            if name not in self._optima:
                known = None if name in _CONTAINED else self._contained(likelihood)
                self._optima[name] = search(likelihood, _SHAPE_STARTS, known).points[:, :1]
            best = self._optima[name]
            found = likelihood.evaluate(best)
            count = likelihood.parameter_count
            rows.append(
                {
                    "production": name,
                    "parameters": count,
                    "nll": found.nll[0],
                    "aic": 2 * found.nll[0] + 2 * count,
                    "msy": likelihood.quantities(found)["msy"][0],
                    "at_bound": bool(likelihood.at_bounds(best).any()),
                    "overfitted": bool(overfitted(likelihood, best)),
                }
            )
        return rows


def _finer(likelihood: Likelihood, fits: Fits) -> Likelihood | None:
    """The same with steps of half the length, if they change the best fit's biomass."""
    if not 0 < likelihood.substeps < _MOST_SUBSTEPS or is_hopeless(likelihood, fits):
        return None
    finer = replace(likelihood, substeps=2 * likelihood.substeps)
    coarse, fine = (x.evaluate(fits.points[:, :1]).biomass[:-1] for x in (likelihood, finer))
    return None if np.allclose(coarse, fine, rtol=_SUBSTEP_TOLERANCE, atol=0) else finer


def mohn_rho(peeled: list[dict[str, np.ndarray]], name: str) -> float:
    """The mean relative revision of each shorter fit's last value.

    A year with no catch has an F of zero in every fit, and is left out.
    """
    ends = [(fit[name][-1], peeled[0][name][len(fit[name]) - 1]) for fit in peeled[1:]]
    revisions = [own / whole - 1 for own, whole in ends if whole != 0]
    return float(np.mean(revisions or 0.0)) if ends else np.nan
