"""An assessment's tables, and what must be said beside its numbers.

The assessment's arrays have a column per fit, so `[:, 0]` takes the best fit's series, and a band
is a pair of percentiles along the columns of the bootstrap fits.
"""

from typing import Any

import numpy as np
import pandas as pd

from harvestlab.analyses.fit import series
from harvestlab.analyses.fit.contents import LABELS
from harvestlab.entries.job import Job
from harvestlab.inference.production.assess import Assessment, mohn_rho
from harvestlab.inference.production.likelihood import Likelihood, Stock
from harvestlab.results.numbers import amount, show, span

_BAND = (0.025, 0.975)  # the central 95% of the bootstrap fits

# What earns a warning or a caveat.
_DOUBTFUL_SHARE = 0.05  # of the bootstrap fits; as many as lie outside the band
_RIVAL_GAP = 0.05  # of the estimate; another optimum nearer than this tells the same story
_AIC_GAP = 2  # models closer than this have like support (Burnham and Anderson 2002)


def write_assessment(job: Job, assessment: Assessment, draws: int, seed: int, peels: int) -> None:
    likelihood = assessment.likelihood
    resampled, doubtful = assessment.bootstrap(draws, seed) if draws else (None, 0)
    if doubtful > _DOUBTFUL_SHARE * draws:
        job.warn(
            f"{doubtful:,} of {draws:,} bootstrap fits ran to a bound or did not converge, so the "
            "bands, and any projection, depend on where the search stops."
        )
    peeled, shapes = assessment.retrospective(peels), pd.DataFrame(assessment.shapes())
    shapes["delta_aic"] = shapes["aic"] - shapes["aic"].min()
    rows = _profiled(job, assessment)
    sound = all(row["identified"] for row in rows if row["quantity"] in likelihood.free)
    rows += _of_indices(job, assessment, resampled, sound)
    own = shapes[shapes["production"] == likelihood.production.name].iloc[0]
    statistics = {"nll": own["nll"], "aic": own["aic"], "mohn_rho": mohn_rho(peeled, "biomass")}
    statistics |= {f"mohn_rho_{name}": mohn_rho(peeled, name) for name in ("b_bmsy", "f_fmsy")}
    rows += [
        _row(name, value, identified=not assessment.at_bounds) for name, value in statistics.items()
    ]
    job.write("estimates", pd.DataFrame(rows))
    job.write("shapes", shapes)

    bands = assessment.series(resampled) if resampled else {}
    peeled = [{name: values[:, 0] for name, values in found.items()} for found in peeled]
    series.write_series(
        job, peeled[0], {name: np.quantile(x, _BAND, axis=1) for name, x in bands.items()}
    )
    series.write_retrospective(job, peeled)
    best = assessment.found.values
    biomass = series.CURVE_SHARES * likelihood.production.capacity(best)
    growth = likelihood.production.growth(biomass, best)
    job.write("production", {"biomass": biomass, "production": growth})
    series.check_capacity(job, growth)
    for name, profile in assessment.profiles.items():
        job.write(
            "profiles",
            pd.DataFrame(profile.curve, columns=["value", "excess"]).assign(quantity=name),
        )
    if resampled:
        table = pd.DataFrame(resampled.values | likelihood.quantities(resampled))
        job.write("draws", table.assign(draw=np.arange(draws), next_biomass=resampled.biomass[-1]))
    _conclude(job, {row["quantity"]: row for row in rows}, shapes, own["delta_aic"])
    _assumptions(job, likelihood)


def _row(
    name: str, value: float, ends: Any = (np.nan, np.nan), caveat: str = "", identified: bool = True
) -> dict[str, Any]:
    return {
        "quantity": name,
        "value": value,
        "low": ends[0],
        "high": ends[1],
        "identified": identified and not caveat,
        "caveat": caveat,
    }


def _profiled(job: Job, assessment: Assessment) -> list[dict[str, Any]]:
    shared = []
    if names := ", ".join(assessment.at_bounds):
        shared.append(f"{names} at a bound")
        job.warn(f"Not identified: the best fit has {names} at a bound of the search.")
    if assessment.fished_out:
        shared.append("stock fished out")
        job.warn("Not identified: in the best fit the catches exhaust the stock.")
    if not assessment.fits.converged[0]:
        shared.append("not converged")
        job.warn("The search for the best fit did not converge.")
    rivals, rows = assessment.rivals(), []
    for name, value in assessment.estimates.items():
        if (profile := assessment.profiles.get(name)) is None:
            rows.append(
                _row(name, value) | {"caveat": "fixed" * (name in assessment.likelihood.fixed)}
            )
            continue
        caveats, (low, high) = list(shared), profile.ends
        if np.isnan(low) or np.isnan(high):
            sides = [side for side, end in (("lower", low), ("upper", high)) if np.isnan(end)]
            caveats.append(f"no {' or '.join(sides)} limit")
        elif profile.bounded:
            caveats.append("interval cut by `bounds`")
        if (others := rivals[name][np.abs(rivals[name] - value) > _RIVAL_GAP * abs(value)]).size:
            caveats.append(f"rival optimum at {show(others[0])}")
            low, high = np.minimum(low, others.min()), np.maximum(high, others.max())
        rows.append(_row(name, value, (low, high), "; ".join(caveats)))
    if doubted := [
        LABELS.get(row["quantity"], row["quantity"]) for row in rows if not row["identified"]
    ]:
        job.warn(f"The data do not identify: {', '.join(doubted)}. The table says why for each.")
    return rows


def _of_indices(
    job: Job, assessment: Assessment, resampled: Stock | None, sound: bool
) -> list[dict[str, Any]]:
    """Write the fit to each index, and return the rows of its q and sigma."""
    likelihood, found, names = (
        assessment.likelihood,
        assessment.found,
        list(job.setup.data["indices"]),
    )
    rows, checks = [], []
    for index, name in enumerate(names):
        residuals = found.residuals[likelihood.observed[0] == index, 0]
        fitted = likelihood.fitted(found, index)[:, 0]
        series.write_index(job, name, likelihood.indices[index, : len(fitted)], fitted)
        checks.append(series.runs_of(job, name, residuals))
        if len(residuals) <= len(likelihood.free) + 1:
            job.warn(
                f"{name} has so few points that the fit can match it exactly and overweight it."
            )
        suffix = f"_{name}" if names[1:] else ""
        for quantity, of in (("q", lambda x: np.exp(x.log_q)), ("sigma", lambda x: x.sigma)):
            ends = np.quantile(of(resampled)[index], _BAND) if resampled else (np.nan, np.nan)
            caveat = "follows the biomass" if quantity == "q" and not sound else ""
            rows.append(_row(quantity + suffix, of(found)[index, 0], ends, caveat))
    job.write("residuals", pd.DataFrame(checks))
    return rows


def _conclude(
    job: Job, rows: dict[str, dict[str, Any]], shapes: pd.DataFrame, behind: float
) -> None:
    def quoted(name: str) -> str:
        row, unit = rows[name], job.setup.contents.units.get(name, "")
        value = amount(row["value"], unit, 3)
        if not row["identified"]:
            return f"{value} (not identified: {row['caveat']})"
        interval = f" (95%: {span(row['low'], row['high'], unit, 3)})"
        return value + ("" if np.isnan(row["low"]) else interval)

    data = job.setup.data
    job.finding(
        f"The MSY is {quoted('msy')}. In {data['years'][-1]} the biomass was {quoted('b_bmsy')} "
        f"times Bmsy, and the harvest rate {quoted('f_fmsy')} times that at MSY."
    )
    series.check_drift(job, rows["mohn_rho"]["value"], "biomass")
    if behind > _AIC_GAP:
        best = shapes.loc[shapes["aic"].idxmin()]
        job.warn(
            f"The {best['production'].title()} shape fits better by {show(behind, 2)} in AIC, "
            f"with an MSY of {amount(best['msy'], job.setup.contents.units['msy'], 3)}."
        )


def _assumptions(job: Job, likelihood: Likelihood) -> None:
    start = "fixed" if likelihood.start else "at capacity"
    start = "estimated" if likelihood.start in likelihood.free else start
    dynamics = "continuous" if likelihood.substeps else "annual"
    when = "its time of year" if np.any(likelihood.timing) else "the start of the year"
    job.finding(
        f"Assumptions: {likelihood.production.name.title()} production with {dynamics} dynamics "
        f"and the first biomass {start}; no process error, so the stock follows the model exactly; "
        f"catches known without error; each index proportional to the biomass at {when}, with "
        "constant catchability and independent lognormal errors; no priors. The status rests on "
        "these, and a model with process error can differ a lot."
    )
