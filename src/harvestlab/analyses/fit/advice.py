"""The `advice` table: a stock's status, the chances of it, the advised catch, and their gist."""

import numpy as np
import pandas as pd

from harvestlab.analyses.common.estimates import Row
from harvestlab.analyses.fit.bayes import MOSTLY_PRIOR
from harvestlab.analyses.fit.checklist import objection
from harvestlab.analyses.fit.conclusions import not_determined
from harvestlab.analyses.fit.contents import LABELS
from harvestlab.entries.job import Job
from harvestlab.inference.monte_carlo import wilson
from harvestlab.inference.production.advice import PERCENTILE, advised_catch
from harvestlab.results.numbers import amount

_LEADING = ("b_bmsy", "f_fmsy", "msy")
_SURE, _LIKELY = 0.95, 2 / 3  # chances from which a status is stated, and is called probable
_NO_UNIT = "catch units per year"


def write_advice(job: Job, checklist: pd.DataFrame, bayesian: bool) -> None:
    estimates, draws = job.kept("estimates").set_index("quantity"), job.kept("draws")
    year, unit = job.setup.data["years"][-1], job.setup.contents.units["msy"]
    led = estimates.loc[list(_LEADING)]
    rows = {name: row.to_dict() | {"year": year, "unit": "ratio"} for name, row in led.iterrows()}
    rows["msy"] |= {"year": None, "unit": unit or _NO_UNIT}
    effective = min(len(draws), estimates.loc["ess", "value"]) if bayesian else len(draws)
    for name, ratio, hits in (
        ("below_bmsy", "b_bmsy", draws["b_bmsy"] < 1),
        ("below_half_bmsy", "b_bmsy", draws["b_bmsy"] < 0.5),
        ("above_fmsy", "f_fmsy", draws["f_fmsy"] > 1),
    ):
        rows[name] = rows[ratio] | {"unit": "probability"} | _chance(hits, effective)
    refused = objection(checklist)
    rows["advised_catch"] = rows["msy"] | {"year": year + 1} | _catch(draws, led, refused)
    table = pd.DataFrame(rows.values()).assign(quantity=list(rows)).astype({"year": "Int64"})
    # So that no reader of the table can quote a number that the data do not support.
    table.loc[~table["identified"], ["value", "low", "high"]] = np.nan
    table["usable"] = table["value"].notna() & ~(
        table["quantity"].eq("advised_catch") & bool(refused)
    )
    job.write("advice", table)
    if led["identified"].all():
        _say_status(job, table.set_index("quantity"), refused, bayesian)
    else:
        _say_unidentified(job, led, bayesian)


def _chance(hits: pd.Series, effective: float) -> Row:
    """With the interval that the number of draws leaves."""
    if hits.empty:
        return _without_draws()
    count = max(int(effective), 1)
    low, high = map(float, wilson(round(hits.mean() * count), count))
    half_a_draw = 0.5 / len(hits)  # no number of draws makes a thing certain
    return {"value": np.clip(hits.mean(), half_a_draw, 1 - half_a_draw), "low": low, "high": high}


def _without_draws() -> Row:
    return dict.fromkeys(("value", "low", "high"), np.nan) | {"caveat": "needs `bootstrap`"}


def _catch(draws: pd.DataFrame, led: pd.DataFrame, refused: str) -> Row:
    if not led["identified"].all():
        return {"identified": False, "caveat": "needs the MSY and the status"}
    if draws.empty:
        return _without_draws()
    biomass, bmsy, fmsy = (draws[name].to_numpy() for name in ("next_biomass", "bmsy", "fmsy"))
    from_prior = led.loc[["msy", "b_bmsy"], "caveat"].eq(MOSTLY_PRIOR).any()
    caveats = ["not to be used" * bool(refused), MOSTLY_PRIOR * bool(from_prior)]
    return {
        "value": float(advised_catch(biomass, bmsy, fmsy)),
        **dict.fromkeys(("low", "high"), np.nan),
        "caveat": "; ".join(filter(None, caveats)),
    }


def _side(chance: float, this: str, other: str, verb: str, mark: str) -> str:
    """Which side of a mark something lay, as firmly as the chance of `this` side allows."""
    side, chance = (this, chance) if chance > 0.5 else (other, 1 - chance)
    if chance < _LIKELY:
        return f"may have been {verb}above or below {mark}"
    return f"was {'probably ' * (chance < _SURE)}{verb}{side} {mark}"


def _say_status(job: Job, table: pd.DataFrame, refused: str, bayesian: bool) -> None:
    values, year = table["value"].astype(float).to_dict(), job.setup.data["years"][-1]
    drawn = not np.isnan(values["below_bmsy"])
    below = values["below_bmsy"] if drawn else _from_interval(table.loc["b_bmsy"])
    above = values["above_fmsy"] if drawn else 1 - _from_interval(table.loc["f_fmsy"])
    size = _side(below, "below", "above", "", "Bmsy")
    if values["below_half_bmsy"] >= _LIKELY:
        size = _side(values["below_half_bmsy"], "below", "above", "", "half of Bmsy")
    fishing = _side(above, "above", "below", "fished ", "Fmsy")
    job.headline(f"In {year} the stock {size}, and {fishing}.")
    if led := [LABELS[x] for x in _LEADING if table.loc[x, "caveat"] == MOSTLY_PRIOR]:
        job.headline(f"Mostly the prior's, and not the data's: {', '.join(led)}.")
        job.proviso("Put what is known of this stock under `priors`, and try others.")
    if not drawn:
        job.headline("No catch is advised.")
        job.proviso("The chances and the advised catch need draws: set `bootstrap` above 0.")
    elif refused:
        job.headline(f"The advised catch is not to be used, since {refused}.")
    else:
        catch = amount(values["advised_catch"], job.setup.contents.units["msy"], 3)
        job.headline(f"The advised catch for {year + 1} is {catch}.")
    if drawn:
        job.proviso(
            f"The advised catch is the {PERCENTILE}th percentile of what the ICES rule allows."
        )
    if not bayesian:
        job.proviso(
            "This fit has no process error, so its intervals and chances are too sure of "
            "themselves. For advice, use `method: bayes`."
        )


def _from_interval(row: pd.Series) -> float:
    """Stands in for the chance of a ratio below one: even, unless its interval excludes one."""
    return 1.0 if row["high"] < 1 else 0.0 if row["low"] > 1 else 0.5


def _say_unidentified(job: Job, led: pd.DataFrame, bayesian: bool) -> None:
    if bayesian:
        job.headline("Not identified: the sampler did not converge.")
        remedy = (
            "Narrow the `priors`, set `initial_biomass: estimated`, leave out an index that "
            "conflicts with the rest, or try another `seed`."
        )
    else:
        job.headline(not_determined(led.index[~led["identified"]]) + ".")
        remedy = (
            "Write `method: bayes`, which adds process error and priors, and put what is known "
            "of the stock under `priors`."
        )
    job.headline(f"No catch is advised. {remedy}")
