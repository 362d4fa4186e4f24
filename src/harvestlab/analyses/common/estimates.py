"""The `estimates` and `profiles` of any fit by maximum likelihood, with the reasons for doubt.

A row with a caveat is not `identified`, unless the caveat is that it was fixed.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from harvestlab.entries.job import Job
from harvestlab.inference.estimation.estimate import Estimate
from harvestlab.inference.estimation.problem import Found
from harvestlab.results.draws import INTERVAL
from harvestlab.results.numbers import amount, show, span

Row = dict[str, Any]

_DOUBTFUL_SHARE = 0.05  # of the bootstrap fits; as many as lie outside the band
_RIVAL_GAP = 0.05  # of the estimate; another optimum nearer than this tells the same story


def estimate_row(
    name: str, value: float, ends: Any = (np.nan, np.nan), caveat: str = "", identified: bool = True
) -> Row:
    return {
        "quantity": name,
        "value": value,
        "low": ends[0],
        "high": ends[1],
        "identified": identified and not caveat,
        "caveat": caveat,
    }


def resample(job: Job, estimate: Estimate[Found], count: int, seed: int) -> Found | None:
    """The bootstrap fits, if any are asked for."""
    if not count:
        return None
    resampled, doubtful = estimate.bootstrap(count, seed)
    if doubtful > _DOUBTFUL_SHARE * count:
        job.warn(
            f"{doubtful:,} of {count:,} bootstrap fits ran to a bound or did not converge, so the "
            "bands, and any projection, depend on where the search stops."
        )
    return resampled


def shared_caveats(job: Job, estimate: Estimate, groups: Sequence[str], remedy: str) -> list[str]:
    """Warn of what puts every estimate in doubt. `remedy` is for a group that is too short."""
    caveats = []
    if names := ", ".join(estimate.at_bounds):
        caveats.append(f"{names} at a bound")
        job.warn(f"Not identified: the best fit has {names} at a bound of the search.")
    if not estimate.converged:
        caveats.append("not converged")
        job.warn("The search for the best fit did not converge.")
    for group in estimate.overfitted:
        caveats.append(_too_few(groups[group]))
        job.warn(
            f"Not identified: {groups[group]} steers the fit, but its "
            f"{estimate.problem.counts[group]} points are too few to tell its own error, so the "
            f"intervals are too narrow. {remedy}"
        )
    return caveats


def _too_few(group: str) -> str:
    return f"too few points in {group}"


def profiled_rows(
    estimate: Estimate, shared: list[str], cut: str = "interval cut by `bounds`"
) -> list[Row]:
    """A row for each of the problem's quantities.

    `cut` is the caveat for an end on a bound, with `{}` for the parameters that rest there.
    """
    rivals, rows = estimate.rivals(), []
    for name, value in estimate.estimates.items():
        if (profile := estimate.profiles.get(name)) is None:
            rows.append(estimate_row(name, value) | {"caveat": "fixed" * (name in estimate.fixed)})
            continue
        caveats, (low, high) = list(shared), profile.ends
        sides = [side for side, end in (("lower", low), ("upper", high)) if np.isnan(end)]
        if estimate.hopeless:
            caveats.append("no interval")
        elif sides:
            caveats.append(f"no {' or '.join(sides)} limit")
        elif resting := dict.fromkeys(x for own in profile.resting for x in own):
            caveats.append(cut.format(", ".join(resting)))
        if (others := rivals[name][np.abs(rivals[name] - value) > _RIVAL_GAP * abs(value)]).size:
            caveats.append(f"rival optimum at {show(others[0])}")
            low, high = np.minimum(low, others.min()), np.maximum(high, others.max())
        rows.append(estimate_row(name, value, (low, high), "; ".join(caveats)))
    return rows


def warn_of_unidentified(job: Job, rows: list[Row], labels: dict[str, str]) -> None:
    if names := [row["quantity"] for row in rows if not row["identified"]]:
        doubted = ", ".join(labels.get(name, name) for name in names)
        job.warn(f"The data do not identify: {doubted}. The table says why for each.")


def sigma_row(
    name: str, estimate: Estimate[Found], resampled: Found | None, groups: Sequence[str], group: int
) -> Row:
    ends = np.quantile(resampled.sigma[group], INTERVAL) if resampled else (np.nan, np.nan)
    caveat = _too_few(groups[group]) if group in estimate.overfitted else ""
    return estimate_row(name, estimate.found.sigma[group, 0], ends, caveat)


def statistic_rows(estimate: Estimate, others: dict[str, float]) -> list[Row]:
    """The rows of `nll`, `aic` and any other measures of the best fit."""
    nll = estimate.found.nll[0]
    values = {"nll": nll, "aic": 2 * nll + 2 * estimate.problem.parameter_count} | others
    sound = estimate.converged and not estimate.at_bounds and not estimate.overfitted
    return [estimate_row(name, value, identified=sound) for name, value in values.items()]


def write_profiles(job: Job, estimate: Estimate) -> None:
    for name, profile in estimate.profiles.items():
        curve = pd.DataFrame(profile.curve, columns=["value", "excess"])
        job.write("profiles", curve.assign(quantity=name))


def with_interval(job: Job, row: Row) -> str:
    """An identified estimate, as a sentence quotes it."""
    unit = job.setup.contents.units.get(row["quantity"], "")
    interval = "" if np.isnan(row["low"]) else f" (95%: {span(row['low'], row['high'], unit, 3)})"
    return amount(row["value"], unit, 3) + interval
