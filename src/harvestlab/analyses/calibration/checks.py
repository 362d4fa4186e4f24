"""Whether a calibration's names fit its model."""

from harvestlab.analyses.calibration.keys import EVERY_COLUMN, CalibrationKeys
from harvestlab.study.faults import unknown
from harvestlab.study.model_checks import collision
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope


def check_names(keys: CalibrationKeys, model: ModelSpec, scope: Scope) -> None:
    before = len(scope.document.faults)
    _check_form(keys, scope)
    settable = [*model.parameters, *model.equations]
    for name in keys.estimate:
        place = scope.at("estimate", name)
        if name in model.terms or name in model.forcings:
            place.refuse(f"the model works out `{name}`; make it a parameter to estimate it")
        else:
            place.known("parameter or state", name, settable)
    for name in keys.given:
        scope.at("given", name).known("state or parameter", name, [*settable, *model.forcings, "t"])
    if len(scope.document.faults) == before:
        keys.typical_run(model, 0, 1).check(model, scope)
    for column, expression in keys.observed.items():
        place, known = scope.at("observed", column), [*model.quantities, *model.totals, "t"]
        if column in known and expression.isidentifier() and expression not in [*known, "pi"]:
            place.refuse(
                f"{unknown('name', expression, known)} (if `{expression}` is the column, it comes "
                f"first: `{expression}: {column}`)"
            )
        else:
            place.expression(expression, known)
    for name, expression in keys.derived.items():
        scope.at("derived", name).expression(expression, model.quantities)
    for column in keys.errors.keys() - {EVERY_COLUMN}:
        scope.at("errors", column).known("observed column", column, keys.observed)
    _check_once_each(keys, model, scope)
    if len(scope.document.faults) == before:
        _check_values(keys, model, scope)


def _check_form(keys: CalibrationKeys, scope: Scope) -> None:
    if keys.time and keys.given:
        scope.at("given").refuse(
            "give `time` for one run, or `given` for each row on its own, not both. A column that "
            "drives a run goes under the model's `forcings`"
        )
    elif not keys.inputs:
        scope.refuse(
            "say what sets the rows apart: `time: year` for one run through time, or "
            "`given: {S: spawners}` for each row on its own"
        )
    swept = [name for name, value in keys.parameters.items() if not isinstance(value, float)]
    if swept or keys.cases:
        (scope.at("parameters", swept[0]) if swept else scope.at("cases")).refuse(
            "a calibration is one fit, and has no sweep or cases; write an entry for each"
        )


def _check_once_each(keys: CalibrationKeys, model: ModelSpec, scope: Scope) -> None:
    first: dict[str, str] = {}
    for key in ("estimate", "given", "initial", "parameters", "derived"):
        for name in getattr(keys, key):
            place = scope.at(key, name)
            if first.setdefault(name, key) != key:
                place.refuse(f"`{name}` is also under `{first[name]}`; keep one of the two")
            elif key in ("estimate", "derived") and name in ("nll", "aic"):
                place.refuse(collision(name))
            elif key == "derived" and name in (*model.parameters, *model.equations):
                place.refuse(f"the model already has `{name}`; rename it")


def _check_values(keys: CalibrationKeys, model: ModelSpec, scope: Scope) -> None:
    """Everything that the predictions use must have a value."""
    used = model.reach(keys.observed.values())
    known = {*keys.estimate, *keys.given, *keys.initial}
    for state in model.equations:
        if state not in known and (keys.time or state in used):
            other = "" if keys.time else f", or its column under `given: {{{state}: ...}}`"
            scope.refuse(
                f"`{state}` has no value; give its bounds under `estimate`, or a value as in "
                f"`initial: {{{state}: 1}}`{other}"
            )
    varying = {"t", *model.forcings, *model.equations, *keys.given}
    for name, expression in keys.derived.items():
        steady = {*keys.estimate, *keys.initial}
        for other in sorted(model.reach([expression]) & varying - steady):
            scope.at("derived", name).refuse(
                f"`{other}` differs from row to row; use parameters and starts only"
            )
    if keys.time:
        return
    timed = {*model.totals} if "t" in known else {"t", *model.forcings, *model.totals}
    for name in sorted(used & timed - known):
        other = "" if name in model.totals else ", or add `t` to `given`"
        scope.at("observed").refuse(f"`{name}` depends on time; fit a run with `time`{other}")
    starts = [str(start) for state, start in keys.initial.items() if state in used]
    if (used | model.reach(starts)).isdisjoint(keys.estimate):
        scope.at("observed").refuse(
            "nothing under `estimate` affects these. With `given` the model takes no step, so "
            "observe a term or an expression, such as the recruits of the given spawners"
        )
