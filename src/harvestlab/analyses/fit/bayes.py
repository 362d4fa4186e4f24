"""The tables of a Bayesian assessment, and what must be said beside its numbers."""

import math

import numpy as np
import pandas as pd

from harvestlab.analyses.common.estimates import Row, estimate_row
from harvestlab.analyses.fit import series
from harvestlab.analyses.fit.conclusions import HEADLINE
from harvestlab.analyses.fit.contents import LABELS
from harvestlab.analyses.fit.keys import FitKeys
from harvestlab.analyses.fit.prior_tables import write_priors
from harvestlab.entries.job import Job
from harvestlab.inference.production.assess import mohn_rho
from harvestlab.inference.production.posterior import Posterior
from harvestlab.inference.production.state_space import StateSpace
from harvestlab.inference.sampling.importance import Impossible
from harvestlab.inference.sampling.weights import FEWEST_EFFECTIVE, LARGEST_K, quantiles
from harvestlab.results.draws import LEVELS
from harvestlab.results.numbers import amount, show, span
from harvestlab.study.faults import Refusal

MOSTLY_PRIOR = "mostly the prior's"

_EFFECTIVE_PER_DRAW = 4  # so that few rows of `draws` repeat
# Effective draws wanted, by the years of catch. The fewer put an interval's end right to about 1%,
# and a short series can afford the rest.
_YEARS, _WANTED = (25, 50), (48_000, 16_000)
_LARGEST_OVERLAP = 2 / 3  # of prior and posterior; data that just halve an interval leave this
_CURVE_DRAWS = 1000
_FEWEST_IN_PEEL = 200  # effective draws; a median from fewer is too rough for Mohn's rho

Rows = dict[str, Row]


def write_posterior(job: Job, fit: FitKeys, model: StateSpace) -> None:
    try:
        wanted = int(np.interp(len(model.catch), _YEARS, _WANTED))
        effective = max(wanted, _EFFECTIVE_PER_DRAW * fit.draws)
        posterior = Posterior.of(model, effective, fit.seed)
        peels = posterior.retrospective(fit.peels)
    except Impossible:
        raise Refusal(
            "no stock that the priors allow could have supplied these catches; check that the "
            "priors, `bounds` and `parameters` are in the units of the catches, and let the stock "
            "grow below its capacity"
        ) from None
    bands = {
        name: quantiles(values, posterior.weights, LEVELS)
        for name, values in posterior.series().items()
    }
    peeled = [{name: band[0] for name, band in bands.items()}]
    peeled += [{name: x.median(values) for name, values in x.series().items()} for x in peels]
    series.write_series(job, peeled[0], {name: band[1:] for name, band in bands.items()})
    series.write_retrospective(job, peeled)
    rows = _estimates(posterior, peeled)
    job.write("estimates", pd.DataFrame(rows.values()))
    _write_draws(job, posterior, fit.draws)
    _conclude(job, posterior, rows)
    write_priors(job, fit, posterior)
    _write_indices(job, posterior)
    _write_production(job, posterior)
    series.check_drift(job, rows["mohn_rho_b_bmsy"]["value"], "B/Bmsy")
    if rough := sum(peel.sample.effective < _FEWEST_IN_PEEL for peel in peels):
        job.warn(f"In {rough} of the retrospective's fits, few draws count, so it is rough.")
    start = "fixed" if fit.start in fit.parameters else "estimated"
    job.finding(
        f"Assumptions: {model.production.name.title()} production with {fit.dynamics} dynamics and "
        f"the first biomass {start if fit.start else 'near capacity'}; independent lognormal "
        "process error; catches known without error; each index proportional to the biomass at "
        f"{'its time of year' if model.timing.any() else 'the start of the year'}, with constant "
        "catchability and independent lognormal errors; and the priors. The status rests on these."
    )


def _estimates(posterior: Posterior, peeled: list[dict[str, np.ndarray]]) -> Rows:
    model, sample = posterior.model, posterior.sample
    names = [
        *model.production.parameters,
        *["depletion"] * ("depletion" in model.priors),
        *("B0", "msy", "bmsy", "fmsy", "b_bmsy", "f_fmsy", "process_sd"),
        *(name + ending for ending in model.endings for name in ("q", "sigma")),
    ]
    unsound = "" if sample.sound else "the sampler did not converge"
    rows = {}
    for name in names:
        value, *ends = quantiles(posterior.quantities[name], posterior.weights, LEVELS)
        caveat = unsound or MOSTLY_PRIOR * (posterior.overlap(name) > _LARGEST_OVERLAP)
        # Zero is the F of a year with no catch, which owes nothing to `parameters`.
        fixed = name in model.fixed or (value != 0 and posterior.is_constant(name))
        if fixed:
            rows[name] = estimate_row(name, value, caveat="fixed")
        else:
            rows[name] = estimate_row(name, value, ends, caveat)
    statistics = {f"mohn_rho_{name}": mohn_rho(peeled, name) for name in series.SERIES[1:]}
    statistics = {"mohn_rho": mohn_rho(peeled, "biomass"), **statistics}
    statistics |= {"ess": sample.effective, "pareto_k": sample.k}
    rows |= {name: estimate_row(name, value, caveat=unsound) for name, value in statistics.items()}
    # Only the sampler's diagnostics decide what is identified, whatever a row's caveat.
    return {name: row | {"identified": sample.sound} for name, row in rows.items()}


def _write_draws(job: Job, posterior: Posterior, count: int) -> None:
    chosen = posterior.equal_draws(count)
    table = {name: values[chosen] for name, values in posterior.quantities.items()}
    job.write(
        "draws", table | {"draw": np.arange(count), "next_biomass": posterior.biomass[-1, chosen]}
    )


def _write_indices(job: Job, posterior: Posterior) -> None:
    model, forecasts, rows = posterior.model, posterior.forecast_residuals(), []
    points = np.bincount(model.observed[0])
    for_bias, for_runs = map(series.level_for, (points > 0, points >= series.FEWEST_FOR_RUNS))
    for index, name in enumerate(job.setup.data["indices"]):
        series.write_index(job, name, model.indices[index], posterior.fitted(index))
        own = forecasts[model.observed[0] == index]
        # The residuals have an sd of one, so their sum is normal with a variance of their count.
        chance = math.erfc(abs(own.sum()) / math.sqrt(2 * len(own)))
        runs = series.runs_of(job, name, own, for_runs)
        rows.append(runs | {"bias": own.mean(), "bias_p": chance})
        if chance < for_bias:
            job.warn(
                f"{name} is mostly {'above' if own.sum() > 0 else 'below'} what the model "
                f"foretells from earlier years (p = {show(chance, 2)}), so it misses a trend."
            )
    job.write("residuals", pd.DataFrame(rows))


def _write_production(job: Job, posterior: Posterior) -> None:
    production, chosen = posterior.model.production, posterior.equal_draws(_CURVE_DRAWS)
    values = {name: posterior.values[name][chosen] for name in production.parameters}
    shares = series.CURVE_SHARES[:, None]
    # The median at each share of a draw's own capacity, which keeps the curve's shape.
    growth = np.median(production.growth(shares * posterior.capacity[chosen], values), axis=1)
    biomass = series.CURVE_SHARES * posterior.median(posterior.capacity)
    job.write("production", {"biomass": biomass, "production": growth})
    series.check_capacity(job, growth)


def _conclude(job: Job, posterior: Posterior, rows: Rows) -> None:
    def quoted(name: str) -> str:
        row, unit = rows[name], job.setup.contents.units.get(name, "")
        spread = f"95%: {span(row['low'], row['high'], unit, 3)}" if row["low"] > 0 else ""
        remarks = "; ".join(filter(None, [spread, row["caveat"]]))
        return amount(row["value"], unit, 3) + f" ({remarks})" * bool(remarks)

    sample = posterior.sample
    quality = f"{sample.effective:,.0f} effective draws and a Pareto k of {show(sample.k, 2)}"
    job.method(
        f"The posterior comes from {len(sample.weights):,} weighted draws, with {quality}. Values "
        "are its medians, and intervals hold its central 95%."
    )
    if not sample.sound:
        text = (
            f"Not identified: the sampler reached {quality}, and needs {FEWEST_EFFECTIVE:,} and "
            f"under {LARGEST_K}. Narrower priors, `initial_biomass: estimated` or leaving out a "
            "conflicting index may help; so may another `seed`."
        )
        job.finding(text)
        job.warn(text)
        return
    job.finding(
        f"The MSY is {quoted('msy')}. In {job.setup.data['years'][-1]} the biomass was "
        f"{quoted('b_bmsy')} times Bmsy, and the harvest rate {quoted('f_fmsy')} times that at MSY."
    )
    if led := [LABELS[name] for name in HEADLINE if rows[name]["caveat"] == MOSTLY_PRIOR]:
        job.warn(
            f"Mostly the prior's: {', '.join(led)}. The indices add little to what the priors and "
            "the catches imply, so put what is known of this stock under `priors`, and try others."
        )
