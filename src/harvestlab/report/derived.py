"""A model's Jacobian and equilibria in symbols, typeset."""

from typing import Any

from markupsafe import Markup

from harvestlab.report.mathml import formula, formula_matrix

DERIVED = "models.symbolic"  # among a study's results; no entry's name can have a dot


def typeset(found: dict[str, Any]) -> dict[str, Any]:
    states, equilibria = found["states"], found["equilibria"]
    return {
        "states": states,
        "jacobian": formula_matrix("𝐉", found["jacobian"]),
        "equilibria": equilibria and [_equilibrium(each, states) for each in equilibria],
    }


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
