"""The tables of a likelihood fit.

The assessment's arrays have a column per fit, so `[:, 0]` takes the best fit's series, and a band
is a pair of percentiles along the columns of the bootstrap fits.
"""

import numpy as np
import pandas as pd

from harvestlab.analyses.common import estimates
from harvestlab.analyses.common.estimates import Row
from harvestlab.analyses.fit import series
from harvestlab.analyses.fit.conclusions import conclude
from harvestlab.analyses.fit.contents import LABELS
from harvestlab.entries.job import Job
from harvestlab.inference.production.assess import Assessment, mohn_rho
from harvestlab.inference.production.likelihood import Stock
from harvestlab.results.draws import INTERVAL

_FOR_A_SHORT_INDEX = "Write `method: bayes`, add years to it, or leave it out of `index`."


def write_assessment(job: Job, assessment: Assessment, draws: int, seed: int, peels: int) -> None:
    likelihood, indices = assessment.likelihood, list(job.setup.data["indices"])
    shared = estimates.shared_caveats(job, assessment, indices, _FOR_A_SHORT_INDEX)
    if assessment.fished_out:
        shared.append("stock fished out")
        job.warn("Not identified: in the best fit the catches exhaust the stock.")
    rows = estimates.profiled_rows(assessment, shared)
    estimates.warn_of_unidentified(job, rows, LABELS)
    resampled = estimates.resample(job, assessment, draws, seed)
    sound = all(row["identified"] for row in rows if row["quantity"] in likelihood.free)
    rows += _of_indices(job, assessment, resampled, sound)
    peeled, shapes = assessment.retrospective(peels), pd.DataFrame(assessment.shapes())
    drift = {"mohn_rho": mohn_rho(peeled, "biomass")}
    drift |= {f"mohn_rho_{name}": mohn_rho(peeled, name) for name in ("b_bmsy", "f_fmsy")}
    rows += estimates.statistic_rows(assessment, drift)
    job.write("estimates", pd.DataFrame(rows))
    job.write("shapes", shapes.assign(delta_aic=shapes["aic"] - shapes["aic"].min()))
    estimates.write_profiles(job, assessment)

    bands = assessment.series(resampled) if resampled else {}
    peeled = [{name: values[:, 0] for name, values in found.items()} for found in peeled]
    series.write_series(
        job, peeled[0], {name: np.quantile(x, INTERVAL, axis=1) for name, x in bands.items()}
    )
    series.write_retrospective(job, peeled)
    best = assessment.found.values
    biomass = series.CURVE_SHARES * likelihood.production.capacity(best)
    growth = likelihood.production.growth(biomass, best)
    job.write("production", {"biomass": biomass, "production": growth})
    series.check_capacity(job, growth)
    if resampled:
        table = pd.DataFrame(resampled.values | likelihood.quantities(resampled))
        job.write("draws", table.assign(draw=np.arange(draws), next_biomass=resampled.biomass[-1]))
    series.check_drift(job, drift["mohn_rho"], "biomass")
    conclude(job, assessment, {row["quantity"]: row for row in rows}, shared, shapes)


def _of_indices(
    job: Job, assessment: Assessment, resampled: Stock | None, sound: bool
) -> list[Row]:
    """Write the fit to each index, and return the rows of its q and sigma."""
    likelihood, found = assessment.likelihood, assessment.found
    names, rows, checks = list(job.setup.data["indices"]), [], []
    for index, name in enumerate(names):
        fitted = likelihood.fitted(found, index)[:, 0]
        series.write_index(job, name, likelihood.indices[index, : len(fitted)], fitted)
        checks.append(series.runs_of(job, name, found.residuals[likelihood.groups == index, 0]))
        suffix = f"_{name}" if names[1:] else ""
        ends = (
            np.quantile(np.exp(resampled.log_q[index]), INTERVAL) if resampled else (np.nan, np.nan)
        )
        caveat = "" if sound else "follows the biomass"
        rows += [
            estimates.estimate_row(f"q{suffix}", np.exp(found.log_q[index, 0]), ends, caveat),
            estimates.sigma_row(f"sigma{suffix}", assessment, resampled, names, index),
        ]
    job.write("residuals", pd.DataFrame(checks))
    return rows
