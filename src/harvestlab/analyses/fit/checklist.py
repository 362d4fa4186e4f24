"""The ICES checklist for accepting a production model, as the `checklist` table.

A criterion is `fixed` where the model leaves it no way to fail, and `not checked` where the fit
gave too little to judge it by. Only the latter stands in the way of advice.
"""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from harvestlab.analyses.fit.contents import LABELS
from harvestlab.analyses.fit.series import FEWEST_FOR_RUNS, RHO_RANGE, SIGNIFICANCE, level_for
from harvestlab.entries.job import Job
from harvestlab.inference.production.production import Production
from harvestlab.inference.sampling.weights import FEWEST_EFFECTIVE, LARGEST_K
from harvestlab.results.numbers import show
from harvestlab.study.datafiles import some

_PEAK_RANGE = (0.1, 0.9)  # of Bmsy/K
_WIDEST_SPAN = 10  # the upper end of a 95% interval over its lower end
_NUDGE, _SAME_PEAK = 0.9, 1e-4  # a parameter's factor, and a shift in Bmsy/K that is only rounding
_RATIOS = ("b_bmsy", "f_fmsy")

Row = dict[str, Any]


def write_checklist(
    job: Job, production: Production, fixed: Collection[str], stopped: str | None
) -> pd.DataFrame:
    """`stopped` says what is wrong with the likelihood's optimum, and is None for a posterior."""
    # A model's own `q` or `sigma` comes before the index's row of that name.
    estimates = job.kept("estimates").drop_duplicates("quantity").set_index("quantity")
    residuals = job.kept("residuals")
    rows = [
        *_convergence(estimates, stopped),
        _bias(residuals),
        _runs(residuals),
        *(_drift(estimates, name) for name in _RATIOS),
        _peak(estimates, production, fixed),
        *(_span(estimates, name) for name in _RATIOS),
    ]
    table = pd.DataFrame(rows)
    job.write("checklist", table)
    return table


def objection(checklist: pd.DataFrame) -> str:
    """Why the checklist is not passed, or nothing if it is."""
    for verdict, words in (("failed", "failed"), ("not checked", "could not be made")):
        if count := checklist["verdict"].eq(verdict).sum():
            return f"{count} check{'s' * bool(count > 1)} {words}"
    return ""


def _row(criterion: str, value: float, limit: str, unit: str, met: bool, remark: str = "") -> Row:
    verdict = "not checked" if np.isnan(value) else "passed" if met else "failed"
    return {"criterion": criterion, "value": float(value), "limit": limit, "unit": unit} | {
        "verdict": verdict,
        "remark": remark,
    }


def _within(criterion: str, value: float, ends: tuple[float, float], unit: str, remark: str) -> Row:
    limit = " to ".join(map(show, ends))
    return _row(criterion, value, limit, unit, ends[0] <= value <= ends[1], remark)


def _convergence(estimates: pd.DataFrame, stopped: str | None) -> list[Row]:
    if stopped is not None:
        row = _row("Convergence", np.nan, "an inner optimum", "", False, stopped)
        return [row | {"verdict": "failed" if stopped else "passed"}]
    ess, k = estimates.loc[["ess", "pareto_k"], "value"]
    enough = f"at least {FEWEST_EFFECTIVE:,}"
    return [
        _row("Convergence: effective draws", ess, enough, "draws", ess >= FEWEST_EFFECTIVE),
        _row(
            "Convergence: tail of the weights", k, f"under {LARGEST_K}", "Pareto k", k < LARGEST_K
        ),
    ]


def _worst(criterion: str, chances: pd.Series) -> Row:
    """Each index must pass, so the least p decides. NaN marks one that cannot be tested."""
    level = level_for(chances.notna())
    failing, untested = chances.index[chances < level], chances.index[chances.isna()]
    remarks = [
        f"least of {chances.count()} indices, which share {SIGNIFICANCE}" * (level < SIGNIFICANCE),
        f"fails for {some(failing)}" * bool(len(failing) and len(chances) > 1),
        f"too few points in {some(untested)}" * bool(len(untested)),
    ]
    remark = "; ".join(filter(None, remarks))
    return _row(criterion, chances.min(), f"at least {show(level, 2)}", "p", failing.empty, remark)


def _bias(residuals: pd.DataFrame) -> Row:
    criterion = "Residuals: no bias"
    if "bias_p" in residuals:
        return _worst(criterion, residuals.set_index("index")["bias_p"])
    remark = "the catchability makes their mean zero"
    return _row(criterion, np.nan, "", "", True, remark) | {"verdict": "fixed"}


def _runs(residuals: pd.DataFrame) -> Row:
    rows = residuals.set_index("index")
    # Residuals all of one sign are a single run, which a fair coin gives this often.
    chances = rows["p_value"].fillna(0.5 ** (rows["points"] - 1))
    return _worst("Residuals: no autocorrelation", chances.where(rows["points"] >= FEWEST_FOR_RUNS))


def _drift(estimates: pd.DataFrame, name: str) -> Row:
    rho = estimates.loc[f"mohn_rho_{name}", "value"]
    remark = "needs `peels` above 0, and enough years" * bool(np.isnan(rho))
    if not estimates.loc[name, "identified"]:
        rho, remark = np.nan, "not identified"
    row = _within(f"Retrospective of {LABELS[name]}", rho, RHO_RANGE, "Mohn's rho", remark)
    exact = rho == 0  # as for F/Fmsy in years with no catch
    return row | {"verdict": "fixed", "remark": "there is nothing to revise"} if exact else row


def _peak(estimates: pd.DataFrame, production: Production, fixed: Collection[str]) -> Row:
    best = {name: np.array([estimates.loc[name, "value"]]) for name in production.parameters}

    def share(changed: dict[str, np.ndarray]) -> float:
        values = best | changed
        return float(np.ravel(production.peak(values) / production.capacity(values))[0])

    value = share({})
    shaping = [
        name
        for name in best
        if name not in fixed and abs(share({name: _NUDGE * best[name]}) - value) > _SAME_PEAK
    ]
    caveats = "; ".join(dict.fromkeys(filter(None, estimates.loc[shaping, "caveat"])))
    remark = caveats if shaping else "set by the curve's shape, and not estimated"
    if not estimates.loc[shaping, "identified"].all():
        value, remark = np.nan, "not identified"
    row = _within("Bmsy/K", value, _PEAK_RANGE, "ratio", remark)
    return row | {"verdict": "fixed"} if not shaping and row["verdict"] == "passed" else row


def _span(estimates: pd.DataFrame, name: str) -> Row:
    found, criterion = estimates.loc[name], f"95% interval of {LABELS[name]}"
    limit, unit = f"under {_WIDEST_SPAN}", "high/low"
    if not found["identified"]:
        return _row(criterion, np.nan, limit, unit, False, "not identified") | {"verdict": "failed"}
    if found["value"] == 0:
        return _row(criterion, np.nan, limit, unit, True, "it is zero") | {"verdict": "fixed"}
    span = np.divide(found["high"], found["low"])
    return _row(criterion, span, limit, unit, 0 < span < _WIDEST_SPAN)
