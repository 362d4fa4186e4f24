"""Each prior beside its posterior, as numbers and as densities."""

import numpy as np
import pandas as pd

from harvestlab.analyses.fit.keys import FitKeys
from harvestlab.analyses.fit.priors import key_for, prior_words
from harvestlab.entries.job import Job
from harvestlab.inference.production.posterior import Posterior
from harvestlab.inference.sampling.weights import quantiles
from harvestlab.results.draws import LEVELS
from harvestlab.results.numbers import show

_SHARES = (np.arange(1000) + 0.5) / 1000  # evenly spread draws make smooth densities
_DRAWN = (0.002, 0.998)  # the part of each density that is tabulated
_GRID_POINTS = 80
_BANDWIDTH = 0.15  # of the interquartile range
_SURPRISE = (0.005, 0.995)  # a posterior median outside this part of its prior is a conflict


def write_priors(job: Job, fit: FitKeys, posterior: Posterior) -> None:
    model, rows = posterior.model, []
    for name in ("msy", *model.priors):
        prior_draws = posterior.before_data[name][np.isfinite(posterior.before_data[name])]
        after = quantiles(posterior.quantities[name], posterior.weights, tuple(_SHARES))
        if not prior_draws.size:  # the priors all but rule out a stock with an MSY
            continue
        if np.ptp(after) and not posterior.is_constant(name):
            job.write("densities", _densities(prior_draws, after).assign(quantity=name))
        given = key_for(name, fit, model.production) in fit.priors
        words = prior_words(model.priors[name]) if name in model.priors else "from the others"
        middle, low, high = np.quantile(prior_draws, LEVELS)
        rows.append(
            {"quantity": name, "prior": words, "default": not given and name in model.priors}
            | {"value": middle, "low": low, "high": high}
            | {"overlap": posterior.overlap(name)}
        )
        low, high = np.quantile(prior_draws, _SURPRISE)
        if name in model.priors and not low <= (median := np.median(after)) <= high:
            job.warn(
                f"The data put `{name}` at {show(median, 3)}, outside 99% of its "
                f"{'' if given else 'default '}prior ({words}). The estimate is a compromise "
                "between the two: check the prior, and whether the model suits these data."
            )
    job.write("priors", pd.DataFrame(rows))


def _densities(prior: np.ndarray, posterior: np.ndarray) -> pd.DataFrame:
    """Gaussian kernel densities: of the logarithm, if the quantity is positive."""
    logged = bool(min(prior.min(), posterior.min()) > 0)
    both = {"prior": prior, "posterior": posterior}
    both = {name: np.log(draws) if logged else draws for name, draws in both.items()}
    starts, ends = np.transpose([np.quantile(draws, _DRAWN) for draws in both.values()])
    grid = np.unique(np.linspace(starts, ends, _GRID_POINTS))
    table = {"value": np.exp(grid) if logged else grid, "logged": logged}
    for name, draws in both.items():
        width = _BANDWIDTH * (np.ptp(np.quantile(draws, (0.25, 0.75))) or np.ptp(grid))
        centres = np.quantile(draws, _SHARES)
        kernels = np.exp(-0.5 * ((grid[:, None] - centres) / width) ** 2)
        table[name] = kernels.mean(axis=1) / (width * np.sqrt(2 * np.pi))
    return pd.DataFrame(table)
