import math

import numpy as np
import pytest

METHODS = [{}, {"method": "euler", "step": 0.3}, {"method": "rk4", "step": 0.25}]
STIFF = {"z": "-1e7*(z - 1 - N)"}


def end(project, state="N"):
    return project.table("runs")[f"{state}_end"].tolist()


def test_a_short_pulse_is_not_stepped_over(project):
    rate = "N*(1 - N) - where(50 < t < 50.1, 5, 0)*N"
    project.analyse({"N": rate}, initial={"N": 1}, time={"end": 51})
    assert end(project) == pytest.approx([0.800031], abs=5e-7)


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("where(3 <= mod(t, 10) < 3.0001, 1, 0)", 0.01),
        ("mod(t - 0.5, 100) < 1e-3", 0.01),
        ("abs(t - 123.456) < 1e-5", 2e-5),
        ("max(0, 1 - 1000*abs(t - 77.7))", 1e-3),
        ("t > 5*w and not t > 5*w + 1e-4", 1e-4),
        ("exp(-(t - 333.33)^2/1e-6)", math.sqrt(math.pi) * 1e-3),
        ("sin(t*pi/50) > 0.5", 1000 / 3),
    ],
)
def test_pulses_of_every_spelling(project, rate, area):
    model = {"terms": {"pulse": rate}}
    project.analyse({"N": "pulse"}, {"w": 7}, model, initial={"N": 0}, time={"end": 1000}, points=2)
    assert end(project) == pytest.approx([area], rel=1e-6)


@pytest.mark.parametrize("options", METHODS)
def test_windows_and_events_with_every_method(project, options):
    model = {
        "forcings": {"season": {"window": ["opens", "opens + 0.02"], "every": 1}},
        "events": {"stock": {"at": 0, "every": 2.5, "set": {"M": "M + 1 + 0*season"}}},
    }
    project.analyse(
        {"N": "season", "M": "0"}, {"opens": 0}, model,
        sweep={"opens": [0.4, 0.99]}, initial={"N": 0, "M": 0}, time={"end": 10}, **options,
    )  # fmt: skip
    assert end(project) == pytest.approx([0.2, 0.2])
    assert end(project, "M") == [4, 4]  # at 0, 2.5, 5 and 7.5, but not at the very end
    assert project.table("trajectories").query("run == 0 and t == 2.5")["M"].tolist() == [1, 2]


def test_an_event_sets_all_its_states_at_once(project):
    model = {"events": {"swap": {"at": 1, "set": {"N": "M", "M": "N"}}}}
    project.analyse({"N": "0", "M": "0"}, model=model, initial={"N": 1, "M": 2}, time={"end": 2})
    assert end(project) + end(project, "M") == [2, 1]


@pytest.mark.parametrize("options", [{}, METHODS[2]])
@pytest.mark.parametrize(
    ("between", "area"), [("step", 2 * 1 + 4 * 0.1), ("linear", 3 * 1 + 2 * 0.1)]
)
def test_a_table_as_a_forcing(project, options, between, area):
    project.write("config/data/x.csv", "year,catch\n2000,2\n2001,4\n2001.1,0\n2003,0\n")
    forcing = {"table": "../data/x.csv", "time": "year", "value": "catch", "between": between}
    time = {"start": 2000, "end": 2003}
    project.analyse(
        {"N": "f"}, model={"forcings": {"f": forcing}}, initial={"N": 0}, time=time, **options
    )
    assert end(project) == pytest.approx([area], rel=1e-9)
    assert not project.notes()
    project.edit('"end": 2003', '"end": 2010')
    project.build()
    assert "covers times 2000 to 2003 only" in project.notes()


@pytest.mark.parametrize("extra", [{}, STIFF])
@pytest.mark.parametrize(
    ("rate", "when"),
    [("-N - 1", math.log(2)), ("-1 + 0*N", 1), ("2*(t - 1.0001)", 1.0001 - (1.0001**2 - 1) ** 0.5)],
)
def test_extinction_is_located(project, rate, when, extra):
    initial = {"N": 1} | dict.fromkeys(extra, 0)
    project.analyse(
        {"N": rate} | extra, model={"at_zero": {"N": "stop"}}, initial=initial, time={"end": 9}
    )
    last = project.table("trajectories").iloc[-1]
    assert project.table("runs")["status"].tolist() == ["extinct"]
    assert (last["t"], last["N"]) == (pytest.approx(when, rel=2e-8), 0)


@pytest.mark.parametrize("rate", ["-N", "-1e12*N", "-N^2"])
def test_a_stock_that_only_nears_zero_is_not_extinct(project, rate):
    project.analyse(
        {"N": rate}, model={"at_zero": {"N": "stop"}}, initial={"N": 1}, time={"end": 3000}
    )
    assert project.table("runs")["status"].tolist() == ["finished"]
    assert (project.table("trajectories")["N"] > 0).all()


@pytest.mark.parametrize("model", [{}, {"at_zero": {"x": "stop", "y": "stop"}}])
@pytest.mark.parametrize("options", [{}, {"rtol": 1e-2, "atol": 1e-2}])
def test_populations_stay_positive_at_any_tolerance(project, model, options):
    rates = {"x": "x*(y - 1)", "y": "y*(4 - 8*x)"}
    project.analyse(rates, model=model, initial={"x": 0.032, "y": 52}, time={"end": 5}, **options)
    rows = project.table("trajectories")
    assert project.table("runs")["status"].tolist() == ["finished"]
    assert (rows[["x", "y"]] > 0).all(axis=None)
    if not options:
        conserved = rows["y"] - np.log(rows["y"]) - 4 * np.log(rows["x"]) + 8 * rows["x"]
        np.testing.assert_allclose(conserved, conserved[0], rtol=1e-7)


@pytest.mark.parametrize(
    ("extra", "options"), [({}, {}), (STIFF, {}), ({}, {"method": "rk4", "step": 0.001})]
)
def test_a_held_stock_rests_at_zero_and_leaves_it_again(project, extra, options):
    initial = {"N": 1} | dict.fromkeys(extra, 0)
    model = {"at_zero": {"N": "hold"}}
    project.analyse(
        {"N": "t - 3"} | extra, model=model, initial=initial, time={"end": 5}, **options
    )
    assert project.table("trajectories")["N"].min() == 0
    assert end(project) == pytest.approx([2], rel=1e-6)


@pytest.mark.parametrize("rtol", [1e-8, 1e-10, 1e-12])
def test_a_held_stock_leaves_zero_each_season_at_any_tolerance(project, rtol):
    keys = {"initial": {"N": 0}, "time": {"start": 19, "end": 21.25}, "rtol": rtol}
    project.analyse({"N": "sin(2*pi*t) - 0.3"}, model={"at_zero": {"N": "hold"}}, **keys)
    opens = math.asin(0.3)
    gained = (math.cos(opens) - 0.3 * (math.pi / 2 - opens)) / (2 * math.pi)
    assert end(project) == pytest.approx([gained], rel=1e-7) and not project.notes()


def test_fixed_steps_stop_where_the_line_crosses_zero(project):
    model = {"at_zero": {"N": "stop"}}
    project.analyse(
        {"N": "-2"},
        model=model,
        initial={"N": [0, 1.5, 30]},
        time={"end": 9},
        method="euler",
        step=0.5,
    )
    runs = project.table("runs")
    assert runs["status"].tolist() == ["extinct", "extinct", "finished"]
    assert runs["t_end"].tolist() == [0, 0.75, 9]
    assert project.table("trajectories").groupby("run").size().tolist() == [1, 3, 19]


@pytest.mark.parametrize("start", [0, 1, 1990])
def test_a_fast_first_moment_at_any_origin(project, start):
    time = {"start": start, "end": start + 2}
    project.analyse({"N": "1e50/N"}, initial={"N": 1e6}, time=time)
    assert end(project) == pytest.approx([2e25], rel=1e-7)
    ramp = {"forcings": {"u": {"rows": [[start, 0], [start + 2, 4]], "between": "linear"}}}
    for rate in ("1e7*(u - N)", f"1e7*(2*(t - {start}) - N)"):
        project.analyse({"N": rate}, model=ramp, initial={"N": 0}, time=time)
        assert end(project) == pytest.approx([4 - 2e-7], rel=1e-9) and not project.notes()


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize("shift", [0, 1, 1e-3, 1990])
def test_coinciding_events_keep_their_order_at_any_origin(project, shift, options):
    events = {
        "add": {"at": shift - 0.3, "every": 0.1, "set": {"N": "N + 1"}},
        "scale": {"at": shift, "set": {"N": "10*N"}},
    }
    time = {"start": shift - 0.3, "end": shift + 0.25}
    project.analyse({"N": "0"}, model={"events": events}, initial={"N": 0}, time=time, **options)
    assert end(project) == [42]
