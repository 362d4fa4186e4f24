"""Optimal policies against published answers and closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from harvestlab.model.codegen import calculate

HALIBUT = {"parameters": {"H": 0}, "equations": {"x": "0.71*x*(1 - x/80.5) - H"}}
LOGISTIC = {"parameters": {"H": 0}, "equations": {"x": "0.5*x*(1 - x) - H"}}
REED = {
    "parameters": {"h": 0, "Z": 1},
    "terms": {"S": "(1 - h)*X"},
    "next": {"X": "Z*2*S/(1 + S/100)"},
}
QUOTA = {"control": "H", "range": [0, 1], "benefit": "H", "discount": 0.05, "region": {"x": [0, 1]}}
SHARE = {"control": "h", "range": [0, 1], "benefit": "h*X", "discount": 0.05}
SHARE |= {"region": {"X": [0, 150]}, "initial": {"X": 100}}


def study(model, **entry):
    return {"models": {"m": model}, "analyses": {"a": {"kind": "optimal", **entry}}}


def solved(project, model, **entry):
    project.build(study(model, **entry))
    return [project.table(name) for name in ("policy", "steady", "path", "runs")]


@pytest.mark.parametrize(("discount", "stock"), [(0.05, 132683.62519), (0.1, 86118.742081)])
def test_clarks_golden_rule(project, discount, stock):
    model = {"parameters": {"H": 0}, "equations": {"x": "0.08*x*(1 - x/400000) - H"}}
    keys = {"range": [0, 30000], "benefit": "(1 - 40000/x)*H", "discount": discount}
    keys |= {"region": {"x": [0, 400000]}, "initial": {"x": stock}}
    policy, steady, path, runs = solved(project, model, **QUOTA | keys)
    growth = 0.08 * stock * (1 - stock / 400000)
    assert steady[["x", "H"]].to_numpy() == approx(np.array([[stock, growth]]), rel=1e-7)
    assert runs["present_value"][0] == approx((1 - 40000 / stock) * growth / discount, rel=1e-6)
    assert path["H"].to_numpy() == approx(growth, rel=1e-4)
    assert np.interp([0.999 * stock, 1.001 * stock], policy["x"], policy["H"]) == approx([0, 30000])
    assert "most rapid approach" in project.notes("finding")
    assert project.notes() == ""


def test_ten_years_of_a_quota_hold_the_singular_arc(project):
    keys = {"range": [0, 20], "benefit": "(1 - 17.5/x)*H", "discount": 0, "time": {"end": 10}}
    keys |= {"region": {"x": [1, 90]}, "initial": {"x": 70}}
    _, steady, path, runs = solved(project, HALIBUT, **QUOTA | keys)
    assert abs(runs["present_value"][0] - 106.90599791) < 2 * runs["value_error"][0] < 1e-3
    assert list(steady["x"]) == approx([49])
    held = path[path["t"].between(2.45, 6.9)]
    assert held["x"].to_numpy() == approx(49, rel=1e-4)
    assert held["H"].to_numpy() == approx(0.71 * 49 * (1 - 49 / 80.5), rel=5e-3)
    assert set(path["H"][~path["t"].between(2.36, 7.09)]) == {20}
    assert path["H"][path["t"] > 6.99].min() > 19
    assert project.notes() == ""


def test_reeds_constant_escapement(project):
    shocks = {"Z": {"choice": [0.8, 1, 1.2]}}
    policy, steady, _, runs = solved(project, REED, **SHARE, shocks=shocks)
    assert list(steady["S"]) == approx([38.013111868], rel=1e-5)
    assert policy["S"][policy["X"] > 38.1].to_numpy() == approx(38.013111868, rel=1e-5)
    assert runs["present_value"][0] == approx(403.4493015, rel=1e-7)
    assert "constant escapement of 38.013" in project.notes("finding")


def test_levhari_and_mirmans_share_ignores_a_lognormal_shock(project):
    model = {"parameters": {"c": 0, "Z": 1}, "next": {"x": "Z*(x - c)^0.5"}}
    keys = {"control": "c", "range": [0, 3], "benefit": "log(c)", "discount": 0.1}
    keys |= {"region": {"x": [0, 2]}, "shocks": {"Z": {"lognormal": [1, 0.2]}}}
    policy, steady, path, _ = solved(project, model, **keys)
    saved, rows = 0.5 / 1.1, policy[policy["x"] > 0.05]
    level = (np.log(1 - saved) + saved / (1 - saved) * np.log(saved)) * 11
    exact = level + np.log(rows["x"].to_numpy()) / (1 - saved)
    assert rows["present_value"].to_numpy() == approx(exact, rel=1e-4)
    assert (rows["c"] / rows["x"]).to_numpy() == approx(1 - saved, rel=1e-3)
    assert list(steady["x"]) == approx([saved], rel=1e-4)
    assert np.isnan(policy["present_value"][0])
    assert path.empty


def test_a_map_with_an_end_takes_more_as_it_nears(project):
    model = {"parameters": {"h": 0}, "next": {"X": "((1 - h)*X)^0.5"}}
    keys = {"benefit": "log(h*X)", "discount": 0.1, "region": {"X": [0, 1]}}
    keys |= {"initial": {"X": 0.8}, "time": {"start": 2000, "end": 2005}}
    policy, _, path, _ = solved(project, model, **SHARE | keys)
    shares = 1 / np.cumsum((0.5 / 1.1) ** np.arange(5))[::-1]
    assert path["h"][:5].to_numpy() == approx(shares, rel=1e-4)
    assert list(policy["t"].unique()) == list(range(2000, 2005))


def test_two_states_that_separate(project):
    model = LOGISTIC | {"equations": LOGISTIC["equations"] | {"y": "0.3*(2 - y)"}}
    keys = {"benefit": "H + y", "region": {"x": [0, 1], "y": [0, 4]}}
    _, steady, _, runs = solved(project, model, **QUOTA | keys, initial={"x": 0.45, "y": 1})
    assert steady[["x", "y", "H"]].to_numpy() == approx(np.array([[0.45, 2, 0.12375]]), rel=1e-6)
    miss = abs(runs["present_value"][0] - (2.12375 / 0.05 - 1 / 0.35))
    assert miss < 2 * runs["value_error"][0] < 0.04


def test_an_allee_effect_gives_two_fates(project):
    model = {"parameters": {"H": 0}, "equations": {"x": "x*(x - 0.2)*(1 - x) - H"}}
    policy, steady, _, _ = solved(project, model, **QUOTA | {"discount": 0.15})
    kept = brentq(lambda x: -3 * x**2 + 2.4 * x - 0.2 - 0.15, 0.4, 1)
    assert list(steady["x"]) == approx([0, kept])
    assert np.interp([0.25, 0.5, 0.7], policy["x"], policy["H"]) == approx([1, 0, 1])
    assert "depends on the start" in project.notes("finding")


def test_a_stock_that_is_fished_out_pays_no_more(project):
    model = {"parameters": {"H": 0}, "equations": {"x": "-H"}}
    keys = {"range": [0.2, 1], "discount": 0.7, "initial": {"x": 0.9}}
    policy, steady, _, runs = solved(project, model, **QUOTA | keys)
    assert runs["present_value"][0] == approx((1 - np.exp(-0.7 * 0.9)) / 0.7, rel=1e-5)
    assert (policy["present_value"][0], *steady["x"], *steady["benefit"]) == (0, 0, 0)


def test_a_fixed_cost_makes_pulses(project):
    model = REED | {"next": {"X": "S + 0.5*S*(1 - S/100)"}}
    _, steady, path, runs = solved(project, model, **SHARE | {"benefit": "h*X - 10*(h > 0)"})
    assert steady.empty
    assert (path["h"][:100] > 0).sum() == 20
    earned = (path["h"] * path["X"] - 10 * (path["h"] > 0)) @ 1.05 ** -path["t"]
    assert runs["present_value"][0] == approx(earned, rel=2e-4)
    assert "cycle of 5 steps" in project.notes("finding")


def test_the_best_constant_is_valued_from_the_same_start(project):
    *_, runs = solved(project, REED, **SHARE)
    shares, stock, value = np.linspace(0, 1, 2001), 100.0, 0.0
    for year in range(400):
        value, left = value + shares * stock / 1.05**year, (1 - shares) * stock
        stock = 2 * left / (1 + left / 100)
    assert runs["constant_value"][0] == approx(value.max(), rel=1e-5)
    assert runs["best_constant"][0] == approx(shares[value.argmax()], abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "stock", "warning"),
    [
        ({"region": {"x": [0.6, 1]}}, 0.6, "allowed no lower"),
        ({"region": {"x": [0, 0.4]}}, 0.45, "over the edge of the region"),
        ({"range": [0, 0.1], "region": {"x": [0.4, 1]}}, 0.5 + 0.05**0.5, "end of the range"),
        ({"discount": 1e-6}, 0.499999, ""),
    ],
)
def test_a_limit_that_holds_the_policy_is_named(project, keys, stock, warning):
    _, steady, _, _ = solved(project, LOGISTIC, **QUOTA | keys)
    assert list(steady["x"]) == approx([stock])
    assert warning in project.notes()
    assert bool(warning) == bool(project.notes())


@pytest.mark.parametrize(
    ("curve", "keys"),
    [
        ("2*S/(1 + S/100)", {}),
        ("2*S/(1 + S/100)", {"time": {"end": 4}}),
        ("2*S/(1 + S/100) + 5", {"range": [0, 3000]}),
        ("150*S^2/(900 + S^2)", {}),
    ],
)
def test_a_quota_cannot_take_more_than_there_is(project, curve, keys):
    model = {"parameters": {"H": 0}, "terms": {"S": "x - H"}, "next": {"x": curve}}
    keys = {"range": [0, 300], "region": {"x": [0, 200]}, "initial": {"x": 150}} | keys
    _, _, path, runs = solved(project, model, **QUOTA | keys)
    left = np.linspace(0, 150, 150_001)
    gain = (calculate(curve, {"S": left}) / 1.05 - left).max()
    years = (1.05 ** -np.arange(3 if "time" in keys else 1000)).sum()
    assert runs["present_value"][0] == approx(150 + gain * years, rel=1e-4)
    assert runs["constant_value"][0] < runs["present_value"][0]
    assert path["S"].min() > -1e-6
    assert project.notes() == ""


def test_a_control_may_pass_a_point_that_is_no_escapement(project):
    model = {"parameters": {"H": 0}, "next": {"x": "0.2 + (0.4 - H)^2"}}
    _, steady, _, _ = solved(project, model, **QUOTA | {"benefit": "x"})
    assert steady[["x", "H"]].to_numpy() == approx(np.array([[0.56, 1]]))


def test_a_region_far_too_wide_still_names_the_policy(project):
    solved(project, LOGISTIC, **QUOTA | {"region": {"x": [0, 1000]}, "initial": {"x": 1}})
    assert "most rapid approach to x = 0.45" in project.notes("finding")
    assert project.notes() == ""


def test_a_steady_state_at_the_end_of_the_grid_claims_no_accuracy(project):
    _, steady, _, _ = solved(project, LOGISTIC, **QUOTA | {"region": {"x": [0, 0.05]}})
    assert steady["state_error"].isna().all()
    assert "may all be wrong" in project.notes()


@pytest.mark.parametrize(
    ("model", "keys", "reason"),
    [
        (LOGISTIC | {"equations": {"x": "-H", "y": "0", "z": "0"}}, QUOTA, "3 states"),
        (LOGISTIC, QUOTA | {"discount": 0}, "infinite"),
        (LOGISTIC, QUOTA | {"discount": "5%"}, "write 0.05"),
        (LOGISTIC, QUOTA | {"benefit": "H*exp(0.01*t)"}, "give an end"),
        (LOGISTIC, QUOTA | {"benefit": "price*H"}, "price"),
        (LOGISTIC, QUOTA | {"initial": {"x": 2}}, "outside its `region`"),
        (LOGISTIC, QUOTA | {"shocks": {"H": {"normal": [0, 1]}}}, "need a model with `next`"),
        (LOGISTIC | {"events": {"e": {"at": 1, "set": {"x": 1}}}}, QUOTA, "has events"),
        (REED, SHARE | {"shocks": {"Z": {"normal": [1, 1], "autocorrelation": 0.5}}}, "a state"),
        (REED, SHARE | {"time": {"end": 2.5}}, "whole"),
    ],
)
def test_what_cannot_be_solved_is_refused_with_the_reason(project, model, keys, reason):
    assert reason in project.refusal(study(model, **keys))
