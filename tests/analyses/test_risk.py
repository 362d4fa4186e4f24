import math

import numpy as np
import pytest
from scipy.stats import norm

LOGISTIC = {"N": "N*(1 - N/100) - E*N"}


def risk(project, rates, parameters=None, model=None, **keys):
    usual = {"time": {"end": 4}, "step": 0.05, "replicates": 2000, "threshold": {"N": 0}}
    return project.analyse(rates, parameters, model, kind="risk", **usual | keys).table("risk")


@pytest.mark.parametrize("step", [1, 0.02])
def test_first_passage_of_brownian_motion_at_any_step(project, step):
    drift, sigma, gap, end = 0.1, 0.8, 1.5, 4
    spread = sigma * math.sqrt(end)
    exact = norm.cdf((-gap - drift * end) / spread)
    exact += math.exp(-2 * drift * gap / sigma**2) * norm.cdf((drift * end - gap) / spread)
    (row,) = risk(
        project, {"N": drift}, initial={"N": gap}, noise={"N": sigma}, step=step, replicates=40_000
    ).itertuples()
    error = math.sqrt(exact * (1 - exact) / 40_000)
    assert row.probability == pytest.approx(exact, abs=3 * error)
    assert row.high - row.low == pytest.approx(2 * 1.96 * error, rel=0.02)
    assert project.table("moments")["probability"].iloc[[0, -1]].tolist() == [0, row.probability]


def test_stationary_moments_and_the_ito_convention(project):
    rates, noise = {"N": "2*(10 - N)", "G": "0.1*G"}, {"N": 2, "G": "0.3*G"}
    risk(project, rates, initial={"N": 10, "G": 1}, noise=noise, step=0.01, replicates=20_000)
    last = project.table("moments").iloc[-1]
    assert last[["N_mean", "N_sd", "G_mean"]].tolist() == pytest.approx(
        [10, 1, math.exp(0.4)], rel=0.02
    )
    bands = project.table("quantiles").query("t == 4")
    np.testing.assert_allclose(bands["N"], 10 + norm.ppf(bands["quantile"]), atol=0.05)


def test_without_noise_it_is_eulers_method(project):
    model = {
        "forcings": {"season": {"window": [0.2, 0.5], "every": 1}},
        "events": {"stock": {"at": 1.5, "set": {"N": "N + 5"}}},
    }
    rates, start = {"N": "N*(1 - N/100) - season*N"}, {"initial": {"N": 30}}
    project.analyse(rates, model=model, time={"end": 4}, method="euler", step=0.05, **start)
    euler = project.table("trajectories").groupby("t")["N"].last()
    assert (
        risk(project, rates, model=model, noise={"N": 0}, replicates=3, **start)["probability"][0]
        == 0
    )
    bands = project.table("quantiles")
    np.testing.assert_allclose(bands["N"], euler[bands["t"]], rtol=1e-14)


def test_rules_as_data(project):
    def rule(setting):
        return {"rule": {"every": 1, "set": {"H": setting}}}

    cases = {
        "quota": {},
        "closure": rule("where(N < 8.5, 0, H)"),
        "effort": rule("0.1*N"),
        "stick": rule("H*min(1, max(0, (N - 8)/2))"),
    }
    table = risk(
        project,
        {"N": "-H"},
        {"H": 1},
        initial={"N": 10},
        cases=cases,
        threshold={"N": 7},
        replicates=2,
        **{"yield": "H"},
    )
    assert table["mean_yield"].tolist() == pytest.approx(
        [1, 0.5, (10 - 10 * 0.9**4) / 4, 1.875 / 4]
    )
    assert table["time_closed"].tolist() == pytest.approx([0, 0.5, 0, 0])
    assert table["yield_cv"][:2].tolist() == pytest.approx([0, 1], abs=1e-6)
    assert table["probability"].tolist() == [1, 0, 1, 0]


def test_census_error_is_lognormal_and_unbiased(project):
    rule = {"every": 1, "error": 0.3, "set": {"H": "where(N < 90, 0, N)"}}
    table = risk(
        project,
        {"N": "0"},
        {"H": 0},
        initial={"N": 100},
        rule=rule,
        replicates=20_000,
        **{"yield": "H"},
    )
    low = (math.log(0.9) + 0.045) / 0.3
    assert table["time_closed"][0] == pytest.approx(norm.cdf(low), abs=0.006)
    assert table["mean_yield"][0] == pytest.approx(100 * norm.sf(low - 0.3), rel=0.01)


NOISY = {"initial": {"N": 50}, "noise": {"N": "0.3*N"}, "threshold": {"N": 20}, "yield": "E*N"}


def test_policies_share_their_noise_and_seeds_change_it(project):
    cases = {"plain": {}, "counted": {"rule": {"every": 1, "error": 0.5, "set": {"E": "E"}}}}
    table = risk(project, LOGISTIC, {"E": 0.6}, cases=cases, **NOISY)
    assert table["mean_yield"][0] == table["mean_yield"][1] and table["probability"].nunique() == 1
    assert (
        risk(project, LOGISTIC, {"E": 0.6}, seed=1, **NOISY)["mean_yield"][0]
        != table["mean_yield"][0]
    )


def test_the_compiled_kernel_and_a_split_give_the_same_numbers(project):
    rule = {"every": 1, "error": 0.1, "set": {"E": "where(N < 30, 0, E)"}}
    found = []
    for keys in ({}, {"split": 777}, {"compile": True}):
        project.folder.joinpath("results/s/a/entry.json").unlink(missing_ok=True)
        table = risk(
            project, LOGISTIC, {"E": 0}, sweep={"E": [0.5, 0.7]}, rule=rule, **NOISY, **keys
        )
        found.append(np.append(table, project.table("quantiles")))
    assert found[0].tolist() == found[1].tolist()
    np.testing.assert_allclose(found[2], found[0], rtol=1e-10)


def test_the_compiled_kernel_agrees_on_two_noisy_states_with_seasons_and_extinction(project):
    rates = {"N": "N*(1 - N/10 - 0.1*P) - 4*season", "P": "P*(0.1*N - 0.4 + 0.1*sin(t))"}
    model = {"forcings": {"season": {"window": [0.22, 0.5], "every": 1}}, "at_zero": {"N": "stop"}}
    keys = {"initial": {"N": 4, "P": 2}, "noise": {"N": "0.3*N", "P": "0.2*P"}}
    keys["threshold"] = {"N": 1, "P": 1}
    found = []
    for compiled in (False, True):
        table = risk(project, rates, model=model, compile=compiled, **keys)
        assert 0.1 < table["probability"][0] < 0.9
        found.append(project.table("moments"))
    np.testing.assert_allclose(found[1], found[0], rtol=1e-9, atol=1e-12)


def test_the_largest_yield_within_a_risk_limit(project):
    sweep = {"E": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]}
    table = risk(project, LOGISTIC, {"E": 0}, sweep=sweep, control="E", max_risk=0.05, **NOISY)
    allowed = table.query("probability <= 0.05")
    assert 1 < len(allowed) < 6
    assert project.table("safe")["E"].tolist() == [allowed.loc[allowed["mean_yield"].idxmax(), "E"]]


def test_replicates_that_diverge_are_reported(project):
    table = risk(
        project, {"N": "-1"}, initial={"N": 2}, noise={"N": "sqrt(N)"}, threshold={"N": -50}
    )
    assert "replicates diverged" in project.notes()
    assert table["probability"][0] == 0 and table["high"][0] > 0.5


def test_an_event_can_take_a_stock_to_the_threshold(project):
    model = {"events": {"kill": {"at": 1, "set": {"N": "N - 5"}}}, "at_zero": {"N": "stop"}}
    assert risk(project, {"N": "0"}, model=model, initial={"N": [3, 9]})[
        "probability"
    ].tolist() == [1, 0]


@pytest.mark.parametrize(("rule", "mean", "warned"), [("stop", 0.5, False), ("hold", 1, True)])
def test_a_quota_from_an_empty_stock(project, rule, mean, warned):
    table = risk(
        project, {"N": "-H"}, {"H": 1}, {"at_zero": {"N": rule}}, initial={"N": 2}, **{"yield": "H"}
    )
    assert table["mean_yield"][0] == pytest.approx(mean)
    assert ("has run out" in project.notes()) == warned


def test_a_yield_too_large_to_square_draws_a_note(project):
    keys = {"initial": {"N": 100}, "noise": {"N": "0.2*N"}, "time": {"end": 100}, "yield": "0.1*N"}
    table = risk(project, {"N": "4*N"}, step=0.1, replicates=2000, **keys)
    assert np.isnan(table["yield_cv"][0]) and "`yield_cv` is left blank" in project.notes()
