"""A model's Jacobian and equilibria in symbols, typeset."""

from typing import Any

from markupsafe import Markup

from harvestlab.report.mathml import formula, formula_matrix
from harvestlab.study.expressions import NAME
from harvestlab.study.members import indexed_name, members_of
from harvestlab.study.models import ModelSpec

DERIVED = "models.symbolic"  # among a study's results; no entry's name can have a dot


def typeset(found: dict[str, Any], model: ModelSpec) -> dict[str, Any]:
    members = {
        member: indexed_name(name, labels)
        for name, family in model.families.items()
        for labels, member in members_of(name, family).items()
    }
    found = _indexed(found, members)
    states, equilibria = found["states"], found["equilibria"]
    return {
        "states": states,
        "jacobian": formula_matrix("𝐉", found["jacobian"]),
        "equilibria": equilibria and [_equilibrium(each, states) for each in equilibria],
    }


def _indexed(part: Any, members: dict[str, str]) -> Any:
    """With `A[1, 2]` for `A_1_2` throughout, as in the model's own equations."""
    if isinstance(part, dict):
        return {members.get(key, key): _indexed(value, members) for key, value in part.items()}
    if isinstance(part, list):
        return [_indexed(item, members) for item in part]
    return NAME.sub(lambda x: members.get(x[0], x[0]), part) if isinstance(part, str) else part


def _equilibrium(found: dict[str, Any], states: list[str]) -> dict[str, Any]:
    values, equations = found["values"], found["equations"]
    others = [formula(state) for state in states if state not in values]
    parts = [formula(f"{state} == {values[state]}") for state in states if state in values]
    if equations:
        solved = Markup(" and ").join(formula(f"{equation} == 0") for equation in equations)
        parts.append(Markup("any {} with {}").format(Markup(", ").join(others), solved))
    else:
        parts += [Markup("any {}").format(state) for state in others]
    return {
        "parts": parts,
        "conditions": [formula(f"{positive} > 0") for positive in found["positive"]],
        "jacobian": found["jacobian"] and formula_matrix("𝐉", found["jacobian"], display=False),
    }
