"""What a calibration says: its estimates, how they were found, and the reasons to doubt them."""

import numpy as np
import pandas as pd

from harvestlab.analyses.calibration.keys import CalibrationKeys
from harvestlab.analyses.common import estimates
from harvestlab.analyses.common.estimates import Row
from harvestlab.entries.job import Job
from harvestlab.inference.calibration.search import Search
from harvestlab.inference.estimation.estimate import Estimate
from harvestlab.inference.estimation.residuals import runs_test
from harvestlab.inference.estimation.tangles import tangles
from harvestlab.results.numbers import SETTING_DIGITS, show

_FOR_A_SHORT_COLUMN = "Add rows to it, or estimate fewer parameters."
_PATTERN_LEVEL = 0.05  # shared among the columns
_MOST_QUOTED = 8  # estimates in a sentence


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def judged_rows(job: Job, keys: CalibrationKeys, found: Search, estimate: Estimate) -> list[Row]:
    """The rows of the estimated and derived quantities, with a warning for each doubt."""
    shared = estimates.shared_caveats(job, estimate, list(keys.observed), _FOR_A_SHORT_COLUMN)
    if not found.confirmed or estimate.fits is not found.fits:
        shared.append("best fit found only once")
        job.warn(
            f"The best fit was found only once in {found.searches} searches, so a better one may "
            "have been missed. Narrow the bounds under `estimate`, or estimate fewer parameters."
        )
    if found.held_back:
        shared.append("too slow to search fully")
        job.warn(
            "Near the best fit the model needs so many steps that some runs were given up, so a "
            "better fit may have been missed. Replace its fastest process by its steady state."
        )
    for name in keys.derived.keys() & estimate.profiles.keys():
        # Where the bound of one of its own parameters stopped it, the value reached says nothing.
        profile, uses = estimate.profiles[name], job.model.spec.reach([keys.derived[name]])
        free = [uses.isdisjoint(resting) for resting in profile.resting]
        profile.ends = np.where(free, profile.ends, np.nan).tolist()
    rows = estimates.profiled_rows(estimate, shared, "interval cut by the bounds of {}")
    by_name = {row["quantity"]: row for row in rows}
    unlimited = [
        name
        for name, profile in estimate.profiles.items()
        if any(profile.resting) or np.isnan(profile.ends).any()
    ]
    for names in tangles(estimate.problem, estimate.best, unlimited):
        _name_tangle(job, names, by_name, shared)
    for row in rows:
        if not np.isfinite(row["value"]):
            row.update(identified=False, caveat="no finite value at the best fit")
    estimates.warn_of_unidentified(job, rows, {})
    return rows


def _name_tangle(job: Job, names: list[str], rows: dict[str, Row], shared: list[str]) -> None:
    for name in names:
        others = [other for other in names if other != name]
        caveat = (
            f"cannot be told apart from {_listed(others)}" if others else "no effect on the fit"
        )
        rows[name].update(identified=False, caveat="; ".join([caveat, *shared]))
    job.warn(
        f"The data cannot tell {_listed(names)} apart: a change in one is made up for by the rest. "
        "Fix one of them, or estimate their combination as one parameter."
        if names[1:]
        else f"{names[0]} has no effect on the best fit, so its value is arbitrary. Fix it, or "
        "observe something that depends on it."
    )


def check_residuals(job: Job, keys: CalibrationKeys, observations: pd.DataFrame) -> None:
    """Look for runs of one sign along each input. Replicates count as one, by their mean."""
    level = _PATTERN_LEVEL / (len(keys.observed) * len(keys.inputs))
    for column, own in observations.groupby("column", sort=False):
        for name, header in keys.inputs.items():
            residuals = own.groupby(name)["residual"].mean().to_numpy()
            exact = np.allclose(own["fitted"], own["observed"], rtol=1e-5, atol=0)
            if (chance := runs_test(residuals)[1]) < level and not exact:
                job.warn(
                    f"The residuals of {column} come in long runs along {header} (p = "
                    f"{show(chance, 2)}): the model misses a pattern, and the intervals are too "
                    "narrow."
                )


def conclude(job: Job, keys: CalibrationKeys, found: Search, rows: list[Row]) -> None:
    starts = job.model.states if keys.time else []
    sound = [row for row in rows if row["identified"]]
    quoted = [
        f"{'the first ' * (row['quantity'] in starts)}{row['quantity']} is "
        + estimates.with_interval(job, row)
        for row in sound[:_MOST_QUOTED]
    ]
    data = f"{len(found.likelihood.observed):,} values of {_listed(list(keys.observed))}"
    if quoted:
        more = " The table has the rest." * bool(sound[_MOST_QUOTED:])
        job.finding(f"Fitted to {data}, {_listed(quoted)}.{more}")
    else:
        job.finding(f"The {data} identify none of the estimates.")
    if keys.time:
        first = show(found.likelihood.places["t"][0], SETTING_DIGITS)
        how = f"One run from {keys.time} {first} is fitted, with all the error in the observations."
    else:
        how = (
            f"Each row is predicted from its {_listed(list(keys.given.values()))}, taken as exact."
        )
    job.method(
        f"{how} The likelihood was searched {found.searches} times from random points within the "
        "bounds. Intervals are from its profiles."
    )
    if list(keys.given)[1:]:
        job.method(f"The curve holds {_listed(list(keys.given)[1:])} at the median of the data.")
