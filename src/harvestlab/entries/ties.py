"""An indexed name that is swept or controlled as a whole, so that its members move as one."""

from collections.abc import Collection, Mapping
from typing import Any

from harvestlab.study.expressions import NAME
from harvestlab.study.models import ModelSpec, Parameter, Term

_FORMULAS = ("equations", "expression", "window", "at", "when", "until", "set")


def by_member(settings: Mapping[str, Any], model: ModelSpec) -> dict[str, Any]:
    """The settings, with a family's given to each member that has none of its own."""
    whole = [name for name in settings if name in model.families]
    shared = {member: settings[name] for name in whole for member in model.families[name].members}
    return shared | {name: value for name, value in settings.items() if name not in whole}


def tied_starts(starts: Mapping[str, Any], model: ModelSpec) -> dict[str, Any]:
    """A family's sweep becomes one setting, `N_start`, at which each of its members starts."""
    named = {name: f"{name}_start" for name in starts if name in model.families}
    return by_member(named, model) | {named.get(name, name): x for name, x in starts.items()}


def tied(model: ModelSpec, name: str, apart: Collection[str], named: Collection[str]) -> ModelSpec:
    """The model with one parameter in place of a family's members, save those set `apart`.

    Members that are `named` outside the model stay, as terms.
    """
    family = model.families[name]
    members = [member for member in family.members if member not in apart]
    value = next((model.parameters[x].value for x in members if x in model.parameters), 0.0)
    data = _renamed(model.model_dump(exclude={"written"}), dict.fromkeys(members, name), False)
    for section in ("parameters", "terms", "forcings"):
        data[section] = {key: x for key, x in data[section].items() if key not in members}
    data["parameters"][name] = Parameter(value=value, label=family.label, unit=family.unit)
    data["terms"] |= {member: Term(expression=name) for member in members if member in named}
    del data["families"][name]
    return ModelSpec(**data)


def _renamed(data: Any, names: Mapping[str, str], formula: bool) -> Any:
    if isinstance(data, dict):
        return {key: _renamed(x, names, formula or key in _FORMULAS) for key, x in data.items()}
    if isinstance(data, list):
        return [_renamed(item, names, formula) for item in data]
    if formula and isinstance(data, str):
        return NAME.sub(lambda word: names.get(word[0], word[0]), data)
    return data
