"""What an entry sets for all its runs, in words for the line under a figure."""

from typing import Any

from harvestlab.entries.on_model import ModelEntry
from harvestlab.entries.runs import expressions_in, length_of, values_of
from harvestlab.entries.simulation import Simulation
from harvestlab.pipeline.study import Study
from harvestlab.plots.settings import DIGITS, listed
from harvestlab.results.letters import lettered
from harvestlab.results.numbers import show

_LONGEST_FORMULA = 30  # letters


def entry_settings(study: Study, name: str) -> dict[str, Any]:
    """The swept values are left to the figure's job, which knows the runs that it draws."""
    entry, setup = study.ready[name]
    values, starts, method = [], [], []
    if isinstance(entry, ModelEntry) and setup.model:
        written = study.scope.models[entry.model or next(iter(study.scope.models))]
        assert written is not None
        own = {key: parameter.value for key, parameter in written.parameters.items()}
        drawn = [getattr(entry, "control", None), *getattr(entry, "over", ())]
        values = [
            _equation(lettered(key), value)
            for key, value in setup.contents.fixed.items()
            if key not in drawn
            if key in setup.model.parameters and (key in entry.parameters or value != own.get(key))
        ]
        values += [
            _equation(lettered(key), term.expression)
            for key, term in entry.terms.items()
            if key in written.terms and key in setup.model.terms and term != written.terms[key]
        ]
        if off := [key for key in written.events if key not in setup.model.events]:
            values.append(f"without {' or '.join(off)}".replace("_", " "))
        values += [
            _equation(lettered(key), entry.parameters[key])
            for key in entry.runs(setup.model).varied
            if key in entry.parameters and key not in setup.contents.swept
        ]
        starts = [
            _equation(f"{lettered(state)}₀", start)
            for state, start in entry.starts.items()
            if state not in setup.contents.swept.values()
        ]
    keys = dict(entry)
    if "method" in keys:
        method.append(_method(entry, setup.contents.roles.get("methods", {})))
    elif keys.get("step"):
        method.append(f"step {show(keys['step'], DIGITS)}")
    if "time" in keys and not isinstance(entry, Simulation):  # whose figures show the time
        method.append(f"until t = {show(keys['time'].end, DIGITS)}")
    method += [
        f"noise on {state} of size {_formula(size)}"
        for state, size in keys.get("noise", {}).items()
    ]
    if rule := keys.get("rule"):
        changes = ", ".join(_equation(lettered(key), text) for key, text in rule.changes.items())
        method.append(f"a census every {show(rule.every, DIGITS)} sets {changes}")
    if keys.get("production"):
        method.append(f"{keys['production'].title()} production, {keys['dynamics']} dynamics")
    if keys.get("process_error"):
        method.append(f"process error {show(keys['process_error'], DIGITS)}")
    for key, noun in (("replicates", "replicates"), ("bootstrap", "bootstrap refits")):
        if keys.get(key):
            method.append(f"{keys[key]:,} {noun}")
    return {"title": entry.title, "values": values, "starts": starts, "method": method}


def _method(entry: Any, labels: dict[str, str]) -> str:
    if entry.method == "adaptive":
        return "adaptive steps"
    step = entry.step or entry.time.span / (entry.points - 1)
    return f"{labels.get(entry.method, entry.method)} with step {show(step)}"


def _equation(name: str, value: Any) -> str:
    if not expressions_in(value):
        return f"{name} = {listed(values_of(value))}"
    if not isinstance(value, str):
        return f"{length_of(value):,} values of {name}"
    return f"{name} = {_formula(value)}" if len(value) <= _LONGEST_FORMULA else f"{name} redefined"


def _formula(expression: str) -> str:
    return expression.replace("**", "^").replace("*", "·").replace("-", "−")
