"""Sliding, and events that wait for a test."""

import math

import numpy as np
import pytest

ENGINES = {"floats": (1, {}), "arrays": (40, {}), "compiled": (2, {"compile": True})}
STIFF = {"z": "1e8*(N - z)"}
CULL = {"events": {"cull": {"when": "N > 0.8", "set": {"N": 0.4}}}}
PERIOD = 2 * math.log(6)


def run(project, rates, initial, end, model=None, parameters=None, **keys):
    initial = dict.fromkeys(rates, 0) | initial
    time = end if isinstance(end, dict) else {"end": end}
    project.analyse(rates, parameters, model, initial=initial, time=time, **keys)
    return project.table("runs")


def event_times(project):
    rows = project.table("trajectories").query("run == 0")
    return rows["t"][rows["t"].duplicated()].tolist()


@pytest.mark.parametrize("engine", ENGINES)
def test_a_run_slides_and_leaves_in_every_engine(project, engine):
    """It falls to 5 at t = 5/3, is held there while 1 < inflow < 4, and then rises."""
    count, keys = ENGINES[engine]
    model = {
        "terms": {"catch": "where(N > 5, 4, 0)", "inflow": "max(1, t - 2)"},
        "totals": {"landed": "catch"},
    }
    runs = run(project, {"N": "inflow - catch"}, {"N": [10] * count}, 8, model, step=0.5, **keys)
    np.testing.assert_allclose(runs[["N_end", "landed_end"]], [[7, 23.5]] * count, rtol=1e-9)
    sliding = project.table("trajectories").query("2 <= t < 6")
    np.testing.assert_allclose(sliding["catch"], sliding["inflow"], rtol=1e-12)
    np.testing.assert_allclose(sliding["N"], 5, rtol=1e-13)


@pytest.mark.parametrize("extra", [{}, STIFF])
@pytest.mark.parametrize(
    "catch",
    [
        "where(N > 49, 40, 0)",
        "40*(not 0.49 >= N/100)",
        "20*(N > 49) + where(N >= 49, 20, 0)",
        "min(40, where(N > 49, N, 0))",
        "40*floor(N/49)",
    ],
)
def test_every_spelling_of_a_threshold_yields_its_surplus(project, catch, extra):
    model = {"terms": {"catch": catch}, "totals": {"landed": "catch", "open": "49 < N"}}
    (row,) = run(project, {"N": "N*(1 - N/100) - catch"} | extra, {"N": 49}, 20, model).itertuples()
    assert (row.N_end, row.landed_end) == pytest.approx((49, 20 * 49 * 0.51), rel=1e-8)
    assert row.open_end == pytest.approx(20 * 49 * 0.51 / 40) and not project.notes()


def test_two_stocks_slide_at_once_and_one_on_a_moving_curve(project):
    rates = {"x": "1 + 0.1*y - 9*(x > 2)", "y": "1 + 0.1*x - 9*(y^2 > 4 + t)", "z": "y^2 > 4 + t"}
    (row,) = run(project, rates, {"x": 2, "y": 2}, 5).itertuples()
    assert (row.x_end, row.y_end, row.z_end) == pytest.approx((2, 3, (6 - 1) / 9), rel=1e-7)


def test_a_catch_that_stops_at_zero_leaves_exactly_nothing(project):
    rates = {"N": "N*(1 - N/100) - where(N > 0, 40, 0)"}
    assert run(project, rates, {"N": [10, 33, 90]}, 500)["N_end"].tolist() == [0, 0, 0]
    model = {"forcings": {"stocking": {"window": [2, 3]}}, "totals": {"landed": "3*(N > 0)"}}
    (row,) = run(project, {"N": "stocking - 3*(N > 0)"}, {"N": 3}, 5, model).itertuples()
    assert (row.N_end, row.landed_end) == (0, pytest.approx(4))


def test_sliding_goes_on_through_seasons_and_ends_with_an_event(project):
    model = {
        "forcings": {"open": {"window": [0, 0.5], "every": 1}},
        "events": {"kill": {"at": 3.25, "set": {"N": "N - 2"}}},
    }
    run(project, {"N": "1 - 5*open*(N > 2)"}, {"N": 2}, 4, model, step=0.25)
    expected = [2, 2, 2, 2.25, 2.5] + [2, 2, 2.25, 2.5] * 2 + [2, 0, 0.25, 0.5, 0.75]
    assert project.table("trajectories")["N"].tolist() == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("extra", [{}, {"z": "1e8*(B - z)"}])
def test_a_stock_reaches_zero_while_the_run_slides(project, extra):
    """The sum is 5 from t = 1, and A then falls at 1/2 from 2."""
    rates = {"A": "1 - 4*(A + B > 5)", "B": "2 - 4*(A + B > 5)"} | extra
    for rule, expected in (("stop", [5, 0, 5]), ("hold", [10, 0, 5])):
        runs = run(project, rates, {"A": 1, "B": 1}, 10, {"at_zero": {"A": rule}})
        assert runs.loc[0, ["t_end", "A_end", "B_end"]].tolist() == pytest.approx(expected)
        assert not project.notes()
    rates = {"A": "0.1*t + 0.5 - 4*(B > 2)", "B": "1 - 4*(B > 2)"} | extra
    runs = run(project, rates, {"A": 0.3, "B": 2}, 10, {"at_zero": {"A": "hold"}})
    assert runs["A_end"].tolist() == pytest.approx([1.25]) and not project.notes()


def test_a_held_stock_that_is_fished_only_above_zero(project):
    model = {"at_zero": {"N": "hold"}, "totals": {"landed": "3*(N > 0)"}}
    (row,) = run(project, {"N": "1 - 3*(N > 0)"}, {"N": 2}, 5, model).itertuples()
    assert (row.N_end, row.landed_end) == (0, pytest.approx(7)) and not project.notes()


def test_a_spiral_into_two_switches_is_finished_with_a_warning(project):
    rates = {"x": "y", "y": "-2*where(x > 0, 1, -1) - where(y > 0, 1, -1)"}
    (row,) = run(project, rates, {"x": 1}, 20).itertuples()
    assert row.status == "finished" and abs(row.x_end) < 1e-3
    assert "only that accurate" in project.notes()


@pytest.mark.parametrize("start", [0, 1990])
@pytest.mark.parametrize(
    ("extra", "keys", "within"),
    [({}, {}, 1e-7), (STIFF, {}, 1e-7), ({}, {"method": "rk4", "step": 0.05}, 1e-7)],
)
def test_a_cull_repeats_with_its_period(project, extra, keys, within, start):
    time = {"start": start, "end": start + 20}
    run(project, {"N": "0.5*N*(1 - N)"} | extra, {"N": 0.4}, time, CULL, **keys)
    times = np.array(event_times(project)) - start
    np.testing.assert_allclose(times, PERIOD * np.arange(1, 6), rtol=within)
    assert project.table("trajectories")["N"].max() == pytest.approx(0.8, rel=1e-12)


@pytest.mark.parametrize("keys", [{}, {"method": "heun", "step": 0.3}])
@pytest.mark.parametrize("engine", ENGINES)
def test_each_run_has_its_own_events_in_every_engine(project, engine, keys):
    count, compiled = ENGINES[engine]
    model = {"events": {"cull": {"when": "N >= 1", "set": {"N": 0, "culls": "culls + 1"}}}}
    starts = np.linspace(0.03, 0.9, count)
    runs = run(project, {"N": "1", "culls": "0"}, {"N": [*starts]}, 5.5, model, **compiled, **keys)
    expected = np.transpose(np.divmod(starts + 5.5, 1))
    np.testing.assert_allclose(runs[["culls_end", "N_end"]], expected, rtol=1e-11)


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ({"when": "N > 1"}, [1]),
        ({"when": "N >= 0"}, []),
        ({"when": "N > 1 and N < 1.001"}, [1]),
        ({"when": "t > 2 or (N - 1)^2 < 1e-6"}, [0.999, 2]),
        ({"when": "mod(N, 1) > 0.5", "until": 3}, [0.5, 1.5, 2.5]),
        ({"when": "season"}, [0.25, 2.25, 4.25]),
        ({"when": "floor(N) == 3"}, [3]),
        ({"when": "N >= 5"}, []),
        ({"at": [4.5, 1, "2*half", 7]}, [1, 4.5]),
        ({"at": 0, "every": 0.1, "until": 0.3}, [0, 0.1, 0.2, 0.3]),
        ({"at": [0.2, 0.7], "every": 2, "until": "5*half"}, [0.2, 0.7, 2.2]),
    ],
)
@pytest.mark.parametrize("keys", [{}, {"method": "rk4", "step": 0.001}])
def test_when_events_act(project, event, expected, keys):
    model = {
        "forcings": {"season": {"window": [0.25, 0.5], "every": 2}},
        "events": {"count": event | {"set": {"n": "n + 1"}}},
    }
    runs = run(project, {"N": "1", "n": "0"}, {}, 5, model, {"half": 0.5}, **keys)
    assert event_times(project) == pytest.approx(expected, abs=1e-9)
    assert runs["n_end"].tolist() == [len(expected)]


def test_events_set_each_other_off(project):
    events = {
        "stock": {"at": 1, "set": {"N": 10}},
        "open": {"when": "N > 8", "set": {"fishing": 1}},
        "close": {"when": "N <= 0", "set": {"fishing": 0, "N": 3}},
        "count": {"when": "fishing == 1", "set": {"n": "n + 1"}},
    }
    model = {"events": events, "at_zero": {"N": "hold"}}
    (row,) = run(
        project, {"N": "-5*fishing", "fishing": "0", "n": "0"}, {"N": 1}, 9, model
    ).itertuples()
    assert (row.N_end, row.fishing_end, row.n_end) == (3, 0, 1)
    assert event_times(project)[-1] == pytest.approx(3)


def test_endless_events_stop_with_a_warning(project):
    bounce = {"events": {"bounce": {"when": "h < 0", "set": {"v": "-0.5*v"}}}}
    (row,) = run(project, {"h": "v", "v": "-2"}, {"h": 1}, 9, bounce).itertuples()
    assert event_times(project)[:3] == pytest.approx([1, 2, 2.5])
    assert (row.status, row.t_end) == ("diverged", pytest.approx(3))
    assert "would set off events" in project.notes()


def test_a_test_that_only_nears_its_level_never_fires(project):
    model = {"events": {"cull": {"when": "N > 100", "set": {"N": 1}}}}
    runs = run(project, {"N": "N*(1 - N/100)"}, {"N": [3, 50, 99]}, 2000, model)
    assert runs["N_end"].tolist() == pytest.approx([100] * 3) and not event_times(project)


def test_noisy_runs_are_culled_too(project):
    keys = {"time": {"end": 20}, "step": 0.01, "replicates": 200}
    keys |= {"noise": {"N": "0.05*N"}, "threshold": {"N": 0.41}, "initial": {"N": 0.7}}
    project.analyse({"N": "0.5*N*(1 - N)"}, model=CULL, kind="risk", **keys)
    assert project.table("risk")["probability"].tolist() == [1]
    assert project.table("quantiles")["N"].max() <= 0.8
