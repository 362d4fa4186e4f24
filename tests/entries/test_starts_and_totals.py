import math

import pytest

DECAY = {"N": "-F*N"}
MODEL = {"terms": {"catch": "F*N", "half": "K/2"}, "totals": {"landed": "catch"}}


def starts(project, initial, **keys):
    project.analyse(DECAY, {"F": 1, "K": 10}, MODEL, initial=initial, time={"end": 1}, **keys)
    return project.table("trajectories").query("t == 0")["N"].tolist()


def test_a_start_follows_its_runs_parameters(project):
    sweep = {"K": [10, 40]}
    assert starts(project, {"N": "K/2"}) == [5]
    assert starts(project, {"N": "half"}, sweep=sweep) == [5, 20]
    assert starts(project, {"N": [1, "K"]}, sweep=sweep) == [1, 10, 1, 40]
    assert project.table("runs")["N"].tolist() == [1, 10, 1, 40]
    spaced = {"from": "K/100", "to": "K", "count": 3, "log": True}
    assert starts(project, {"N": spaced}, sweep=sweep) == pytest.approx([0.1, 1, 10, 0.4, 4, 40])
    cases = {"usual": {}, "rich": {"parameters": {"K": 30}}, "low": {"initial": {"N": "K/10"}}}
    assert starts(project, {"N": "K"}, cases=cases) == [10, 30, 1]


def test_editing_a_parameter_that_only_a_start_uses_reruns_it(project):
    starts(project, {"N": "half"})
    project.edit('"K": 10', '"K": 12')
    project.build()
    assert project.table("trajectories")["N"][0] == 6


@pytest.mark.parametrize("keys", [{}, {"points": 2}, {"method": "rk4", "step": 0.01}])
def test_a_total_is_a_running_integral(project, keys):
    starts(project, {"N": 10}, **keys)
    rows = project.table("trajectories")
    assert (rows["N"] + rows["landed"]).tolist() == pytest.approx([10] * len(rows), rel=1e-12)
    assert project.table("runs")["landed_end"][0] == pytest.approx(10 - 10 / math.e)


def test_a_total_is_no_state_of_an_analysis(project):
    project.analyse(
        {"N": "half - catch"}, {"F": 1, "K": 10}, MODEL, kind="equilibria", region={"N": [0, 9]}
    )
    assert project.table("equilibria")["N"].tolist() == [5]


@pytest.mark.parametrize(("catch", "landed"), [("H", 5), ("where(N > 0, H, 0)", 2)])
def test_a_total_that_counts_fish_that_are_not_there(project, catch, landed):
    model = {"terms": {"catch": catch}, "totals": {"landed": "catch"}, "at_zero": {"N": "hold"}}
    project.analyse({"N": "-catch"}, {"H": 1}, model, initial={"N": 2}, time={"end": 5})
    assert project.table("runs")["landed_end"][0] == pytest.approx(landed)
    assert ("goes on counting" in project.notes()) == (catch == "H")


@pytest.mark.parametrize(
    ("model", "initial", "message"),
    [
        ({}, "Kk/2", "did you mean `K`"),
        ({}, "catch", "may use parameters, but not `N`"),
        ({}, "log(K - 20)", "not a finite number"),
        ({"at_zero": {"N": "hold"}}, "1 - K", "start it at 0 or more"),
        ({"totals": {"K": "N"}}, 1, "also defined under `parameters`"),
        ({"totals": {"a": "Nn"}}, 1, "unknown name `Nn`"),
        ({"events": {"e": {"set": {"N": 1}}}}, 1, "give one of `at`"),
        ({"events": {"e": {"at": [], "set": {"N": 1}}}}, 1, "at least one time"),
        ({"events": {"e": {"at": [1, "N"], "set": {"N": 1}}}}, 1, "unknown parameter `N`"),
        ({"events": {"e": {"when": "N > 1", "every": 1, "set": {"N": 1}}}}, 1, "remove `every`"),
        ({"events": {"e": {"when": "catch == 1", "set": {"N": 1}}}}, 1, "write `>=` or `<=`"),
    ],
)
def test_refusals(project, model, initial, message):
    model = {"equations": DECAY, "parameters": {"F": 1, "K": 10}, **MODEL, **model}
    entry = {"initial": {"N": initial}, "time": {"end": 1}}
    assert message in project.refusal({"models": {"m": model}, "simulations": {"a": entry}})


def test_the_report_describes_events_and_totals(project):
    events = {
        "cull": {"when": "N > 8", "until": 4, "set": {"N": "floor(N/2)"}},
        "release": {"at": [1, 2], "set": {"N": 9}},
    }
    model = {"equations": DECAY, "parameters": {"F": 1, "K": 10}, **MODEL, "events": events}
    entry = {"initial": {"N": "K"}, "time": {"end": 3}}
    project.build({"models": {"m": model}, "simulations": {"a": entry}}, page=True)
    for words in ("turns true", "until time", "at times", "is the running total of"):
        assert words in project.page


def test_every_kind_with_starts_works_them_out(project):
    model = {"equations": {"N": "1 - N/K"}, "parameters": {"K": 10}}
    keys = {"parameters": {"K": [2, 4]}, "initial": {"N": "K/2"}, "time": {"end": 90}}
    risk = {"kind": "risk", "step": 0.5, "threshold": {"N": 1.5}, "replicates": 2}
    project.build(
        {"models": {"m": model}, "analyses": {"a": keys | {"kind": "basin"}, "b": keys | risk}}
    )
    assert project.table("starts")["N"].tolist() == [1, 2]
    assert project.table("attractors")["N"].tolist() == pytest.approx([2, 4])
    assert project.table("risk", "b")["probability"].tolist() == [1, 0]
