"""Zero, the step's bias and overflow in `risk`, and what a risk must not depend on."""

import math
import re

import numpy as np
import pytest
from scipy.special import gammaincc
from scipy.stats import norm

from harvestlab.inference.monte_carlo import mean_and_sd
from harvestlab.inference.production import assess, futures
from harvestlab.model.model import Model
from harvestlab.solvers.boundary import Zero, boundaries
from harvestlab.solvers.method import Method, Span
from harvestlab.study.models import ModelSpec

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def risk(project, rates, noise, start, level, end, step, model=None, **keys):
    """The one row of the table. What is not given by state is N's."""
    rates, noise, start, level = (
        x if isinstance(x, dict) else {"N": x} for x in (rates, noise, start, level)
    )
    usual = {"noise": noise, "initial": start, "threshold": level, "time": {"end": end}}
    usual |= {"step": step, "replicates": 500, "compile": False}
    return project.analyse(rates, None, model, kind="risk", **usual | keys).table("risk").iloc[0]


def advised(project):
    return float(re.search(r"Use `step: (\S+)`", project.notes())[1])


def agrees(row, exact):
    return abs(row.probability - exact) < 0.8 * (row.high - row.low)  # three standard errors


def passage(drift, sigma, gap, end):
    """The chance that Brownian motion with drift falls by `gap`."""
    spread = sigma * math.sqrt(end)
    mirrored = norm.logcdf((drift * end - gap) / spread) - 2 * drift * gap / sigma**2
    return norm.cdf((-gap - drift * end) / spread) + math.exp(mirrored)


@pytest.mark.parametrize(
    ("rate", "noise", "rule", "zero"),
    [
        ("N - N^2/100 - H", "0.3*N", {"H": "0"}, Zero.PROPORTIONAL),
        ("N*log(100/N)", "sqrt(0.1*N^2)", {}, Zero.PROPORTIONAL),
        ("N*(1 - (N/100)^0.2) - min(H, 2*N)", "N/(1 + N)", {}, Zero.GENTLE),
        ("N - where(N < 5, 0, H) - H*N/(N + 1e-9)", "N^1.5", {}, Zero.PROPORTIONAL),
        ("H - N", "0.3*N", {}, Zero.REPELS),
        ("H/2 - N", "sqrt(H*N)", {}, Zero.REPELS),
        ("0.49*H - N", "sqrt(H*N)", {}, Zero.FLOOR),
        ("N", "sqrt(0.1*N^2 + N)", {}, Zero.FLOOR),
        ("-N^0.9", "0.3*N", {}, Zero.FLOOR),
        ("N - H", "0.3*N", {"H": "0.2*N"}, Zero.OPEN),
        ("N - where(t > 3.0001 and t < 3.0002, H, 0)", "0.3*N", {}, Zero.OPEN),
        ("H - N", "0.01", {}, Zero.OPEN),
    ],
)
def test_what_zero_is_to_a_state(rate, noise, rule, zero):
    model = Model(ModelSpec.model_validate({"equations": {"N": rate}, "parameters": {"H": 3}}))
    method = Method(Span(0, 10), None, 0.5)
    assert boundaries(model, {"N": 50.0, "H": 3.0}, {"N": noise}, [rule], method)[0].zero is zero


@pytest.mark.parametrize(
    ("rates", "noise", "start", "level"),
    [
        ("-3*N", "3*N", 1000, 0),  # underflows
        ("0.5*N*log(100/N)", "0.9*N", 50, 0),
        ("0.01 - 0.3*N", "N", 50, 0),
        ("0.5 - 0.5*N", "sqrt(N)", 1, 0),
        ({"N": "0", "P": "0.001*N*P - 9*P"}, "0.3*N", {"N": 2, "P": 1}, {"P": 0}),
        ("-9*N", {}, 1, 0),
        ("-9*N", "0.01*N", 1, 0),
    ],
)
def test_a_stock_that_cannot_reach_zero_does_not(project, rates, noise, start, level):
    model = {"at_zero": {"N": "stop"}}
    assert risk(project, rates, noise, start, level, 150, 1, model).probability == 0
    assert project.notes() == ""


@pytest.mark.parametrize(("level", "end"), [(300, 2), (1e-12, 12), (1e-300, 230)])
def test_first_passage_of_geometric_brownian_motion_at_a_long_step(project, level, end):
    row = risk(project, "-N", "2*N", 1000, level, end, 2, replicates=4000)
    assert agrees(row, passage(-3, 2, math.log(1000) - math.log(level), end))
    assert project.notes() == ""


def test_events_act_on_a_stock_that_is_stepped_in_its_logarithm(project):
    events = {"stock": {"at": 1, "set": {"N": "N + 8"}}, "cull": {"at": 2, "set": {"N": "N/2"}}}
    risk(project, "-N", "1e-9*N", 0, -1, 3, 0.5, {"events": events})
    assert project.table("moments")["N_mean"].iloc[-1] == pytest.approx(4 * math.exp(-2))


def test_square_root_noise_reaches_zero_and_stays(project):
    row = risk(project, "0.1*N", "sqrt(N)", 5, 0, 10, 0.05, replicates=2000)
    assert agrees(row, math.exp(-1 / (1 - math.exp(-1)))) and project.notes() == ""


def test_the_slow_bias_of_square_root_noise_with_immigration_is_measured(project):
    row = risk(project, "0.4", "sqrt(N)", 1, 0, 4, 0.1, replicates=4000)
    bias = float(re.search(r"risk too high by about ([\d.]+)", project.notes())[1])
    assert 0.5 < bias / (row.probability - gammaincc(0.2, 0.5)) < 2
    assert "well above zero" in project.notes()


@pytest.mark.parametrize(
    ("rate", "noise", "level", "step", "exact"),
    [
        # Ornstein-Uhlenbeck to its mean, which is Brownian motion on another clock.
        ("-N", 1, 0, 0.5, passage(0, 1, 2, math.expm1(2) / 2)),
        ("20*(2 - N)", 1, 1, 0.5, 0),  # its halves are unstable too
        ("-N*40*exp(-((t - 0.37)/0.02)^2)", "0.05*N", 1, 0.5, 1),
        ("-N*where(t > 0.3 and t < 0.35, 30, 0)", "0.05*N", 1, 0.5, 1),
    ],
)
def test_a_long_step_draws_a_warning_whose_remedy_works(project, rate, noise, level, step, exact):
    assert not agrees(risk(project, rate, noise, 2, level, 1, step, replicates=1000), exact)
    row = risk(project, rate, noise, 2, level, 1, advised(project), replicates=1000)
    assert agrees(row, exact) and project.notes() == ""


def test_the_bias_of_a_yield_is_measured(project):
    row = risk(project, "-N", "0.1*N", 1, 0, 2, 0.25, **{"yield": "N"})
    bias = float(re.search(r"yield too high by about ([\d.]+)", project.notes())[1])
    assert row.mean_yield - bias == pytest.approx(-math.expm1(-2) / 2, rel=0.015)


def test_replicates_on_their_way_to_overflow_enter_no_mean(project):
    keys = {"rates": "N*(1 - N/100) - 24", "noise": "0.2*N", "start": 60, "level": 0, "end": 15}
    row = risk(project, step=0.25, **keys, **{"yield": "N"})
    assert 0 < row.mean_yield < 100 and project.table("moments")["N_sd"].max() < 100
    assert "`at_zero: {N: hold}`" in project.notes()
    risk(project, step=0.25, model={"at_zero": {"N": "hold"}}, **keys)
    assert "diverged" not in project.notes()


def test_a_stock_that_blows_up_in_its_logarithm_enters_no_mean(project):
    risk(project, "N^2", "0.3*N", 1, 0.1, 1, 0.01)
    assert "diverged" in project.notes() and project.table("moments")["N_mean"].max() < 100


def test_equations_with_no_value_at_zero_are_advised_to_stop_there(project):
    keys = ("0.1*N*log(5/N)", "sqrt(N)", 3, 0, 5, 0.05)
    risk(project, *keys)
    assert "`at_zero: {N: stop}`" in project.notes()
    risk(project, *keys, {"at_zero": {"N": "stop"}})
    assert project.notes() == ""


def test_an_unstable_step_gives_no_yield(project):
    assert math.isnan(risk(project, "3*(9 - N)", 0.1, 9, 0, 30, 1, **{"yield": "N"}).mean_yield)
    assert "They do not with a shorter `step`" in project.notes()


def test_true_growth_to_1e200_has_finite_moments(project):
    risk(project, "N", "0.01*N", 1, 0.1, 460, 4)
    last = project.table("moments").iloc[-1]
    assert last.N_mean == pytest.approx(math.exp(460), rel=0.03)
    assert last.N_sd / last.N_mean == pytest.approx(math.sqrt(math.expm1(0.046)), rel=0.1)
    assert mean_and_sd(np.array([1e308, -1e308, np.inf, np.nan])) == (0, 1e308)


@pytest.mark.parametrize("seed", range(3))
def test_a_risk_does_not_depend_on_how_it_is_asked(project, seed):
    r, k, a, sigma = np.random.default_rng(seed).uniform([0.5, 50, 0.1, 0.3], [1, 90, 0.3, 0.4])
    quota, inflow = (0, 0, 2)[seed], (0, 0.1, 0)[seed]

    def ask(unit=1.0, pace=1.0, origin=0.0, respelt=False, order=1, **keys):
        growth = f"{r}*N - {r / k / unit}*N^2" if respelt else f"{r}*N*(1 - N/{k * unit})"
        rates = {
            "N": f"{pace}*(growth - {a}*N*P - {quota * unit})",
            "P": f"{pace}*(P*(N/{k * unit} - 0.6) + {inflow})",
        }
        size = sigma * math.sqrt(pace)
        noise = {"N": f"sqrt({size**2}*N^2)" if respelt else f"{size}*N", "P": f"{size}*P"}
        rates, noise = (dict(list(x.items())[::order]) for x in (rates, noise))
        model = {"terms": {"growth": growth}, "at_zero": {"N": "hold"}}
        keys["time"] = {"start": origin, "end": origin + 4 / pace}
        start, level = {"N": 40 * unit, "P": 1}, {"N": 25 * unit, "P": 0}
        return risk(project, rates, noise, start, level, None, 0.1 / pace, model, **keys)

    first = ask()
    assert 0.05 < first.probability < 0.95
    same = [{"points": 2}, {"unit": 1e-12}, {"unit": 1e9}, {"order": -1}, {"respelt": True}]
    for change in same + [{"compile": True}] * (seed == 1):
        assert ask(**change).probability == first.probability, change
    for change in ({"origin": 1990.0}, {"pace": 365.0}):
        assert abs(ask(**change).probability - first.probability) < 1.1 * (first.high - first.low)


def test_the_check_does_not_depend_on_splitting_or_saved_times(project):
    notes = []
    for keys in ({}, {"split": 77}, {"points": 2}):
        project.folder.joinpath("results/s/a/entry.json").unlink(missing_ok=True)
        risk(project, "-N", 1, 2, 0, 1, 0.5, **keys)
        notes.append(project.notes())
    assert len(set(notes)) == 1 and "too long" in notes[0]


def test_a_projection_is_no_coarser_than_a_fit():
    assert futures.SUBSTEPS >= assess._MOST_SUBSTEPS
