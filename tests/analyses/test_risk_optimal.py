"""A `risk` that follows the policy of an `optimal` entry."""

import numpy as np
import pytest
from pytest import approx

ESCAPEMENT = 38.013111868  # Reed's, where the expected marginal growth equals 1.05
SHOCKS = {"Z": {"choice": [0.8, 1, 1.2]}}
REED = {
    "parameters": {"h": 0.3, "Z": 1, "g": 2, "price": 1},
    "terms": {"S": "(1 - h)*X"},
    "next": {"X": "Z*g*S/(1 + S/100)"},
}
FOLLOW = {"optimal": "best"}


def study(best=None, spec=REED, **risk):
    policy = {"kind": "optimal", "model": "m", "control": "h", "range": [0, 1], "discount": 0.05}
    policy |= {"benefit": "price*h*X", "region": {"X": [0, 150]}, "shocks": SHOCKS}
    usual = {"kind": "risk", "model": "m", "initial": {"X": 100}, "time": {"end": 20}}
    usual |= {"shocks": SHOCKS, "threshold": {"X": 40}, "yield": "h*X", "replicates": 200}
    return {
        "models": {"m": spec, "other": {"parameters": {"q": 1}, "next": {"X": "q*X", "Y": "Y"}}},
        "analyses": {"a": usual | {"rule": FOLLOW} | risk, "best": policy | (best or {})},
    }


def escapement(level, **keys):
    return {"rule": {"every": 1, "set": {"h": f"max(0, 1 - {level}/X)"}, **keys}}


@pytest.mark.parametrize("keys", [{}, {"error": 0.3, "every": 2, "at": 1}])
def test_reeds_policy_is_the_constant_escapement_written_by_hand(project, keys):
    cases = {"Best": {"rule": FOLLOW | keys}, "By hand": escapement(ESCAPEMENT, **keys)}
    project.build(study({"region": {"X": [0, 400]}}, cases=cases, initial={"X": 15}, rule=None))
    best, by_hand = project.table("risk")[["mean_yield", "yield_sd", "time_closed"]].to_numpy()
    assert best[0] == approx(by_hand[0], rel=2e-4) and best[1] == approx(by_hand[1], rel=5e-3)
    assert best[2] == approx(by_hand[2], rel=0.03) and best[2] > 0  # the closure ends at a node
    assert ("not made for" in project.notes("method")) == bool(keys)


def test_results_depend_on_neither_split_nor_engine_and_follow_an_edit(project):
    rule, best = FOLLOW | {"error": 0.2}, {"time": {"end": 21}}
    project.build(study(best, rule=rule))
    whole = project.table("risk")
    assert 0 < whole["probability"][0] < 1
    project.build(study(best, rule=rule, compile=True, split=70))
    assert project.table("risk").to_numpy() == approx(whole.to_numpy(), rel=1e-12)
    assert "s/a" in project.build(
        study(best | {"discount": 0.5}, rule=rule, compile=True, split=70)
    )
    assert project.table("risk")["probability"][0] > whole["probability"][0]


def test_each_run_follows_the_policy_made_for_its_values(project):
    best = {"parameters": {"g": [2, 3], "price": [3, 1]}, "shocks": {}, "time": {"end": 4}}
    project.build(study(best, parameters={"g": [3, 2]}, shocks={}, replicates=2, time={"end": 3}))
    growth = np.array([3, 2])
    left = 100 * (np.sqrt(growth / 1.05) - 1)
    stocks = project.table("moments").query("t == 3")["X_mean"]
    assert stocks.tolist() == approx(growth * left / (1 + left / 100), rel=1e-3)
    assert "not made for" not in project.notes("method")


def test_a_policy_with_an_end_takes_everything_in_its_last_step(project):
    project.build(study({"time": {"end": 5}}, time={"end": 5}, parameters={"g": 2.5}))
    assert project.table("moments")["probability"].tolist() == [0, 0, 0, 0, 0, 1]
    assert "other values of g" in project.notes("method")


def test_counts_outside_the_region_are_counted(project):
    project.build(study({"region": {"X": [0, 90]}}))
    assert "5% of the counts were outside the region of best" in project.notes()  # the first of 20


def test_a_flows_policy_overshoots_unless_censuses_are_frequent(project):
    model = {"parameters": {"h": 0}, "equations": {"X": "X*(1 - X/100) - h*X"}}
    cases = {str(every): {"rule": FOLLOW | {"every": every}} for every in (0.02, 1)}
    keys = {"cases": cases, "step": 0.02, "shocks": {}, "replicates": 2, "time": {"end": 10}}
    project.build(study({"shocks": {}}, model | {"parameters": {"h": 0, "price": 1}}, **keys))
    often, seldom = (x["X_mean"] for _, x in project.table("moments").query("t > 5").groupby("run"))
    assert often.to_numpy() == approx(100 * (1 - 0.05) / 2, abs=0.6)  # the golden rule
    assert seldom.min() < 40
    assert "to the next it overshoots" in project.notes("finding")


def test_two_states_are_looked_up_by_name_and_not_by_place(project):
    later = {"X": "2*(1 - h)*X/(1 + (1 - h)*X/100)", "W": "0.5*W"}
    parameters = {"h": 0, "price": 1}
    best = {"shocks": {}, "region": {"X": [0, 150], "W": [0, 2]}, "time": {"end": 2}}
    keys = {"initial": {"X": 100, "W": 1}, "shocks": {}, "time": {"end": 1}, "replicates": 2}
    content = study(best, {"parameters": parameters, "next": later}, **keys)
    content["models"]["other"] = {"parameters": parameters, "next": dict(reversed(later.items()))}
    content["analyses"]["a"]["model"] = "other"
    project.build(content)
    assert project.table("risk")["mean_yield"][0] == approx(100 - ESCAPEMENT, rel=0.01)


@pytest.mark.parametrize(
    ("best", "risk", "words"),
    [
        ({}, {"rule": {"optimal": "bets"}}, "best"),
        ({}, {"rule": {"optimal": "a"}}, "depend on itself"),
        ({}, {"rule": FOLLOW | {"set": {"h": 0}}}, "give one of `set`"),
        ({}, {"rule": {"set": {"h": 0}}}, "`every` is missing"),
        ({}, {"shocks": {"h": {"uniform": [0, 1]}}}, "also under `shocks`"),
        ({"time": {"end": 10}}, {}, "plans only up to 10"),
        ({"time": {"start": 5, "end": 30}}, {}, "`at: 5`"),
        (
            {"parameters": {"g": [3, 4]}},
            {},
            "none for g = 2. Choose one, as in `parameters: {g: 3}",
        ),
        (
            {},
            {"model": "other", "initial": {"X": 1, "Y": 1}, "shocks": {}, "yield": "X"},
            "use no such parameter",
        ),
    ],
)
def test_refusals(project, best, risk, words):
    assert words in project.refusal(study(best, **risk))
