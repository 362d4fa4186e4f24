"""The long run of maps and flows, against closed forms and published values."""

import math

import numpy as np
import pytest
from pytest import approx

RICKER = {"N": "N*exp(r*(1 - N))"}


def long_run(project, model, **entry):
    project.build({"models": {"m": model}, "analyses": {"a": {"kind": "long_run", **entry}}})
    return project.table("summary")


def test_the_ricker_map_rests_cycles_and_turns_chaotic(project):
    model = {"next": RICKER, "parameters": {"r": 1}, "terms": {"square": "N^2"}}
    sweep = {"r": [1.5, 2.3, 2.6, 3, 2]}
    rows = long_run(
        project, model, parameters=sweep, initial={"N": 0.5}, time={"end": 21001}, settle=1000
    )
    assert list(rows["outcome"]) == ["equilibrium", "cycle", "cycle", "chaos", "undecided"]
    assert list(rows["cycle_period"][1:3]) == [2, 4]
    assert list(rows["lyapunov"][:2]) == approx([math.log(0.5), -0.9011312524], abs=1e-9)
    assert rows["lyapunov"][3] == approx(0.386, abs=0.01)
    cycle = np.array([0.40784502976, 1.5921549702])
    assert [rows["N_min"][1], rows["N_max"][1]] == approx(cycle, rel=1e-9)
    assert rows["square_mean"][1] == approx(np.mean(cycle**2), rel=1e-9)
    assert list(rows["N_mean"][:3]) == approx([1, 1, 1], rel=1e-10)
    assert len(project.table("orbit")) == 5 * 20001
    assert "r = 2) ended undecided" in project.notes()


def test_a_cull_has_its_period_and_mean(project):
    events = {"cull": {"when": "N >= 0.8", "set": {"N": 0.4}}}
    model = {"equations": {"N": "0.5*N*(1 - N)"}, "events": events}
    row = long_run(project, model, initial={"N": 0.1}, time={"end": 200}, settle=50).iloc[0]
    assert (row["outcome"], row["lyapunov"]) == ("cycle", 0)
    assert row["cycle_period"] == approx(2 * math.log(6), rel=1e-7)
    assert [row["N_min"], row["N_max"]] == approx([0.4, 0.8], rel=1e-7)
    assert row["N_mean"] == approx(math.log(3) / math.log(6), rel=1e-7)
    assert row["N_removed_mean"] == approx(0.4 / (2 * math.log(6)), rel=1e-7)
    assert project.table("orbit")["N"].to_numpy() == approx(0.8)


@pytest.mark.parametrize("count", [3, 40])
def test_a_short_season_gives_its_yield(project, count):
    """Over a year ln N returns, so the mean stock and the exponent follow from the mean effort."""
    model = {
        "equations": {"N": "N*(1 - N) - catch"},
        "parameters": {"F": 1},
        "forcings": {"open": {"window": [0.3, 0.302], "every": 1}},
        "terms": {"catch": "500*F*open*N", "growth": "N*(1 - N)"},
        "totals": {"landed": "catch"},
    }
    sweep = {"F": {"from": 0.1, "to": 0.6, "count": count}}
    rows = long_run(
        project, model, parameters=sweep, initial={"N": 0.5}, time={"end": 70}, settle=50
    )
    assert set(rows["outcome"]) == {"cycle"} and set(rows["cycle_period"]) == {1}
    assert list(rows["N_mean"]) == approx(list(1 - rows["F"]), rel=1e-6)
    assert list(rows["lyapunov"]) == approx(list(rows["F"] - 1), rel=1e-6)
    for name in ("catch_mean", "landed_mean"):
        assert list(rows[name]) == approx(list(rows["growth_mean"]), rel=1e-6)
    assert ("highest at F = 0.4" in project.notes("finding")) == (count == 40)


def test_the_exponent_is_right_through_timed_events_and_switches(project):
    pulse = {"fish": {"at": 0.5, "every": 2, "set": {"N": "N/2"}}}
    model = {"equations": {"N": "N*(1 - N)"}, "events": pulse}
    row = long_run(project, model, initial={"N": 0.5}, time={"end": 100}).iloc[0]
    assert (row["outcome"], row["cycle_period"]) == ("cycle", 2)
    assert row["lyapunov"] == approx(math.log(2) / 2 - 1, rel=1e-7)
    assert row["N_removed_mean"] == approx((math.e**2 - 2) / (math.e**2 - 1) / 4, rel=1e-7)
    # Each year x rises at 2 to zero, then at 1, and loses 3/2: a gap is halved at the switch.
    pulse = {"fall": {"at": 0, "every": 1, "set": {"x": "x - 1.5"}}}
    model = {"equations": {"x": "where(x < 0, 2, 1)"}, "events": pulse}
    row = long_run(project, model, initial={"x": 0.1}, time={"end": 80}).iloc[0]
    assert (row["outcome"], row["lyapunov"]) == ("cycle", approx(-math.log(2), rel=1e-4))


def test_lorenz(project):
    rates = {"x": "10*(y - x)", "y": "x*(rho - z) - y", "z": "x*y - 8/3*z"}
    model = {"equations": rates, "parameters": {"rho": 28}}
    start = {"x": 1, "y": 1, "z": 1}
    rows = long_run(
        project, model, parameters={"rho": [0.5, 28]}, initial=start, time={"end": 550}, settle=50
    )
    assert rows["outcome"][1] == "chaos"
    assert rows["lyapunov"][1] == approx(0.906, abs=0.05)
    assert rows["lyapunov"][0] == approx((-11 + math.sqrt(101)) / 2)


def test_a_limit_cycle_has_its_published_period(project):
    model = {"equations": {"x": "y", "y": "(1 - x^2)*y - x"}}
    row = long_run(project, model, initial={"x": 1, "y": 0}, time={"end": 200}).iloc[0]
    assert row["cycle_period"] == approx(6.6632868593, rel=1e-7)
    assert row["x_max"] == approx(2.0086198609, rel=1e-6)
    assert row["x_mean"] == approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "outcome"),
    [
        ({"equations": {"N": "-1e-9*N"}}, "undecided"),
        ({"equations": {"N": "-0.01*N"}}, "undecided"),
        ({"equations": {"N": "0.1*N"}}, "undecided"),
        ({"equations": {"N": "N*(1 + 0.3*sin(t) + 0.3*sin(sqrt(2)*t) - N)"}}, "undecided"),
        ({"equations": {"N": "-N"}}, "extinct"),
        ({"equations": {"N": "-0.1"}, "at_zero": {"N": "stop"}}, "extinct"),
        ({"equations": {"N": "-0.1"}, "at_zero": {"N": "hold"}}, "extinct"),
        ({"equations": {"N": "N^2"}}, "diverged"),
        ({"equations": {"N": "N*(1 - N) - where(N > 0.7, 1, 0)"}}, "equilibrium"),
        ({"equations": {"N": "N*(1 - N)*(1 + sin(t))"}}, "equilibrium"),
        ({"equations": {"N": "N*(1 - N)"}, "terms": {"bad": "log(-N)"}}, "equilibrium"),
        ({"next": {"N": "N*(1 - 1e-10)"}}, "undecided"),
        ({"next": {"N": "1.2*N"}}, "undecided"),
        ({"next": {"N": "0.5*N"}}, "extinct"),
        ({"next": {"N": "0.5 + 2*(N - 0.5)"}}, "undecided"),
        ({"next": {"N": "mod(N + sqrt(2), 1)"}}, "undecided"),
    ],
)
def test_nothing_is_called_what_it_is_not(project, model, outcome):
    assert long_run(project, model, initial={"N": 0.5}, time={"end": 400})["outcome"][0] == outcome
    assert ("undecided" in project.notes()) == (outcome == "undecided")


def test_a_forced_map_cycles_with_its_season(project):
    pulse = {"fish": {"at": 0, "every": 3, "set": {"N": "N/2"}}}
    model = {"next": {"N": "2*N/(1 + N)"}, "events": pulse}
    row = long_run(project, model, initial={"N": 0.5}, time={"end": 300}).iloc[0]
    assert (row["outcome"], row["cycle_period"]) == ("cycle", 3)
    assert row["lyapunov"] == approx(-math.log(4) / 3)
    assert row["N_removed_mean"] == approx(1 / 7)


def test_fixed_steps_show_the_chaos_that_they_make(project):
    model = {"equations": {"N": "2.9*N*(1 - N)"}}
    row = long_run(
        project, model, initial={"N": 0.3}, time={"end": 3000}, method="euler", step=1
    ).iloc[0]
    assert (row["outcome"], row["lyapunov"]) == ("chaos", approx(0.496, abs=0.03))


def test_bad_input_is_refused(project):
    def refusal(name="r", **keys):
        model = {"next": {"N": f"{name}*N"}, "parameters": {name: 1}}
        entry = {"kind": "long_run", "initial": {"N": 1}, "time": {"end": 100}} | keys
        return project.refusal({"models": {"m": model}, "analyses": {"a": entry}})

    assert "`settle` must lie within the run" in refusal(settle=100)
    assert "under 12 steps" in refusal(settle=95)
    for name in ("lyapunov", "outcome"):
        assert f"`{name}` would collide" in refusal(name, parameters={name: [1, 2]})


def test_a_fished_sweep_has_its_yield_and_small_figures(project):
    model = {
        "next": {"S": "(1 - h)*R"},
        "parameters": {"h": 0, "r": 3},
        "terms": {"R": "S*exp(r*(1 - S))", "catch": "h*R"},
    }
    entry = {"kind": "long_run", "initial": {"S": 0.5}, "time": {"end": 1000}}
    entries = {
        "a": entry | {"parameters": {"h": {"from": 0, "to": 0.99, "count": 400}}},
        "b": entry | {"parameters": {"h": [0, 0.45]}},
    }
    project.build({"models": {"m": model}, "analyses": entries}, page=True)
    rows = project.table("summary").query("outcome == 'equilibrium'")
    stock = 1 + np.log(1 - rows["h"]) / 3
    assert list(rows["catch_mean"]) == approx(list(stock * rows["h"] / (1 - rows["h"])), rel=1e-5)
    curve = project.table("curve", "b").query("run == 0")
    assert list(curve["S_next"]) == approx(list(curve["S"] * np.exp(3 * (1 - curve["S"]))))
    figures = project.folder / "results" / "s" / "figures"
    assert len(project.table("orbit")) == 200_000
    assert (figures / "a.svg").stat().st_size < 200_000
    assert "No change" in (figures / "b.svg").read_text()


def test_a_slow_approach_to_a_seasonal_cycle_is_not_a_cycle_of_its_own(project):
    model = {"equations": {"N": "N*(1 - N - E*(1 + sin(2*pi*t)))"}, "parameters": {"E": 0}}
    sweep = {"E": [0.5, 0.92, 0.97, 1.02]}
    rows = long_run(project, model, parameters=sweep, initial={"N": 0.5}, time={"end": 100})
    assert list(rows["outcome"]) == ["cycle", *["undecided"] * 3]
    assert "still growing, shrinking" in project.notes()


def test_a_quota_from_an_empty_stock_draws_a_warning(project):
    model = {"equations": {"N": "N*(1 - N) - H"}, "terms": {"H": "0.3"}, "at_zero": {"N": "hold"}}
    long_run(project, model, initial={"N": 1}, time={"end": 100})
    assert "The mean of H goes on counting" in project.notes()


def test_a_simulation_of_a_map_has_a_cobweb_and_a_flow_has_none(project):
    entry = {"initial": {"N": 0.1}, "time": {"end": 20}}
    study = {"simulations": {"a": entry}, "figures": {"web": {"kind": "cobweb", "from": "a"}}}
    project.build(study | {"models": {"m": {"next": {"N": "2*N/(1 + N)"}}}})
    curve = project.table("curve")
    assert list(curve["N_next"]) == approx(list(2 * curve["N"] / (1 + curve["N"])))
    assert curve["N"].min() == 0 and curve["N"].max() > 1
    flow = {"models": {"m": {"equations": {"N": "-N"}}}}
    assert "a map of one state" in project.refusal(study | flow)


def test_an_aged_stock_is_shown_by_its_total(project):
    model = {
        "indices": {"a": {"from": 1, "to": 12}},
        "terms": {"adults": "sum(N[a], a)"},
        "next": {"N[a]": "N[a - 1]/2", "N[1]": "adults/(1 + adults)"},
    }
    entry = {"kind": "long_run", "initial": {"N": 1}, "time": {"end": 400}}
    project.build({"models": {"m": model}, "analyses": {"a": entry}}, page=True)
    assert project.table("summary")["adults_mean"][0] == approx(1 - 2**-11)
    drawn = (project.folder / "results" / "s" / "figures").glob("*.svg")
    assert {path.stem for path in drawn} == {"a", "a-N-structure"}
