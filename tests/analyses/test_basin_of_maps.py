"""Basins of models that take whole steps."""

import numpy as np
import pytest
from pytest import approx

STARTS = {"N": {"from": 0.01, "to": 2, "count": 200}}


def basin(project, model, page=False, **entry):
    entry = {"kind": "basin", "initial": STARTS, "time": {"end": 300}} | entry
    project.build({"models": {"m": model}, "analyses": {"a": entry}}, page=page)
    return project.table("attractors")


def test_the_ricker_map_rests_cycles_and_never_settles_in_chaos(project):
    model = {"next": {"N": "N*exp(r*(1 - N))"}, "parameters": {"r": 1}}
    starts = {"N": {"from": 0.011, "to": 2, "count": 200}}
    rows = basin(project, model, True, parameters={"r": [1.5, 2.3, 2.6, 3]}, initial=starts)
    assert list(rows["outcome"]) == ["equilibrium", "cycle", "cycle", "chaos"]
    assert list(rows["cycle_period"][1:3]) == [2, 4]
    assert list(rows["N"]) == approx([1, 1, 1, 1], rel=1e-3)
    assert "in chaos (200)" in project.notes("finding")


def test_depensation_divides_the_starts_at_its_threshold(project):
    rows = basin(project, {"next": {"N": "2.5*N^2/(1 + N^2)"}}, initial={"N": [0.1, 0.49, 0.51, 3]})
    assert list(rows["N"]) == approx([0, 2])
    assert list(rows["starts"]) == [2, 2]


def test_a_pulse_gives_its_period(project):
    pulse = {"fish": {"at": 0, "every": 3, "set": {"N": "N/2"}}}
    rows = basin(project, {"next": {"N": "2*N/(1 + N)"}, "events": pulse})
    assert rows[["outcome", "cycle_period", "starts"]].to_numpy().tolist() == [["cycle", 3, 200]]
    assert rows["N"][0] == approx(np.mean([3 / 7, 3 / 5, 3 / 4]))


@pytest.mark.parametrize("following", ["mod(N + sqrt(2), 1)", "1.001*N", "N + 0.001*t"])
def test_what_never_repeats_and_is_not_chaos_is_undecided(project, following):
    rows = basin(project, {"next": {"N": following}}, initial={"N": [0.1, 0.2]})
    assert list(rows["outcome"]) == ["undecided"]


def test_the_start_of_a_family_is_no_setting_of_its_attractors(project):
    model = {"indices": {"a": {"from": 1, "to": 6}}, "next": {"N[a]": "2.5*N[a]^2/(1 + N[a]^2)"}}
    rows = basin(project, model, True, initial={"N": [0.1, 0.2, 1, 3]})
    assert list(rows["N_6"]) == approx([0, 2]) and "N_start" not in rows
    assert "Settles at total N = 12" in project.page
