"""Models in discrete time, stepped from start to end."""

import numpy as np
import pytest


def simulated(project, model, **entry):
    project.build({"models": {"m": model}, "simulations": {"a": entry}})
    return project.table("trajectories")


def test_beverton_holt_follows_its_closed_form_and_totals_are_sums(project):
    model = {"next": {"N": "4*N/(1 + N/100)"}, "totals": {"seen": "N"}}
    rows = simulated(project, model, initial={"N": 2}, time={"end": 12})
    years = np.arange(13)
    exact = 300 * 2 / (2 + 298 * 4.0**-years)
    assert rows["t"].tolist() == years.tolist()
    assert rows["N"].to_numpy() == pytest.approx(exact, rel=1e-14)
    assert rows["seen"].to_numpy() == pytest.approx(exact.cumsum() - exact, rel=1e-13)


def test_a_crash_keeps_its_digits(project):
    rows = simulated(project, {"next": {"N": "N*1e-30"}}, initial={"N": 1}, time={"end": 2})
    assert rows["N"].to_numpy() == pytest.approx([1, 1e-30, 1e-60], rel=1e-14, abs=0)


def test_a_model_is_a_flow_or_a_map(project):
    both = {"equations": {"N": "N"}, "next": {"N": "N"}}
    assert "give one of `equations`" in project.refusal({"models": {"m": both}})
