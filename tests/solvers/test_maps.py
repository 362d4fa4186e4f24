"""Models in discrete time, stepped from start to end."""

import numpy as np
import pytest

from harvestlab.model.model import Model
from harvestlab.solvers.method import Method, Span
from harvestlab.solvers.solve import solve
from harvestlab.study.models import ModelSpec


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


def refusal(project, model, **entry):
    entry = {"initial": {"N": 1}, "time": {"end": 10}} | entry
    section = "analyses" if "kind" in entry else "simulations"
    return project.refusal({"models": {"m": {"next": {"N": "N"}} | model}, section: {"a": entry}})


@pytest.mark.parametrize(
    "entry",
    [
        {"method": "euler"},
        {"step": 1},
        {"points": 11},
        {"rtol": 1e-8},
        {"atol": 0},
        {"time": {"end": 10.5}},
        {"time": {"start": 0.5, "end": 10}},
        {"kind": "basin", "method": "rk4"},
        {"kind": "convergence", "methods": ["euler"], "steps": [1, 0.5]},
    ],
)
def test_what_belongs_to_flows_is_refused_with_the_reason(project, entry):
    assert "moves in whole steps" in refusal(project, {}, **entry)


@pytest.mark.parametrize(
    ("event", "entry", "said"),
    [
        ({"at": [1, 2.5]}, {}, "cannot act at 2.5"),
        ({"at": 0, "every": 0.5}, {}, "cannot repeat every 0.5"),
        ({"at": "T"}, {"parameters": {"T": [1, 3.25, 4]}}, "cannot act at 3.25"),
        ({"at": "T/2"}, {"cases": {"odd": {"parameters": {"T": 3}}}}, "cannot act at 1.5"),
    ],
)
def test_an_event_between_steps_is_refused(project, event, entry, said):
    model = {"parameters": {"T": 2}, "events": {"e": event | {"set": {"N": 2}}}}
    assert said in refusal(project, model, **entry)


BUSY = ModelSpec(
    discrete=True,
    equations={"N": "(1 + price)*N*(1 - 0.3*open) + level - H", "M": "N"},
    parameters={"H": 0},
    forcings={
        "open": {"window": [1991.5, 1993.2], "every": 5},
        "level": {"rows": [[1990, 1], [1994.5, 3], [2001, 0]]},
        "price": {"rows": [[1990, 0.1], [1997.5, 0.6], [2010, 0.2]], "between": "linear"},
    },
    events={
        "stock": {"at": 1992, "every": 7, "set": {"N": "N + 30"}},
        "cull": {"when": "N >= 60", "set": {"N": "N/4"}},
        "once": {"when": "t == 1996 or open > 0 and M > 50", "set": {"N": "N + 1"}},
    },
    at_zero={"N": "stop"},
)


def busy_by_hand(n, taken):
    """The last row at each time."""
    m, rows, was = 0.0, [], None
    for t in range(1990, 2020):
        is_open = (t - 1991.5) % 5 < 1.7

        def tests(n, m=m, t=t, is_open=is_open):
            return np.array([n >= 60, t == 1996 or (is_open and m > 50)])

        was = tests(n) if was is None else was & tests(n)
        n += 30 * (t % 7 == 1992 % 7)
        while (fires := tests(n) & ~was).any():
            was = tests(n)
            n = n / (4 if fires[0] else 1) + fires[1]
        was = tests(n)
        rows.append((t, n, m))
        price = np.interp(t, [1990, 1997.5, 2010], [0.1, 0.6, 0.2])
        level = 1 if t < 1994.5 else 3 if t < 2001 else 0
        n, m = max((1 + price) * n * (1 - 0.3 * is_open) + level - taken, 0), n
        if n == 0:
            break
    return np.array([*rows, (t + 1, n, m)])


@pytest.mark.parametrize("engine", ["floats", "arrays", "compiled"])
def test_every_engine_steps_as_a_plain_loop_does(engine, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = {"N": np.linspace(5, 70, 12), "M": 0.0, "H": np.resize([0.0, 2.0, 7.0], 12)}
    method = Method.whole_steps(Span(1990, 2020))
    saved, ends = (solve(Model(BUSY), method, values, keep, engine) for keep in ("steps", "end"))
    assert set(saved.status) == {0, 1}
    for run in range(12):
        t, states = saved.path(run)
        exact = busy_by_hand(values["N"][run], values["H"][run])
        last = np.append(np.diff(t) > 0, True)
        assert np.vstack([t, states]).T[last] == pytest.approx(exact, rel=1e-12)
        assert [ends.t[run], *ends.states[:, run]] == pytest.approx(exact[-1], rel=1e-12)
    on_floats = solve(Model(BUSY), method, values, "steps")
    assert saved.rows == pytest.approx(on_floats.rows, rel=1e-12)


def test_taking_half_of_each_age_lands_the_published_total(project):
    model = {
        "next": {"a": "(1.5*b + 4.2*c)/2", "b": "0.5*a/2", "c": "0.6*b/2", "d": "0.4*c/2"},
        "totals": {"landed": "(a + b + c + d)/2"},
    }
    simulated(project, model, initial={"a": 100, "b": 0, "c": 0, "d": 0}, time={"end": 50})
    assert project.table("runs")["landed_end"].item() == pytest.approx(102.29007628, abs=1e-8)
    assert not project.notes()
    assert "applied 50 times" in project.notes("method")


@pytest.mark.parametrize(("rule", "times"), [("stop", 4), ("hold", 7)])
def test_zero_is_met_at_a_whole_step_and_an_overdrawn_total_is_told(project, rule, times):
    model = {"next": {"N": "N - H"}, "parameters": {"H": 4}, "totals": {"landed": "H"}}
    rows = simulated(project, model | {"at_zero": {"N": rule}}, initial={"N": 10}, time={"end": 6})
    assert rows["t"].tolist() == list(range(times))
    assert rows["N"].tolist() == [10, 6, 2, 0, 0, 0, 0][:times]
    assert "takes more than the stock has" in project.notes()


def test_a_long_decline_is_no_extinction(project):
    model = {"next": {"N": "N/100"}, "at_zero": {"N": "stop"}}
    simulated(project, model, initial={"N": [1, 0]}, time={"end": 400})
    runs = project.table("runs")
    assert runs["status"].tolist() == ["finished", "extinct"]
    assert runs["t_end"].tolist() == [400, 0]


@pytest.mark.parametrize(
    ("model", "said"),
    [
        ({"next": {"N": "N - 0.3"}}, "N falls below zero, first at time 7"),
        ({"next": {"N": "N^3"}}, "diverged"),
        ({"next": {"N": "sqrt(N - 1.5)"}, "at_zero": {"N": "hold"}}, "diverged"),
        ({"next": {"N": "sqrt(N - 1.5)"}, "at_zero": {"N": "stop"}}, "diverged"),
        (
            {"next": {"N": "N + w"}, "forcings": {"w": {"window": [0.25, 0.5], "every": 1}}},
            "from 0.25 to 0.5 is never used",
        ),
        ({"next": {"N": "w"}, "forcings": {"w": {"rows": [[0, 1], [4, 2]]}}}, "covers times"),
    ],
)
def test_what_goes_wrong_is_told(project, model, said):
    simulated(project, model, initial={"N": 2}, time={"end": 9})
    assert said in project.notes()


def test_a_table_with_a_row_for_each_step_is_enough(project):
    model = {"next": {"N": "w"}, "forcings": {"w": {"rows": [[1990, 3], [1991, 5], [1992, 4]]}}}
    rows = simulated(project, model, initial={"N": 2}, time={"start": 1990, "end": 1993})
    assert rows["N"].tolist() == [2, 3, 5, 4]
    assert not project.notes()


def test_a_grid_gives_the_next_value_and_the_change(project):
    grid = {"kind": "grid", "over": {"N": [0, 100, 300, 400]}}
    project.build({"models": {"m": {"next": {"N": "4*N/(1 + N/100)"}}}, "analyses": {"a": grid}})
    rows = project.table("grid")
    assert rows["N_next"].tolist() == [0, 200, 300, 320]
    assert rows["N_rate"].tolist() == [0, 100, 0, -80]


def test_a_forcing_is_averaged_over_whole_times(project):
    model = {"next": {"N": "N/2 + w"}, "forcings": {"w": {"window": [0, 0.1], "every": 4}}}
    entry = {"kind": "equilibria", "region": {"N": [0, 5]}}
    assert "{w: 0.25}" in project.refusal({"models": {"m": model}, "analyses": {"a": entry}})


def test_an_event_may_wait_for_an_exact_value(project):
    model = {"next": {"N": "N + 1"}, "events": {"reset": {"when": "N == 2", "set": {"N": 0}}}}
    rows = simulated(project, model, initial={"N": 0}, time={"end": 5})
    assert rows["t"].tolist() == [0, 1, 2, 2, 3, 4, 4, 5]
    assert rows["N"].tolist() == [0, 1, 2, 0, 1, 2, 0, 1]


def test_a_large_sweep_split_into_cases_has_a_row_for_each_step(project):
    model = {"next": {"N": "R*N/(1 + N/100)"}, "parameters": {"R": 2}}
    cases = {"low": {"initial": {"N": 1}}, "high": {"initial": {"N": 900}}}
    sweep = {"R": {"from": 2, "to": 5, "count": 40}}
    rows = simulated(project, model, cases=cases, parameters=sweep, time={"end": 60})
    assert rows["t"].tolist() == list(range(61)) * 80
    runs = project.table("runs")
    assert runs["N_end"].to_numpy() == pytest.approx(100 * (runs["R"].to_numpy() - 1), rel=1e-12)
