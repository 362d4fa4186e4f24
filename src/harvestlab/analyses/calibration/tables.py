"""The tables of a calibration."""

import numpy as np
import pandas as pd

from harvestlab.analyses.calibration import words
from harvestlab.analyses.calibration.keys import CalibrationKeys
from harvestlab.analyses.common import estimates
from harvestlab.entries.job import Job
from harvestlab.inference.calibration.likelihood import Likelihood
from harvestlab.inference.calibration.search import Search
from harvestlab.inference.estimation.estimate import Estimate
from harvestlab.inference.estimation.problem import Evaluation
from harvestlab.results.draws import INTERVAL

_CURVE_POINTS = (200, 2000)  # the fewest and the most
_POINTS_PER_TIME = 5  # of the data, so that a curve with many cycles is smooth
_BAND_DRAWS = 1000  # are enough for a band


def write_calibration(job: Job, keys: CalibrationKeys, found: Search) -> None:
    likelihood, columns = found.likelihood, list(keys.observed)
    estimate = Estimate(likelihood, found.fits)
    rows = words.judged_rows(job, keys, found, estimate)
    resampled = estimates.resample(job, estimate, keys.bootstrap, keys.seed)
    sigmas = list(keys.sigmas.values())
    others = [estimates.sigma_row(x, estimate, resampled, columns, i) for i, x in enumerate(sigmas)]
    statistics = estimates.statistic_rows(estimate, {})
    for row in statistics:
        row["identified"] &= found.confirmed and not found.held_back
    job.write("estimates", pd.DataFrame(rows + others + statistics))
    estimates.write_profiles(job, estimate)
    if resampled:
        draws = likelihood.quantities(resampled) | dict(zip(sigmas, resampled.sigma, strict=True))
        job.write("draws", pd.DataFrame(draws | {"draw": np.arange(keys.bootstrap)}))
    observations = pd.DataFrame(
        {name: values[likelihood.place] for name, values in likelihood.places.items()}
        | {
            "column": np.array(columns)[likelihood.column],
            "row": likelihood.row,
            "observed": likelihood.observed,
            "fitted": likelihood.fitted(estimate.found.values)[:, 0],
            "residual": estimate.found.residuals[:, 0],
        }
    )
    job.write("observations", observations)
    _write_curve(job, keys, likelihood, estimate.found, resampled)
    words.check_residuals(job, keys, observations)
    words.conclude(job, keys, found, rows)


def _write_curve(
    job: Job,
    keys: CalibrationKeys,
    likelihood: Likelihood,
    best: Evaluation,
    resampled: Evaluation | None,
) -> None:
    places = _curve_places(likelihood, list(keys.inputs))
    fitted = likelihood.predicted(best.values, places)[:, :, 0]
    low = high = np.full_like(fitted, np.nan)
    if resampled:
        values = {name: x[:_BAND_DRAWS] for name, x in resampled.values.items()}
        low, high = np.quantile(likelihood.predicted(values, places), INTERVAL, axis=2)
    for index, column in enumerate(keys.observed):
        own = {"column": column, "fitted": fitted[index], "low": low[index], "high": high[index]}
        job.write("curve", pd.DataFrame(places | own)[np.isfinite(fitted[index])])


def _curve_places(likelihood: Likelihood, names: list[str]) -> dict[str, np.ndarray]:
    """Along the time, or along the first given name with any others at their medians."""
    along, predictor = likelihood.places[names[0]], likelihood.predictor
    first, last = along.min(), along.max()
    if predictor.sampler and predictor.model.discrete:
        return {"t": np.arange(first, last + 1)}
    if predictor.sampler:
        count = np.clip(_POINTS_PER_TIME * len(along), *_CURVE_POINTS)
        return {"t": np.linspace(first, last, count + 1)}
    # A curve of recruits or of feeding is read from the origin, if the data come anywhere near it.
    grid = np.linspace(0 if 0 < first < last / 2 else first, last, _CURVE_POINTS[0] + 1)
    held = {name: np.full_like(grid, np.median(likelihood.places[name])) for name in names[1:]}
    return {names[0]: grid} | held
