import contextlib

import numpy as np
import pandas as pd
import pytest

from harvestlab.entries import simulation
from harvestlab.pipeline import job
from harvestlab.pipeline.plan import Plan
from harvestlab.pipeline.project import load_project
from harvestlab.plots.thinning import thinned
from harvestlab.results import store
from harvestlab.study import limits
from harvestlab.study.faults import Refusal

DAILY = {"events": {"e": {"at": 0, "every": 1, "set": {"N": "N/2"}}}}
CULLED = {"events": {"e": {"when": "N > 3", "set": {"N": 2}}}}
SEASON = {"forcings": {"f": {"window": [0.13, 0.57], "every": 1}}, "equations": {"N": "f"}}


def study(model, runs=40, end=10, section="simulations", **entry):
    entry |= {"initial": {"N": {"from": 1, "to": 2, "count": runs} if runs > 1 else 1}}
    model = {"equations": {"N": "1"}, **model}
    return {"models": {"m": model}, section: {"a": entry | {"time": {"end": end}}}}


def plan(project, content):
    with contextlib.chdir(project.study(content).folder):
        return Plan.current({}).tasks


@pytest.mark.parametrize("model", [DAILY, SEASON, {"equations": {"N": "mod(t, 1) < 0.33"}}])
def test_rows_in_time_count_towards_the_limit(project, model):
    assert "over the limit of 50,000,000" in project.refusal(study(model, 5000, 7300))


@pytest.mark.parametrize("entry", [{}, {"points": 8}, {"method": "euler", "step": 0.25}])
def test_the_rows_foreseen_are_those_written(project, entry):
    project.build(study(DAILY | SEASON, **entry))
    with contextlib.chdir(project.folder):
        found, setup = load_project({}).studies[0].ready["a"]
    rows = found.foreseen(setup.model, found.solver(setup.model)).rows
    assert 40 * rows == len(project.table("trajectories"))


def test_unforeseen_rows_are_refused_at_the_limits(project, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 500)
    with pytest.raises(Refusal, match="over the limit of 500 rows"):
        project.build(study(CULLED, points=2))
    monkeypatch.setattr(limits, "UNFORESEEN_VALUES", 20)
    with pytest.raises(Refusal, match="a run saves over 20 values"):
        project.build(study(CULLED, points=3))


@pytest.mark.parametrize("runs", [5, 35])
def test_halved_blocks_give_the_same_bytes(project, monkeypatch, runs):
    model = CULLED | {"equations": {"N": "1 + tanh(N)^1.5"}, "terms": {"x": "exp(N)"}}
    monkeypatch.setattr(store, "_GROUP_VALUES", 1000)
    project.build(study(model, runs, end=2, points=300))
    whole = project.files()
    monkeypatch.setattr(limits, "UNFORESEEN_VALUES", 400 * runs)
    monkeypatch.setattr(simulation, "_PIECE_VALUES", 500)
    with contextlib.chdir(project.folder):
        job.run("s/a", threads=2)
    assert project.files() == whole


def test_jobs_ask_for_what_they_must_hold(project):
    assert plan(project, study({}, 1, points=40_000_000))["s/a"].mem_mb > 3500
    risk = {"kind": "risk", "step": 1, "threshold": {"N": 0}, "replicates": 10_000_000}
    gathering = plan(project, study({}, 1, section="analyses", **risk))["s/a"]
    assert gathering.parts and gathering.mem_mb > 2000


def test_a_thinned_curve_keeps_its_ends_and_extremes():
    y = np.zeros(10_001)
    y[[1234, 5678, 9000]] = 5, -5, np.nan
    kept = thinned(pd.DataFrame({"y": y}), [y], 1000).index
    assert {0, 1234, 5678, 10_000} <= set(kept) and len(kept) < 50
