"""Runs that end on something that repels, by rounding or by starting there."""

import math

import pytest
from pytest import approx

RICKER = "N*exp(r*(1 - N))"
WARNING = "landed on exactly zero"


def analyse(project, kind, following, sweep, initial):
    entry = {"kind": kind, "parameters": {"r": sweep}, "initial": initial, "time": {"end": 2000}}
    model = {"next": following, "parameters": {"r": 1}}
    project.build({"models": {"m": model}, "analyses": {"a": entry}})
    return project.table("summary" if kind == "long_run" else "attractors")


@pytest.mark.parametrize(
    ("following", "initial", "r", "exponent"),
    [
        ({"N": RICKER}, {"N": 0.3}, 8, 8),
        ({"N": "r*min(N, 1 - N)"}, {"N": 0.3}, 2, math.log(2)),
        ({"J": RICKER, "N": "J"}, {"J": 0, "N": 0.3}, 8, 4),
        ({"N": RICKER}, {"N": 0.3}, -2, -2),
    ],
)
def test_a_vanished_stock_has_the_exponent_of_a_rare_one(project, following, initial, r, exponent):
    row = analyse(project, "long_run", following, [r], initial).iloc[0]
    assert (row["outcome"], row["lyapunov"]) == ("extinct", approx(exponent))
    assert (WARNING in project.notes()) == (exponent > 0)


@pytest.mark.parametrize("kind", ["long_run", "basin"])
def test_a_stock_that_is_fished_out_or_never_there_draws_no_warning(project, kind):
    analyse(project, kind, {"N": "max(2*N/(1 + N) - r, 0)"}, [0, 0.3], {"N": [0, 1]})
    assert WARNING not in project.notes()


def test_a_basin_counts_the_starts_that_rounding_kills(project):
    analyse(project, "basin", {"N": RICKER}, [-2, 1.5, 8], {"N": [0, 0.3, 0.6]})
    assert f"2 of 9 starts {WARNING}" in project.notes()


def test_a_basin_counts_the_starts_on_an_equilibrium_that_repels(project):
    analyse(project, "basin", {"N": RICKER}, [1.5, 2.3], {"N": [0, 0.5, 1]})
    assert "1 of 6 starts ended exactly on an equilibrium" in project.notes("finding")
