"""What a likelihood fit says in words. It quotes no number that is not identified."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from harvestlab.analyses.common.estimates import Row, with_interval
from harvestlab.analyses.fit.contents import LABELS
from harvestlab.entries.job import Job
from harvestlab.inference.production.assess import Assessment
from harvestlab.inference.production.likelihood import Likelihood
from harvestlab.results.numbers import amount, show

HEADLINE = ("msy", "b_bmsy", "f_fmsy")

_AIC_GAP = 2  # models closer than this have like support (Burnham and Anderson 2002)


def conclude(
    job: Job, assessment: Assessment, rows: dict[str, Row], shared: list[str], shapes: pd.DataFrame
) -> None:
    """`shared` are the caveats on every estimate."""
    year = job.setup.data["years"][-1]
    known = {name: with_interval(job, rows[name]) for name in HEADLINE if rows[name]["identified"]}
    if doubted := [name for name in HEADLINE if name not in known]:
        why = f" ({'; '.join(shared)})" if shared else ""
        job.finding(f"{not_determined(doubted)}{why}. {_remedies(job, assessment, rows)}")
        for name, text in known.items():
            subject = "The MSY is" if name == "msy" else f"In {year}, {LABELS[name]} was"
            job.finding(f"{subject} {text}.")
    else:
        job.finding(
            f"The MSY is {known['msy']}. In {year} the biomass was {known['b_bmsy']} times Bmsy, "
            f"and the harvest rate {known['f_fmsy']} times that at MSY."
        )
    if known:
        job.finding(
            "These intervals leave out process error, the good and bad years of a real stock. "
            "With a modest amount of it, they hold the truth only about half the time. For "
            "advice, write `method: bayes`, which allows for it."
        )
    _compare_shapes(job, assessment, shapes, quote="msy" in known)
    _assumptions(job, assessment.likelihood)


def not_determined(quantities: Iterable[str]) -> str:
    *others, last = (LABELS[name] for name in quantities)
    either = " or ".join(filter(None, [", ".join(others), last]))
    return f"Not identified: this fit does not determine {either}"


def _remedies(job: Job, assessment: Assessment, rows: dict[str, Row]) -> str:
    likelihood, indices = assessment.likelihood, list(job.setup.data["indices"])
    others = []
    if short := [indices[group] for group in assessment.overfitted]:
        fewer = len(short) < len(indices)
        others.append(f"leave {' and '.join(short)} out of `index`" if fewer else "add years")
    else:
        cut = any("`bounds`" in rows[name]["caveat"] for name in HEADLINE)
        if cut or set(assessment.at_bounds) & set(likelihood.user_bounds):
            others.append("widen `bounds`")
        if not likelihood.start:
            others.append("write `initial_biomass: estimated` if the stock was already fished")
        others.append("fix a parameter from outside knowledge, under `parameters`")
    return (
        "Write `method: bayes`, which allows for process error and uses priors. "
        f"Otherwise, {', or '.join(others)}."
    )


def _compare_shapes(job: Job, assessment: Assessment, shapes: pd.DataFrame, quote: bool) -> None:
    # A shape that wins by matching a short index exactly has not fitted better.
    fair = shapes[~shapes["overfitted"]].set_index("production")
    if (own := assessment.likelihood.production.name) not in fair.index:
        return
    best = fair.loc[fair["aic"].idxmin()]
    if (behind := fair.loc[own, "aic"] - best["aic"]) > _AIC_GAP:
        msy = f", with an MSY of {amount(best['msy'], job.setup.contents.units['msy'], 3)}"
        job.warn(
            f"The {best.name.title()} shape fits better by {show(behind, 2)} in AIC"
            f"{msy if quote and not best['at_bound'] else ''}."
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
        "these."
    )
