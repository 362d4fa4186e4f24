"""What both methods write and say of a fit's series, indices and retrospective."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from harvestlab.entries.job import Job
from harvestlab.inference.estimation.residuals import runs_test
from harvestlab.results.numbers import show

SERIES = ("biomass", "b_bmsy", "f_fmsy")
# Shares of the capacity. They start just above zero, where Fox's curve has no logarithm.
CURVE_SHARES = np.linspace(1e-9, 1, 201)
SIGNIFICANCE = 0.05  # the customary level, for tests of the residuals
FEWEST_FOR_RUNS = 8  # points; with fewer, not even two runs reach SIGNIFICANCE
RHO_RANGE = (-0.15, 0.2)  # the rule of thumb of Hurtado-Ferro et al. (2015) for long-lived fish

_LONGEST_UNSEEN = 3  # years after the last index value; a triennial survey leaves fewer
_ZERO_GROWTH = 1e-6  # of the greatest growth; more than this at the capacity is not rounding


def write_series(job: Job, values: dict[str, np.ndarray], bands: dict[str, Any]) -> None:
    series = pd.DataFrame({"year": job.setup.data["years"], "catch": job.setup.data["catch"]})
    for name in SERIES:
        series[name] = values[name]
        series[f"{name}_low"], series[f"{name}_high"] = bands.get(name, (np.nan, np.nan))
    job.write("series", series)
    _check_last_index(job)


def write_retrospective(job: Job, peeled: list[dict[str, np.ndarray]]) -> None:
    years = job.setup.data["years"]
    for peel, found in enumerate(peeled):
        table = pd.DataFrame(found).assign(peel=peel, year=years[: len(years) - peel])
        job.write("retrospective", table)


def write_index(job: Job, name: str, observed: np.ndarray, fitted: np.ndarray) -> None:
    years = job.setup.data["years"][0] + np.arange(len(observed))
    table = pd.DataFrame({"year": years, "observed": observed, "fitted": fitted})
    known = job.setup.data["errors"].get(name, [None] * len(observed))
    table["error"] = np.array(known[: len(observed)], dtype=float)
    job.write("indices", table.assign(index=name, residual=np.log(observed / fitted)))


def level_for(tested: Iterable[bool]) -> float:
    """Bonferroni's share of SIGNIFICANCE, so that more indices raise no more false alarms."""
    return SIGNIFICANCE / max(sum(tested), 1)


def runs_of(
    job: Job, name: str, residuals: np.ndarray, level: float = SIGNIFICANCE
) -> dict[str, Any]:
    """An index's row of `residuals`."""
    runs, chance = runs_test(residuals)
    if chance < level:
        job.warn(
            f"The residuals of {name} come in long runs (p = {show(chance, 2)}): the model "
            "misses a pattern, and the intervals are probably too narrow."
        )
    return {"index": name, "points": len(residuals), "sign_runs": runs, "p_value": chance}


def check_capacity(job: Job, growth: np.ndarray) -> None:
    """`growth` is at CURVE_SHARES of the capacity."""
    if abs(growth[-1]) > _ZERO_GROWTH * np.abs(growth).max():
        job.warn(
            "Growth is not zero at `capacity`; set the model's own harvest to 0, or correct it."
        )


def _check_last_index(job: Job) -> None:
    data = job.setup.data
    seen = ~np.isnan(np.array(list(data["indices"].values()), dtype=float))
    last, end = data["years"][0] + np.flatnonzero(seen.any(axis=0))[-1], data["years"][-1]
    if end - last > _LONGEST_UNSEEN:
        job.warn(
            f"No index has a value after {last}, so the status in {end} is a forecast from "
            f"{end - last} years of catches alone. Add a recent index if there is one."
        )


def check_drift(job: Job, rho: float, of: str) -> None:
    if not RHO_RANGE[0] <= np.nan_to_num(rho) <= RHO_RANGE[1]:
        job.warn(f"Estimates of {of} are revised as years are added (Mohn's rho {show(rho, 2)}).")
