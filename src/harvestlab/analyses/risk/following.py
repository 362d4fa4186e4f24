"""Which of an `optimal` entry's policies each run of a `risk` follows, and what is refused."""

from typing import Any

import numpy as np

from harvestlab.analyses.optimal.settings import OptimalSettings
from harvestlab.analyses.risk.rules import Rule
from harvestlab.analyses.risk.settings import RiskSettings
from harvestlab.entries.base import Sibling
from harvestlab.entries.on_model import ModelEntry
from harvestlab.entries.setup import Setup
from harvestlab.entries.wording import some
from harvestlab.results.draws import DRAW
from harvestlab.results.numbers import show
from harvestlab.study.fields import Schema
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

_SAME_SETTING = 1e-9  # relative: one entry may list 0.3, and another reach it in steps of 0.1
_EXACT_DIGITS = 12  # of a line to be copied


class Followed(Schema):
    """What a job must know of an `optimal` entry, beside its table."""

    control: str
    states: list[str]
    discrete: bool
    ends: bool
    chosen: list[int]  # for each run of the risk, its run within one draw of fitted values, or -1
    unforeseen: list[str]  # in words, what the risk has and the policy was not made for


def followed(
    entry: RiskSettings, model: ModelSpec, scope: Scope, sibling: Sibling
) -> dict[str, Followed]:
    """By the name of each `optimal` entry that a rule names. May raise Unusable."""
    found: dict[str, Followed] = {}
    for place, rule in entry.placed_rules(scope):
        if not rule.optimal:
            continue
        place = place.at("optimal")
        source, theirs = sibling(rule.optimal, place)
        if not isinstance(source, OptimalSettings):
            raise place.give_up(f"`{rule.optimal}` is not of `kind: optimal`; name one that is")
        _check_names(entry, model, source, theirs, rule.optimal, place)
        _check_time(entry, source, rule, place)
        found[rule.optimal] = _matched(entry, model, source, theirs, rule.optimal, place)
    return {name: own for name, own in found.items() if max(own.chosen) >= 0}


def _check_names(
    entry: RiskSettings,
    model: ModelSpec,
    source: OptimalSettings,
    theirs: Setup,
    name: str,
    scope: Scope,
) -> None:
    control = source.control
    if missing := [f"`{x}`" for x in theirs.contents.states if x not in model.equations]:
        raise scope.give_up(
            f"`{name}` needs a count of {some(missing)}, and this model has no such state; "
            "use the policy's model, or give the states the same names"
        )
    if control in {*model.terms, *model.forcings, *model.families} - {*model.parameters}:
        raise scope.give_up(
            f"`{name}` sets `{control}`, which is not a single parameter here; make it one with "
            f"`parameters: {{{control}: 0}}`"
        )
    events = [text for event in model.events.values() for text in event.expressions]
    used = model.reach([*model.equations.values(), *events])
    if control not in used & model.parameters.keys():
        raise scope.give_up(
            f"`{name}` sets `{control}`, and this model's equations use no such parameter; "
            "use the policy's model, or give the control the same name"
        )
    entry.check_settable(control, model, scope)


def _check_time(entry: RiskSettings, source: OptimalSettings, rule: Rule, scope: Scope) -> None:
    if not source.time:
        return
    start, end = source.span
    if max(rule.first(entry.time.start), entry.time.start) < start:
        raise scope.give_up(
            f"`{rule.optimal}` has no policy before {show(start)}; start then, or give the rule "
            f"`at: {start:g}`"
        )
    if entry.time.end > end:
        raise scope.give_up(
            f"`{rule.optimal}` plans only up to {show(end)}, and spares nothing for later. End the "
            "risk there too, or give the policy a later end or none"
        )


def _parameters(entry: ModelEntry, model: ModelSpec, fitted: Any) -> dict[str, np.ndarray]:
    """By run, for one draw. What is fitted is not known yet, and is NaN."""
    runs = entry.runs_with(model, {name: np.nan for name in fitted if name != DRAW})
    values = runs.values(np.arange(runs.count))
    return {name: np.broadcast_to(values[name], runs.count) for name in model.parameters}


def _same(a: Any, b: Any) -> np.ndarray:
    return np.isclose(a, b, rtol=_SAME_SETTING, atol=0, equal_nan=True)


def _matched(
    entry: RiskSettings,
    model: ModelSpec,
    source: OptimalSettings,
    theirs: Setup,
    name: str,
    scope: Scope,
) -> Followed:
    """Runs of the policy that differ only in their starts are alike, so the first will do."""
    assert theirs.model is not None
    runs, their_runs, rules = entry.runs(model), source.runs(theirs.model), entry.rules
    ours = _parameters(entry, model, runs.fitted)
    made_for = _parameters(source, theirs.model, their_runs.fitted)
    del made_for[source.control]
    swept = [key for key, values in made_for.items() if not _same(values, values[0]).all()]
    follows = np.repeat([bool(x and x.optimal == name) for x in rules], runs.count // len(rules))
    chosen = np.full(runs.count, -1)
    for run in np.flatnonzero(follows):
        fits = np.ones(their_runs.each, bool)
        for key in swept:
            fits &= _same(made_for[key], ours[key][run]) if key in ours else False
        if not fits.any():
            own = {key: made_for[key] for key in swept}
            raise scope.give_up(_no_match(name, own, ours, int(run)))
        chosen[run] = fits.argmax()
    other = [
        key
        for key, values in made_for.items()
        if key in ours and key not in {*entry.drawn, *source.shocks}
        if not _same(values[chosen[follows]], ours[key][follows]).all()
    ]
    random = [x for x in entry.drawn if x not in source.shocks or x in entry.uncertain]
    unforeseen = [
        *["another model"] * (_dynamics(model) != _dynamics(theirs.model)),
        *[f"other values of {some(other)}"] * bool(other),
        *[f"random {some(random)}"] * bool(random),
        *["noise"] * bool(entry.noise),
        *["errors in the count"] * any(x.error > 0 for x in rules if x and x.optimal == name),
    ]
    return Followed(
        control=source.control,
        states=theirs.contents.states,
        discrete=theirs.model.discrete,
        ends=bool(source.time),
        chosen=chosen.tolist(),
        unforeseen=unforeseen,
    )


def _dynamics(model: ModelSpec) -> tuple[Any, ...]:
    used = model.reach(model.equations.values())
    terms = {name: term.expression for name, term in model.terms.items() if name in used}
    return model.discrete, model.equations, terms, list(model.events)


def _no_match(
    name: str, swept: dict[str, np.ndarray], ours: dict[str, np.ndarray], run: int
) -> str:
    lead = f"`{name}` has a policy for each of several values of {some(list(swept))}"
    alone = "name an `optimal` entry that has one run"
    if missing := [key for key in swept if key not in ours]:
        return f"{lead}, and this model has no `{missing[0]}` to choose by; {alone}"
    here = [
        f"{key} = {show(ours[key][run])}" if np.isfinite(ours[key][run]) else f"a fitted {key}"
        for key in swept
    ]
    first = [f"{k}: {x[0]:.{_EXACT_DIGITS}g}" for k, x in swept.items() if np.isfinite(x[0])]
    return (
        f"{lead}, but none for {some(here)}. Choose one, as in "
        f"`parameters: {{{', '.join(first)}}}`, or sweep the same values. To try a policy with "
        f"values that it was not made for, {alone}"
    )
