"""What entries say of themselves in the report."""

import pytest


@pytest.mark.parametrize(("ages", "sparse"), [(3, False), (13, True)])
def test_equilibria_say_when_their_search_is_sparse(project, ages, sparse):
    model = {"indices": {"a": {"from": 1, "to": ages}}, "equations": {"N[a]": "exp(-N[a]) - N[a]"}}
    entry = {"kind": "equilibria", "region": {"N": [0, 2]}, "show": False}
    project.build({"models": {"m": model}, "analyses": {"a": entry}})
    assert (f"With {ages} states the search is sparse" in project.notes("method")) == sparse


def test_a_bifurcations_first_finding_says_where(project):
    model = {"parameters": {"F": 0.1}, "equations": {"N": "N*(1 - N) - F*N"}}
    entry = {"kind": "bifurcation", "control": "F", "range": [0, 1.5], "region": {"N": [0, 2]}}
    project.build({"models": {"m": model}, "analyses": {"a": entry}})
    assert project.notes("finding").startswith("The equilibria change at F = 1 (branch point).")


def test_derived_formulas_have_the_subscripts_of_the_equations(project):
    model = {"indices": {"p": ["north", "south"]}, "parameters": {"loss[p]": [1, 2]}}
    model["equations"] = {"N[p]": "1 - loss[p]*N[p]"}
    entry = {"kind": "equilibria", "region": {"N": [0, 2]}}
    project.build({"models": {"m": model}, "analyses": {"a": entry}}, page=True)
    derived = project.page.partition("Derived from the equations")[2]
    assert "north" in derived
    assert "loss_north" not in derived
