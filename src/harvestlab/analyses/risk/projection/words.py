"""What a projection says: its findings, its doubts, and what each kind of option assumes."""

import numpy as np
import pandas as pd

from harvestlab.analyses.fit.bayes import MOSTLY_PRIOR
from harvestlab.analyses.fit.contents import LABELS
from harvestlab.analyses.risk.projection.contents import EVEN
from harvestlab.analyses.risk.projection.keys import Option
from harvestlab.analyses.risk.projection.tables import Chance, Ledger
from harvestlab.inference.monte_carlo import Z
from harvestlab.inference.production.advice import LIMIT, PERCENTILE, TRIGGER, advised_catch
from harvestlab.inference.production.futures import ERROR_MEMORY
from harvestlab.results.numbers import amount, sampled, show, span

_MOST_RANKED = 12  # options in one sentence
_FOUNDATIONS = ("msy", "b_bmsy", "fmsy")  # the estimates on which a projection rests
_PLURALS = {"catch": "catches", "f_multiple": "multiples", "harvest_rate": "harvest rates"}


def not_identified(estimates: pd.DataFrame, options: list[Option]) -> list[str]:
    """The labels of the estimates that these options need, and that the fit does not determine."""
    catches_only = all(option.kind == "catch" for option in options)
    needed = [name for name in _FOUNDATIONS if name != "fmsy" or not catches_only]
    return [LABELS[name] for name in needed if not estimates["identified"][name]]


def conclude(ledger: Ledger, estimates: pd.DataFrame, checklist: pd.DataFrame) -> None:
    job = ledger.job
    if unknown := not_identified(estimates, ledger.options):
        job.finding(
            f"Not identified: the fit does not determine {', '.join(unknown)}, so this projection "
            "gives no advice."
        )
        job.warn(
            "The fit does not identify the stock's yield or status, so these chances are unsound."
        )
        return
    first, *others = _against_even(ledger)
    led = [name for name in _FOUNDATIONS if estimates["caveat"][name] == MOSTLY_PRIOR]
    if {*led} - {"fmsy"}:  # the catches can settle the yield and status, and leave Fmsy open
        first += " These chances rest largely on the priors."
        names = ", ".join(LABELS[name] for name in led)
        job.warn(
            f"The projection starts from estimates that are {MOSTLY_PRIOR} ({names}). "
            "Other priors may give other chances; try some before choosing an option."
        )
    elif led:
        others.append(f"The speed of any change rests on Fmsy, which is {MOSTLY_PRIOR}.")
    if (checklist["verdict"] == "failed").any():
        failed = "The fit fails its acceptance checklist, so these chances are not advice."
        first = f"{failed} {first}"
        job.warn(failed)
    job.finding(first)
    for sentence in [*others, *_rankings(ledger)]:
        job.finding(sentence)


def _against_even(ledger: Ledger) -> list[str]:
    by_kind: dict[str, dict] = {}
    for option, chance in zip(ledger.options, ledger.last_chances, strict=True):
        by_kind.setdefault(option.kind, {})[option.value] = chance
    ruled, year, stock = by_kind.pop("rule", {}), ledger.years[-1], ledger.stock
    units = {"catch": ledger.job.setup.contents.units["yield"], "f_multiple": "× Fmsy"}
    said = [advice(own, year, units.get(kind, ""), _PLURALS[kind]) for kind, own in by_kind.items()]
    for chance in ruled.values():
        first = float(advised_catch(stock.biomass, stock.bmsy, stock.fmsy))
        caught = amount(float(f"{first:.3g}"), ledger.job.setup.contents.units["biomass"])
        said.append(
            f"The ICES rule starts with a catch of {caught} in {ledger.years[0]}. Its chance of "
            f"being above Bmsy in {year} is {_verdict(chance)} ({_quoted(chance)})."
        )
    return said


def _verdict(chance: Chance) -> str:
    _, low, high = chance
    if low <= EVEN <= high:
        return "too near even to call"
    return "better than even" if low > EVEN else "worse than even"


def _quoted(chance: Chance) -> str:
    value, low, high = (sampled(share, "chance") for share in chance)
    return f"{value}, with a 95% sampling interval of {low} to {high}"


def advice(chances: dict[float, Chance], year: int, unit: str, plural: str = "catches") -> str:
    """From each value's chance and its interval. Sampling error must not decide between them."""
    clear = [value for value, (_, low, _) in chances.items() if low > EVEN]
    poor = [value for value, (_, _, high) in chances.items() if high < EVEN]
    close = sorted(set(chances) - {*clear, *poor})
    parts = []
    if clear:
        parts.append(f"better than even at {plural} up to {amount(max(clear), unit)}")
    if close[1:]:
        parts.append(f"too near even to call from {span(close[0], close[-1], unit)}")
    elif close:
        parts.append(
            f"too near even to call at {amount(close[0], unit)} ({_quoted(chances[close[0]])})"
        )
    if poor:
        parts.append(f"worse than even from {amount(min(poor), unit)}")
    return f"Of the {plural} tried, the chance of being above Bmsy in {year} is {'; '.join(parts)}."


def _rankings(ledger: Ledger) -> list[str]:
    """Values of one kind have a plain order, which needs saying only where it is not seen."""
    if not 1 < len(ledger.options) <= _MOST_RANKED:
        return []
    mixed, said = len({option.kind for option in ledger.options}) > 1, []
    measures = {"above_bmsy": f"chance of being above Bmsy in {ledger.years[-1]}"}
    for quantity, measure in (measures | {"mean_yield": "mean yield"}).items():
        groups = [[option.label for option in group] for group in ledger.ranks(quantity)]
        ranks = [" or ".join(own) + " (too close to rank)" * bool(own[1:]) for own in groups]
        if not groups[1:]:
            said.append(f"The options cannot be ranked by their {measure}.")
        elif mixed or len(groups) < len(ledger.options):
            said.append(f"By {measure}, highest first: {'; '.join(ranks)}.")
    return said


def state_assumptions(ledger: Ledger) -> None:
    """Those that change how to read the numbers are findings, so that they stand beside them."""
    job, kinds = ledger.job, {option.kind for option in ledger.options}
    margin = Z * np.sqrt(EVEN * (1 - EVEN) / (ledger.effective + Z**2))
    job.method(
        f"Risk is the chance of starting any year at or below {show(ledger.threshold)} of Bmsy. "
        "Every option meets the same draws and shocks, and options are compared future by future."
    )
    job.finding(
        f"Each chance has a sampling error of up to {show(margin, 1)} either way, since the "
        f"futures are worth {float(f'{ledger.effective:.2g}'):,.0f} independent ones."
    )
    if "f_multiple" in kinds:
        job.finding(
            "A multiple of Fmsy is a constant effort, set so that the median F/Fmsy is that "
            "multiple. The true F/Fmsy stays as uncertain as today's."
        )
    if "harvest_rate" in kinds:
        job.finding("A harvest rate is taken from the true biomass, as if that were known exactly.")
    if "rule" in kinds:
        job.finding(
            "The rule's manager does not know the true biomass or Fmsy. Later assessments are "
            "imitated, not refitted: each is as uncertain as today's."
        )
        job.method(
            f"The ICES rule fishes at Fmsy, less in proportion below {TRIGGER} of Bmsy and not at "
            f"all below {LIMIT}, and sets the {PERCENTILE}th percentile of that catch. The error "
            f"in each year's assessed status has an assumed correlation of {ERROR_MEMORY} with the "
            "last, the reference points are never revised, and the catch set is the catch taken."
        )
