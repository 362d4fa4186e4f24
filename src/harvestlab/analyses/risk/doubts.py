"""What a `risk` entry says of replicates and draws that may mislead."""

from collections.abc import Iterator

import numpy as np

from harvestlab.analyses.risk.draws import Draws
from harvestlab.analyses.risk.settings import RiskSettings
from harvestlab.analyses.risk.summaries import Summary
from harvestlab.analyses.risk.trial import Trial
from harvestlab.entries.job import Job
from harvestlab.entries.runs import expressions_in
from harvestlab.entries.wording import some
from harvestlab.inference.step_bias import Estimate
from harvestlab.results.numbers import show

_MANY, _DOMINANT = 100, 0.5  # among so many replicates, one with this share of the yield is a freak
_NAMED = 4  # parameters in a sentence


def doubts(trial: Trial, summary: Summary, found: Estimate | None) -> Iterator[str]:
    """About one run. `found` is the check on its step, which a map does not have."""
    model, values = trial.model, trial.typical
    if summary.hit_at_start == summary.count:
        yield "The start is at or below the threshold, so the risk is 1."
    elif summary.hit_at_start:
        yield (
            f"{summary.hit_at_start:,} of {summary.count:,} replicates start at or below the "
            "threshold, and count in the risk."
        )
    if lost := summary.diverged.sum():
        yield (
            f"{lost:,} of {summary.count:,} replicates diverged. The risk's upper end counts "
            "them as reaching the threshold; yields and quantiles leave them out. "
            + _why_lost(trial, summary, found)
        )
    if summary.count >= _MANY and summary.largest_share_of_yield() > _DOMINANT:
        yield "One replicate gives most of the mean yield, so that mean is not reliable."
    if stopped := (summary.extinct & ~summary.hit).sum():
        yield (
            f"{stopped:,} replicates ended as extinct without reaching the threshold, and are "
            "not in the risk. Add the state that died out to `threshold`."
        )
    watched = model.spec.reach(trial.threshold)
    emptied = [s for s in model.states if s in watched and summary.emptied(s)]
    for state in emptied:
        # A term's states run out together: one empty age class leaves the rest to be caught.
        gone = [state] if state in trial.threshold else [s for s in model.states if s in watched]
        if model.spec.at_zero.get(state) == "stop" or not set(gone) <= set(emptied):
            continue
        empty = values | dict.fromkeys(gone, 0.0) | {"t": summary.times}
        if state == gone[0] and (model.evaluate([trial.harvest or "0"], empty) > 0).any():
            yield (
                f"The yield is still counted where {state} has run out, so it is too high. "
                f"Set `at_zero: {{{state}: stop}}`, or make the yield vanish with the stock."
            )


def _why_lost(trial: Trial, summary: Summary, found: Estimate | None) -> str:
    if found and found.lost.exceeds() and found.lost.size > 0 and not found.still_lost:
        return "They do not with a shorter `step`."
    model, rules = trial.model, []
    used = [*model.spec.equations.values(), *trial.noise.values(), trial.harvest or "0"]
    for state in summary.negative_when_lost():
        empty = trial.typical | {state: 0.0, "t": summary.times}
        defined = np.isfinite(model.evaluate(used, empty))
        rules.append(f"{state}: {'hold' if defined.all() else 'stop'}")
    if rules:
        setting = ", ".join(rules)
        return f"They had gone below zero: if no stock can, set `at_zero: {{{setting}}}`."
    drawn = f"draws of {_some(list(trial.spread))}" if trial.spread else "values"
    return f"Look for growth without limit, or for {drawn} at which an expression is not defined."


def report_draws(entry: RiskSettings, job: Job, uncertain: Draws, negative: np.ndarray) -> None:
    """`negative` counts, for each shock, the replicates in which a draw was below zero."""
    model = job.model.spec
    written = entry.runs(model).at(0)
    counts = dict(zip(entry.shocks, negative, strict=True))
    counts |= {name: (x < 0).sum() for name, x in uncertain(np.arange(entry.replicates)).items()}
    wrong = [
        name
        for name, distribution in entry.drawn.items()
        if counts[name] and written[name] > 0 and distribution.median > 0
    ]
    if wrong:
        worst, *others = sorted(wrong, key=lambda name: -counts[name])
        also = f" So too, less often, for {_some(others)}." if others else ""
        job.warn(
            f"{worst} was drawn below zero in {counts[worst]:,} of {entry.replicates:,} "
            f"replicates, and used as drawn.{also} Draw what cannot be negative from a "
            "`lognormal` or a `gamma`."
        )
    rules = [rule for rule in entry.rules if rule]
    fitted = job.setup.fitted.used if job.setup.fitted and entry.fitted_draws else []
    by_rule = model.reach(text for rule in rules for text in rule.changes.values())
    starts = [
        *entry.starts.values(),
        *(x for c in entry.cases.values() for x in c.initial.values()),
    ]
    by_start = model.reach(text for start in starts for text in expressions_in(start))
    events = [text for event in model.events.values() for text in event.expressions]
    stepped = [*model.equations.values(), *entry.noise.values(), *events, *entry.threshold]
    by_step = model.reach([*stepped, entry.harvest or "0"])
    used = by_step | ((by_rule | by_start) - set(entry.shocks))
    for family in model.families.values():  # a member may well be idle, as at the first age
        used |= set(family.members) if used.intersection(family.members) else set()
    idle = [name for name in entry.drawn if name not in used]
    if unseen := [name for name in idle if name in by_rule | by_start]:
        job.warn(
            f"Drawing {_some(unseen)} has no effect, as starts and rules cannot see a shock. Use "
            "`uncertain` for a draw that they follow."
        )
    if idle := [name for name in idle if name not in unseen]:
        job.warn(f"Drawing {_some(idle)} has no effect, as no equation, event or yield uses it.")
    if not (entry.drawn or entry.fitted_draws or entry.noise or any(rule.error for rule in rules)):
        job.method(
            "Nothing is left to chance without `noise`, `shocks`, `uncertain` or a rule's `error`, "
            "so all replicates are alike and the risk is 0 or 1."
        )
    for user, needed in (("rule", by_rule), ("start", by_start)):
        if early := [f"{name} = {show(written[name])}" for name in entry.shocks if name in needed]:
            job.method(
                f"A {user} cannot see a shock coming, so it uses {_some(early)}, as written."
            )
    if known := [name for name in [*entry.uncertain, *fitted] if name in by_rule]:
        job.method(f"A rule is taken to know the true {_some(known)} of each replicate.")


def _some(items: list[str]) -> str:
    return some(items, most=_NAMED)
