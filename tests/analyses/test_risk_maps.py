import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

EPS = {"eps": {"normal": [0, 1]}}


def study(later, parameters=None, model=None, **keys):
    usual = {"time": {"end": 4}, "replicates": 4000, "initial": {"N": 1}, "threshold": {"N": 0}}
    return {
        "models": {"m": {"next": later, "parameters": parameters or {"eps": 0}, **(model or {})}},
        "analyses": {"a": {"kind": "risk", **usual, **keys}},
    }


def risk(project, *model, **keys):
    project.build(study(*model, **keys))
    return project.table("risk")


def near(chance, replicates=4000):
    return pytest.approx(chance, abs=3.5 * np.sqrt(chance * (1 - chance) / replicates))


def test_long_run_mean_of_a_ricker_stock(project):
    later, shocks = {"N": "0.4*N*exp(1.5*(1 - N) + eps)"}, {"eps": {"normal": [0, 0.3]}}
    risk(project, later, shocks=shocks, time={"end": 300}, replicates=10_000)
    settled = project.table("moments").query("t > 50")
    assert settled["N_mean"].mean() == pytest.approx(0.38913951, rel=2e-3)
    assert not project.notes()
    assert "step was checked" not in project.notes("method")


@pytest.mark.parametrize("points", [2, 101])
def test_a_random_walk_is_tested_at_each_step_and_not_between(project, points):
    table = risk(project, {"N": "N + eps"}, shocks=EPS, points=points)
    steps = np.arange(1, 5)
    safe = multivariate_normal(cov=np.minimum.outer(steps, steps), seed=0).cdf(np.ones(4))
    assert table["probability"][0] == near(1 - safe)


def test_a_decay_never_reaches_zero(project):
    table = risk(project, {"N": "N*exp(eps - 9)"}, shocks=EPS, time={"end": 100})
    assert table["probability"][0] == 0
    assert risk(project, {"N": "max(N - 0.5, 0)"})["probability"][0] == 1


def test_without_draws_it_is_the_simulation(project):
    model = {
        "terms": {"catch": "h*N*wet"},
        "totals": {"landed": "catch"},
        "forcings": {"wet": {"rows": [[0, 1], [3, 2], [9, 0.5]], "between": "linear"}},
        "events": {
            "stock": {"at": 2, "every": 3, "set": {"N": "N + 5"}},
            "cull": {"when": "N > 40", "set": {"N": 10}},
        },
    }
    keys = {"initial": {"N": 1}, "time": {"end": 9}}
    both = study(
        {"N": "3*N - catch"}, {"h": 0.2}, model, replicates=2, **keys, **{"yield": "catch"}
    )
    project.build(both | {"simulations": {"b": keys}})
    rows = project.table("trajectories", "b").groupby("t").last()
    assert project.table("risk")["mean_yield"][0] == pytest.approx(rows["landed"][9] / 9)
    assert project.table("moments")["N_mean"].iloc[-1] == pytest.approx(rows["N"][9])
    assert not project.notes()


def test_a_rule_counts_with_error_and_cannot_see_the_shock(project):
    cases = {
        "peek": {"rule": {"every": 1, "set": {"H": "eps"}}},
        "count": {"rule": {"every": 1, "error": 0.5, "set": {"H": "C"}}},
    }
    later, keys = {"N": "eps - H", "C": "C"}, {"initial": {"N": 1, "C": 2}, "yield": "H"}
    table = risk(project, later, {"eps": 0, "H": 0}, shocks=EPS, cases=cases, **keys)
    assert table["probability"][0] == near(15 / 16)
    assert table["mean_yield"].tolist() == pytest.approx([0, 2], rel=0.02)
    assert table["yield_sd"][1] == pytest.approx(np.sqrt(np.exp(0.25) - 1), rel=0.05)
    assert "uses eps = 0, as written" in project.notes("method")


def test_a_term_is_tested_with_the_shock_of_its_own_step(project):
    # N is the last shock, so the term with a stale one would always be 0.
    model = {"terms": {"change": "abs(eps - N)"}}
    table = risk(project, {"N": "eps"}, None, model, shocks=EPS, threshold={"change": 1e-9})
    assert table["probability"][0] == 0
    model = {"terms": {"back": "N + eps"}}
    table = risk(project, {"N": "N"}, None, model, shocks=EPS, threshold={"back": 0}, points=2)
    assert table["probability"][0] == near(1 - norm.cdf(1) ** 5)
    assert project.table("moments")["back_sd"].tolist() == pytest.approx([1, 1], rel=0.05)


def test_a_term_is_tested_with_the_quota_of_its_own_step(project):
    rule, model = {"every": 1, "set": {"H": "0.9*N"}}, {"terms": {"left": "N - H"}}
    table = risk(project, {"N": "left"}, {"H": 0}, model, rule=rule, threshold={"left": 0})
    assert table["probability"][0] == 0
    assert project.table("moments")["left_mean"].tolist() == pytest.approx(0.1 ** np.arange(1, 6))


def test_events_meet_the_shock_of_their_own_step(project):
    events = {
        "copy": {"at": 0, "every": 1, "set": {"A": "eps"}},
        "count": {"when": "eps - L > 0", "set": {"C": "C + 1"}},
    }
    later = {"N": "1 + abs(A - eps)", "A": "A", "C": "C", "L": "eps"}
    initial = {"N": 1, "A": 0, "C": 0, "L": 1e9}
    risk(project, later, None, {"events": events}, shocks=EPS, initial=initial, time={"end": 8})
    moments = project.table("moments")
    assert (moments["N_mean"] == 1).all()
    # A first rise has a chance of 1/2, and later a fall and then a rise has one of 1/3.
    assert moments["C_mean"].iloc[-1] == pytest.approx(1 / 2 + 6 / 3, abs=0.04)


def test_an_indexed_stock_has_no_figure_for_each_member(project):
    model = {"indices": {"a": {"from": 1, "to": 6}}, "terms": {"fish": "sum(N[a], a)"}}
    both = study({"N[a]": "1 + eps[a]"}, {"eps[a]": 0}, model, shocks=EPS, threshold={"fish": 0})
    both["analyses"]["b"] = both["analyses"]["a"] | {"threshold": {"N[a]": -2}}
    project.build(both, page=True)
    assert project.table("risk")["probability"][0] == near(1 - norm.cdf(6**0.5) ** 4)
    assert project.table("risk", "b")["probability"][0] == near(1 - norm.cdf(3) ** 24)
    figures = (project.folder / "results/s/figures").glob("*.svg")
    assert sorted(path.stem for path in figures) == ["a-fish", "b-risk"]
    assert "any one member of N to" in project.notes("method", "b")
    assert "each eps normal with mean 0 and sd 1" in project.page


def test_compiled_replicates_agree(project):
    keys = {"shocks": EPS, "uncertain": {"K": {"gamma": [9, 3]}}, "yield": "N", "replicates": 100}
    model = {"N": "N*exp(1 - N/K + eps)"}, {"eps": 0, "K": 3}, {"terms": {"share": "N/K"}}
    tables = [
        risk(project, *model, threshold={"share": 0.2}, compile=compile, **keys)
        for compile in (False, True)
    ]
    assert 0 < tables[0]["probability"][0] < 1
    np.testing.assert_allclose(*tables, rtol=1e-10)


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"step": 1}, "remove `step`"),
        ({"noise": {"N": 1}}, "`shocks: {eps:"),
        ({"shocks": {"eps": {"normal": [0, 1], "every": 1.5}}}, "whole number"),
        ({"rule": {"every": 0.5, "set": {"eps": 1}}}, "whole number"),
        ({"rule": {"every": 1, "at": 0.5, "set": {"eps": 1}}}, "between two steps"),
    ],
)
def test_what_a_map_refuses(project, keys, told):
    assert told in project.refusal(study({"N": "N + eps"}, **keys))


def test_a_loss_varies_as_much_as_a_gain(project):
    gain, loss = (
        risk(project, {"N": "N"}, shocks=EPS, **{"yield": text})["yield_cv"][0]
        for text in ("2 + eps", "-2 - eps")
    )
    assert loss == gain == pytest.approx(np.sqrt(3 / 4) / 2, rel=0.03)


@pytest.mark.parametrize(("watched", "draws"), [("N", 4), ("twice", 5)])
def test_a_negative_draw_at_the_end_counts_only_if_a_term_reads_it(project, watched, draws):
    model = {"N": "K"}, {"K": 1}, {"terms": {"twice": "2*K"}}
    risk(project, *model, shocks={"K": {"normal": [1, 1]}}, threshold={watched: -99})
    count = project.notes().partition("below zero in ")[2].split()[0]
    assert int(count.replace(",", "")) / 4000 == near(1 - norm.cdf(1) ** draws)


def test_chance_that_plays_no_part_is_told(project):
    risk(project, {"N": "N"}, initial={"N": "1 + eps"}, shocks=EPS)
    assert "Use `uncertain`" in project.notes() and "alike" not in project.notes("method")
    risk(project, {"N": "N"})
    assert "all replicates are alike" in project.notes("method")


def test_a_refusal_does_not_advise_another_fault(project):
    model = {"N": "eps"}, None, {"terms": {"twice": "2*N"}}
    assert "is a term" in project.refusal(study(*model, uncertain={"twice": EPS["eps"]}))
    assert "is drawn at random" in project.refusal(study(*model, uncertain=EPS, control="eps"))
