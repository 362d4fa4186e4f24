import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from harvestlab.analyses.risk.entry import Risk
from harvestlab.analyses.risk.settings import ShockSpec
from harvestlab.solvers import noise

EPS = {"eps": {"normal": [0, 1]}}


def study(rates, parameters=None, model=None, **keys):
    usual = {"time": {"end": 4}, "step": 0.25, "replicates": 4000}
    usual |= {"initial": {"N": 1}, "threshold": {"N": 0}}
    keys["parameters"] = keys.pop("sweep", {})
    model = {"equations": rates, "parameters": parameters or {"eps": 0}, **(model or {})}
    return {"models": {"m": model}, "analyses": {"a": {"kind": "risk", **usual, **keys}}}


def risk(project, *model, **keys):
    project.build(study(*model, **keys))
    return project.table("risk")


@pytest.mark.parametrize(
    ("written", "mean", "sd", "correlation"),
    [
        ({"normal": [1, 2]}, 1, 2, 0.8),
        ({"uniform": [0, 1]}, 0.5, 12**-0.5, 6 / math.pi * math.asin(0.4)),
        ({"choice": [-1, 1]}, 0, 1, 2 / math.pi * math.asin(0.8)),
    ],
)
def test_a_shock_has_its_distribution_from_the_first_draw(written, mean, sd, correlation):
    shock = ShockSpec(**written, autocorrelation=0.8).process
    draws = shock.draws(noise.keys(0, "shock", np.arange(50_000)))
    path = np.array([next(draws) for _ in range(12)])
    np.testing.assert_allclose(path.mean(axis=1), mean, atol=0.02 * sd)
    np.testing.assert_allclose(path.std(axis=1), sd, rtol=0.02)
    np.testing.assert_allclose(np.diag(np.corrcoef(path), 1), correlation, atol=0.015)


def test_a_shock_is_held_between_draws_whatever_the_step(project):
    shocks, ends = {"eps": {"normal": [0, 1], "every": 0.7}}, []
    for step in (0.1, 0.3):
        risk(project, {"N": "eps"}, shocks=shocks, step=step, time={"start": 1, "end": 4})
        ends.append(project.table("moments").iloc[-1][["probability", "N_mean", "N_sd"]])
    np.testing.assert_allclose(*ends, rtol=1e-10)
    assert ends[0]["N_sd"] == pytest.approx(math.sqrt(4 * 0.7**2 + 0.2**2), rel=0.04)
    # The written model could never reach zero.
    assert ends[0]["probability"] > 0.2 and not project.notes()


def test_the_step_is_checked_on_the_same_shocks(project):
    keys = {"shocks": {"eps": {"normal": [0, 0.3]}}, "yield": "N"}
    risk(project, {"N": "(0.5 + eps)*N"}, step=0.5, **keys)
    assert "mean yield too low" in project.notes()
    table = risk(project, {"N": "(0.5 + eps)*N"}, step=0.005, **keys)
    assert not project.notes()
    assert project.table("moments")["N_mean"].iloc[-1] == pytest.approx(math.exp(2.18), rel=0.04)
    assert table["probability"][0] == 0


def test_starts_terms_and_rules_follow_an_uncertain_parameter(project):
    keys = {"uncertain": {"K": {"lognormal": [100, 0.5]}}, "threshold": {"N": 40}, "yield": "H/K"}
    keys |= {"initial": {"N": ["K/2", "half/2"]}, "rule": {"every": 1, "set": {"H": "K"}}}
    model = {"N": "half - N"}, {"K": 1, "H": 0}, {"terms": {"half": "K/2"}}
    table = risk(project, *model, **keys)
    exact = norm.cdf(np.log([0.8, 1.6]) / 0.5)
    assert table["probability"].tolist() == pytest.approx(exact, abs=0.025)
    assert table["mean_yield"].tolist() == pytest.approx([1, 1])
    assert "replicates start at or below" in project.notes()
    assert "know the true K" in project.notes("method")


def test_draws_depend_on_nothing_but_the_seed_replicate_and_name(project, monkeypatch):
    def bands(**keys):
        usual = {"shocks": EPS, "uncertain": {"K": {"gamma": [9, 3]}}, "replicates": 300}
        usual |= {"initial": {"N": "K", "M": 0}, "noise": {"N": 0.1}}
        parameters = {"eps": 0, "K": 3, "b": 0, "c": 0}
        risk(project, {"N": "K - N + eps", "M": "b + c"}, parameters, **usual | keys)
        return project.table("quantiles")

    first = bands()
    more = {"shocks": {"b": {"uniform": [0, 1], "every": 0.5}} | EPS}
    assert bands(**more)["N"].equals(first["N"])
    assert bands(uncertain={"c": {"choice": [1, 2]}, "K": {"gamma": [9, 3]}})["N"].equals(
        first["N"]
    )
    assert not bands(seed=1)["N"].equals(first["N"])
    swept = bands(sweep={"b": [0, 1]})
    assert swept.query("run == 1")["N"].tolist() == first["N"].tolist()
    one, two = (bands(replicates=n).query("quantile == 0.5")["N"].to_numpy() for n in (1, 2))
    sd = project.table("moments")["N_sd"].to_numpy()
    assert np.ptp(abs(two - one) / sd) < 1e-9  # so the first replicate is one of the two
    pd.testing.assert_frame_equal(bands(sweep={"b": [0, 1]}, split=3), swept, check_exact=True)
    monkeypatch.setattr(Risk, "block_size", lambda self, model: 77)
    bands()  # so that the next is computed anew
    pd.testing.assert_frame_equal(bands(sweep={"b": [0, 1]}), swept, check_exact=True)


def test_a_term_meets_its_threshold_between_steps(project):
    keys = {"initial": {"A": 1, "B": 0.5}, "noise": {"A": 0.6, "B": 0.4}, "step": 1}
    model = {"A": 0, "B": 0}, None, {"terms": {"total": "A + 2*B"}}
    table = risk(project, *model, threshold={"total": 0.5}, replicates=20_000, **keys)
    assert table["probability"][0] == pytest.approx(2 * norm.cdf(-1.5 / 2), abs=0.012)
    assert project.table("moments")["total_sd"].iloc[-1] == pytest.approx(2, rel=0.02)


def test_impossible_and_idle_draws_are_told(project):
    uncertain = {"K": {"normal": [1, 1]}, "b": {"normal": [0, 1]}}
    parameters = {"K": 1, "b": 0, "eps": 0}
    risk(project, {"N": "sqrt(K) - N"}, parameters, uncertain=uncertain, shocks=EPS)
    notes = project.notes()
    count = notes.partition(" of 4,000 replicates diverged")[0]
    assert int(count) == pytest.approx(4000 * norm.cdf(-1), rel=0.15)
    assert f"K was drawn below zero in {count} of" in notes and "b was drawn" not in notes
    assert "Drawing eps, b has no effect" in notes
    model = {"N": "0*K"}, {"K": 1}, {"terms": {"root": "sqrt(K)"}}
    risk(project, *model, shocks={"K": {"normal": [1, 1]}}, threshold={"root": 0})
    assert "replicates diverged" in project.notes() and "K was drawn below" in project.notes()


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"step": None}, "`step` is missing"),
        ({"shocks": {"N": {"normal": [0, 1]}}}, "is a state"),
        ({"uncertain": {"epz": {"normal": [0, 1]}}}, "`eps`"),
        ({"shocks": EPS, "sweep": {"eps": [0, 1]}}, "also swept"),
        ({"uncertain": EPS, "cases": {"x": {"parameters": {"eps": 1}}}}, "set by a case"),
        ({"shocks": EPS, "uncertain": EPS}, "also `uncertain`"),
        ({"shocks": EPS, "rule": {"every": 1, "set": {"eps": 0}}}, "also under `shocks`"),
        ({"uncertain": {"day": {"uniform": [0, 1]}}}, "times a window or event"),
        ({"shocks": EPS, "step": 2}, "more often than `step`"),
        ({"shocks": {"eps": {"normal": [0, 1], "autocorrelation": 1}}}, "autocorrelation"),
        ({"uncertain": {"eps": {"normal": [0, 1], "every": 1}}}, "every"),
        ({"shocks": {"eps": {"normal": [0, -1]}}}, "0 or more"),
    ],
)
def test_what_is_refused(project, keys, told):
    events = {"events": {"stock": {"at": "day", "set": {"N": "N + 1"}}}}
    assert told in project.refusal(study({"N": "eps"}, {"eps": 0, "day": 1}, events, **keys))
