"""When a run counts as settled, and on what. The expected values are closed forms.

If N' = N(a(t) - bN) repeats, log N does too, so the mean of N is the mean of a over b.
"""

import math

import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("error")
STOCK = "0.6*N*(1 - N/1000)"
NAN = math.nan


def basin(project, rates, initial, end, model=None, parameters=None, **keys):
    """The outcome of each start, and the attractors."""
    rates = {"N": rates} if isinstance(rates, str) else rates
    initial = {"N": initial} if isinstance(initial, list) else initial
    time = end if isinstance(end, dict) else {"end": end}
    project.analyse(rates, parameters, model, kind="basin", initial=initial, time=time, **keys)
    outcomes = project.table("starts")["outcome"].tolist()
    assert ("undecided" in outcomes) == ("undecided" in project.notes())
    return outcomes, project.table("attractors").dropna(subset="attractor")


def window(opens, closes, every):
    return {"forcings": {"s": {"window": [opens, closes], "every": every}}}


def check(attractors, means, periods, state="N", rel=1e-5):
    assert attractors[state].tolist() == pytest.approx(means, rel=rel, abs=1e-9)
    assert attractors["cycle_period"].tolist() == pytest.approx(periods, rel=rel, nan_ok=True)


def test_a_short_season_does_not_make_slow_change_look_like_rest(project):
    rate, daily = "0.05*N*(1 - N/1000) - 0.02*s*N", window(0, "1/730", "1/365")
    outcomes, found = basin(project, rate, [500, 799, 803, 1000], 2, daily)
    assert outcomes == ["undecided", "cycle", "cycle", "undecided"]
    check(found, [800], [1 / 365])


def test_a_longer_time_decides_them(project):
    rate, weekly = "0.5*N*(1 - N/1000) - 0.35*s*N", window(0, "5/364", "7/364")
    assert basin(project, rate, [100, 1000], 5, weekly)[0] == ["undecided"] * 2
    outcomes, found = basin(project, rate, [100, 1000], 30, weekly)
    assert outcomes == ["cycle"] * 2
    check(found, [500], [7 / 364])


def test_a_frequent_event(project):
    model = {"events": {"e": {"at": 0, "every": 0.02, "set": {"N": "N*exp(-0.001)"}}}}
    outcomes, found = basin(project, "0.1*N*(1 - N/1000)", [300, 498, 503], 10, model)
    assert outcomes == ["undecided", "cycle", "cycle"]
    check(found, [500], [0.02])


@pytest.mark.parametrize("model", [{}, {"at_zero": {"N": "stop"}}, {"at_zero": {"N": "hold"}}])
def test_a_rare_stock_has_settled_only_if_it_is_dying_out(project, model):
    model = model | window(0.5, 0.75, 1)
    grows = basin(project, "0.3*N*(1 - N/1e6) - 0.8*s*N", [1e-20, 1e-4, 1e6], 20, model)
    assert grows[0] == ["undecided"] * 3
    outcomes, found = basin(project, "0.3*N*(1 - N/1e6) - 1.4*s*N", [1e-4, 100, 1e6], 20, model)
    assert outcomes == ["equilibrium", "equilibrium", "undecided"]
    check(found, [0], [NAN])


def test_a_stock_that_all_but_vanishes_each_year_is_not_dying_out(project):
    # It is near 1e-20 at the end, and its mean is 1.
    assert "equilibrium" not in basin(project, "N*(1 + 150*sin(2*pi*t) - N)", [1], 6)[0]


def test_a_stock_that_is_held_at_zero_for_part_of_the_year(project):
    _, found = basin(project, "sin(2*pi*t) - 0.3", [0, 1], 10, {"at_zero": {"N": "hold"}})
    assert found[["starts", "cycle_period"]].to_numpy().tolist() == [[2, pytest.approx(1)]]


def test_a_bistable_stock(project):
    # A positive factor only changes the clock, so the equilibria stay at 0, 200 and 1000.
    rate = "N*(N/200 - 1)*(1 - N/1000)*(1 + 0.5*sin(2*pi*t))"
    outcomes, found = basin(project, rate, [0, 190, 200, 210, 1500], 30)
    assert outcomes == ["equilibrium"] * 5
    check(found, [0, 200, 1000], [NAN] * 3)
    # This one is odd in N and in the forcing, so its two cycles mirror each other.
    outcomes, found = basin(project, "N - N^3 + 0.1*sin(2*pi*t)", [-2, -0.5, 0.5, 2], 30)
    assert found["starts"].tolist() == [2, 2]
    check(found, [-1, 1], [1, 1], rel=1e-3)


TWICE = {name: {"window": [at, at + 0.1], "every": 1} for name, at in (("a", 0.1), ("b", 0.6))}
THRICE = {"s": {"rows": [[0, 1], [1, 0], [2, 1], [3, 0], [4, 1], [5, 0]], "every": 6}}


@pytest.mark.parametrize(
    ("effort", "mean", "period", "keys"),
    [
        ("sin(pi*t)^2", 1 / 2, 1, {}),
        ("abs(sin(t))", 2 / math.pi, math.pi, {}),
        ("sin(pi*t)*cos(pi*t)", 0, 1, {}),
        ("cos(pi*t/2)^4", 3 / 8, 2, {}),
        ("t - floor(t)", 1 / 2, 1, {}),
        ("sin(pi*t) + sin(2*pi*t/3)", 0, 6, {}),
        ("sin(4*pi*t) + 0.001*sin(2*pi*t)", 0, 1, {}),
        ("1e-7*sin(2*pi*t)", 0, 1, {}),
        ("sin(2*pi*t) + 0*sin(t)", 0, 1, {}),
        ("sin(2*pi*t) + exp(-t/4)", 0, 1, {}),
        ("sin(2*pi*t)*(t < 80.5)", 0, 1, {}),
        ("a + b", 0.2, 0.5, {"model": {"forcings": TWICE}}),
        ("a + 1.01*b", 0.201, 1, {"model": {"forcings": TWICE}}),
        ("s", 1 / 2, 2, {"model": {"forcings": THRICE}}),
        ("sin(2*pi*t)", 0, 1, {"period": 7}),
        ("sin(2*pi*t)", 0, 1, {"period": 0.5}),
        ("sin(pi*t)^2", 1 / 2, 1, {"method": "rk4", "step": 0.03}),
    ],
)
def test_the_period_is_the_least_one(project, effort, mean, period, keys):
    outcomes, found = basin(project, f"{STOCK} - 0.3*({effort})*N", [100, 1000], 80, **keys)
    assert outcomes == ["cycle"] * 2
    check(found, [1000 - 500 * mean], [period])


def test_giving_the_period_decides_a_forcing_that_cannot_be_read(project):
    model = {"forcings": {"s": {"rows": [[year / 2, year % 2] for year in range(100)]}}}
    rate = f"{STOCK} - 0.3*s*N"
    assert basin(project, rate, [500], 50, model)[0] == ["undecided"]
    assert "`period`" in project.notes()
    check(basin(project, rate, [500], 50, model, period=1)[1], [750], [1])


def test_a_swept_period_and_amplitude(project):
    rate, sweep = f"{STOCK} - A*sin(pi*t/P)^2*N", {"P": [1, 2.5], "A": [0, 0.3]}
    _, found = basin(project, rate, [100, 900], 60, None, {"P": 1, "A": 0}, sweep=sweep)
    assert found["outcome"].tolist() == ["equilibrium", "cycle"] * 2
    check(found, [1000, 750] * 2, [NAN, 1, NAN, 2.5])


@pytest.mark.parametrize(("r", "period"), [(1.8, 1), (2.3, 2), (2.6, 4)])
def test_a_response_longer_than_the_forcing(project, r, period):
    # Ricker's map doubles at r = 2, 2.526 and 2.656, and the mean of any of its cycles is 1.
    model = {"events": {"e": {"at": 0, "every": 1, "set": {"N": f"N*exp({r}*(1 - N))"}}}}
    outcomes, found = basin(project, "0", [0.2, 0.5, 0.9, 1.3, 2], 100, model)
    assert outcomes == ["equilibrium" if period == 1 else "cycle"] * 5
    check(found, [1], [NAN if period == 1 else period])


@pytest.mark.parametrize(
    ("rate", "rest"),
    [
        (f"{STOCK} - 0.3*sin(2*pi*t)*(t < 20)*N", 1000),
        (f"{STOCK} - 0.3*sin(2*pi*t)*exp(-t/8)*N", 1000),
        (f"{STOCK} - 0.3*exp(-t/8)*N", 1000),
        (f"{STOCK} - 0.15*(1 + tanh(t - 20))*N", 500),
        ("exp(-t/8) - N", 0),
        (f"{STOCK} - (1 + 0.3*sin(t) + 0.3*sin(sqrt(2)*t))*N", 0),
    ],
)
def test_a_forcing_that_leaves_the_stock_at_rest(project, rate, rest):
    outcomes, found = basin(project, rate, [100, 900], 80)
    assert outcomes == ["equilibrium"] * 2
    check(found, [rest], [NAN])


@pytest.mark.parametrize(
    "rate",
    [
        f"{STOCK} - 1e-6*t*N",
        f"{STOCK} - (0.3*sin(2*pi*t) + 1e-5*t)*N",
        f"{STOCK} - 0.1*(sin(t) + sin(sqrt(2)*t))*N",
        f"{STOCK} - 1e-4*(sin(t) + sin(sqrt(2)*t))*N",
        f"{STOCK} - 0.3*sin(t/1000)*N",
        "20*(1 - N + t*(0.2 < mod(t, 5) < 0.3))",
        "N*(t/100 - 1)",
        "sin(2*pi*t)",
        "1e-9 + 0*t",
    ],
)
def test_what_never_repeats_or_never_contracts_is_undecided(project, rate):
    assert basin(project, rate, [100, 900], 50)[0] == ["undecided"] * 2


def test_a_forced_state_that_passes_through_zero_at_the_end(project):
    # The response is sin(t) exactly.
    _, found = basin(project, "cos(t) + sin(t) - N", [-1, 3], 10 * math.pi)
    assert found["starts"].tolist() == [2]
    assert found["N"].tolist() == pytest.approx([0], abs=1e-5)


def test_an_epidemic_that_burns_out_under_seasons(project):
    rates = {"S": "-2*(1 + 0.2*sin(t))*S*I", "I": "2*(1 + 0.2*sin(t))*S*I - I"}
    assert basin(project, rates, {"S": [0.9, 2], "I": 0.1}, 100)[0] == ["equilibrium"] * 2


def circle(pull, extra=""):
    return {"x": f"{pull}*x*(1 - x^2 - y^2) - y{extra}", "y": f"{pull}*y*(1 - x^2 - y^2) + x"}


@pytest.mark.parametrize("extra", [" + 0*sin(3*t)", " + (t < 2)"])
def test_a_cycle_of_the_models_own_once_the_forcing_is_idle(project, extra):
    _, found = basin(project, circle(1, extra), {"x": [0.5, 2], "y": 0}, 30)
    assert found["starts"].tolist() == [2]
    assert found["cycle_period"].tolist() == pytest.approx([2 * math.pi], rel=1e-8)


@pytest.mark.parametrize(
    ("rates", "starts"),
    [
        ({"x": "-1e-7*x - y", "y": "x"}, {}),
        (circle(1e-7), {"x": [2]}),
        ({"x": "1e-9*(2 - x)", "y": "-y"}, {}),
        ({"x": "1e-9*x", "y": "-y"}, {}),
        (circle(1) | {"z": "0.01*z*(1 - z)"}, {"z": [1e-20, 0.1]}),
        (circle(1) | {"z": "1e-9*(2 - z)"}, {"z": 1}),
        ({"x": "-0.1*x", "y": "y*(y/1e-4 - 1)*(1 - y)/1e3"}, {"y": [2e-4, 0.9]}),
    ],
)
def test_slow_change_without_a_forcing(project, rates, starts):
    assert basin(project, rates, {"x": [1], "y": 0.1} | starts, 50)[0][0] == "undecided"


def test_a_cycle_that_is_approached_from_alternate_sides_is_not_counted_twice(project):
    # (u, v) turns half way round in each lap of the circle, so its multipliers are negative.
    rates = circle(1) | {"u": "-0.02*(u - x) - (v - y)/2 - y", "v": "-0.02*(v - y) + (u - x)/2 + x"}
    outcomes, found = basin(project, rates, {"x": 1, "y": 0, "u": [1.002], "v": 0}, 50)
    assert outcomes == ["cycle"]
    assert found["cycle_period"].tolist() == pytest.approx([2 * math.pi], rel=1e-8)


def test_long_fixed_steps_do_not_double_a_period(project):
    rates = {"x": "y", "y": "(1 - x^2)*y - x"}  # van der Pol's period is 6.6633
    _, found = basin(project, rates, {"x": [0.5, 3], "y": 0}, 60, method="euler", step=0.05)
    assert found["cycle_period"].tolist() == pytest.approx([6.6633], rel=0.05)


def test_a_rest_on_a_corner(project):
    outcomes, found = basin(project, "where(N > 1, 3, 1)*(1 - N) - 2*max(N - 1, 0)", [0, 2], 12)
    assert outcomes == ["equilibrium"] * 2
    check(found, [1], [NAN])


@pytest.mark.parametrize("seed", range(2))
def test_the_answer_does_not_depend_on_how_the_model_is_written(project, seed):
    """A seasonal stock with an Allee threshold at 0.3, and a product P that lags behind it."""
    rng = np.random.default_rng(seed)
    r, depth, period, phase = rng.uniform([2, 0.01, 0.3, 0], [4, 0.1, 2, 1]).tolist()
    spellings = ["sin(pi*{0})^2", "(1 - cos(2*pi*{0}))/2", "(1 - abs(cos(pi*{0}))^2)"]

    def answer(origin=0.0, tick=1.0, units=(1.0, 1.0), order=1, spelling=0, **keys):
        season = spellings[spelling].format(f"((t - {origin})/{tick * period} + {phase})")
        n, p = f"(N/{units[0]})", f"(P/{units[1]})"
        rates = {
            "N": f"N*({r}*({n} - 0.3)*(1 - {n}) - {depth}*{season})/{tick}",
            "P": f"{units[1]}*({n}^2 - {p})/{tick}",
        }
        initial = {"N": [x * units[0] for x in (0, 0.1, 0.25, 0.6, 1.5)], "P": 0}
        time = {"start": origin, "end": origin + 30 * tick}
        outcomes, found = basin(project, dict([*rates.items()][::order]), initial, time, **keys)
        return outcomes, (found[["N", "P", "cycle_period"]] / [*units, tick]).to_numpy()

    outcomes, numbers = answer()
    assert outcomes == ["equilibrium"] * 3 + ["cycle"] * 2
    assert numbers[:, 2] == pytest.approx([NAN, period], nan_ok=True)
    tick, *units = (10 ** rng.uniform(-9, 9, 3)).tolist()
    for change in (
        {"origin": rng.uniform(-3000, 3000), "spelling": 1, "points": 7},
        {"tick": tick, "units": units, "order": -1, "spelling": 2, "step": tick / 10},
    ):
        changed = answer(**change)
        assert changed[0] == outcomes
        assert changed[1] == pytest.approx(numbers, rel=1e-5, nan_ok=True)


def test_verdicts_do_not_depend_on_blocks(project, monkeypatch):
    starts = np.linspace(-2, 2, 41).tolist()
    rate, tables = "0.3*(N - N^3) + 0.1*sin(2*pi*t)", []
    for size in (41, 3):
        monkeypatch.setattr("harvestlab.analyses.basin.entry._ARRAY_BLOCK", size)
        basin(project, rate, starts, 8, title=f"Blocks of {size}")
        tables.append(project.table("starts"))
    assert set(tables[0]["outcome"]) == {"cycle", "undecided"}
    assert tables[0].equals(tables[1])


CULL = {"events": {"cull": {"when": "N > 0.8", "set": {"N": 0.4}}}}


@pytest.mark.parametrize("end", [30, 20 * math.log(6)])
def test_a_repeating_cull_is_a_cycle(project, end):
    # A start above the trigger never sets it off. The mean is 2 ln(0.6/0.2) over the period.
    outcomes, found = basin(project, "0.5*N*(1 - N)", [0.1, 0.4, 0.7, 0.9], end, CULL)
    assert outcomes == ["cycle"] * 3 + ["equilibrium"]
    check(found, [1, math.log(3) / math.log(6)], [NAN, 2 * math.log(6)])


def test_an_equilibrium_just_beyond_a_trigger_is_not_reached(project):
    model = {"events": {"cull": {"when": "N > 0.999", "set": {"N": 0.4}}}}
    assert basin(project, "0.5*N*(1 - N)", [0.4], 12, model)[0] == ["cycle"]


def test_a_rest_on_a_switch_is_an_equilibrium(project):
    rates = {"N": "0.6*N*(1 - N/100) - where(N > 49, 20, 0)", "P": "N - P"}
    outcomes, found = basin(project, rates, {"N": [10, 49, 90], "P": 1}, 30)
    assert outcomes == ["equilibrium"] * 3
    check(found, [49], [NAN], "P")


def test_a_rest_on_a_switch_under_seasons(project):
    rate = "(0.6 + 0.1*sin(2*pi*t))*N*(1 - N/100) - where(N > 49, 20, 0)"
    check(basin(project, rate, [10, 90], 30)[1], [49], [NAN])
    moving = "0.6*N*(1 - N/100) - where(N > 49 + 0.1*sin(2*pi*t), 20, 0)"
    check(basin(project, moving, [10, 90], 30)[1], [49], [1])
