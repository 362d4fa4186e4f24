"""Calibrations through time, against published fits and simulated runs."""

import numpy as np
import pandas as pd
import pytest
from helpers import SHARED_DATA, needs_shared_data
from pytest import approx

from harvestlab.inference.calibration import search

LOGISTIC = {"parameters": {"r": 1, "K": 1}, "equations": {"y": "r*y*(1 - y/K)"}}
PREDATION = {
    "parameters": dict.fromkeys("abcd", 1),
    "equations": {"H": "a*H - b*H*L", "L": "d*H*L - c*L"},
}
WIDE = {"a": [0.01, 10], "b": [1e-4, 1], "c": [0.01, 10], "d": [1e-4, 1]}
WIDE |= {"H": [0.1, 1000], "L": [0.1, 1000]}
DATES = ["2001-05-0{}", "2001-0{}", "{}.5.2001", "5/{}/01", "{} May", "2001050{}", "0{}:30"]


def study(project, data, model, **keys):
    text = pd.DataFrame(data).to_csv(index=False) if isinstance(data, dict) else data
    project.write("config/data/x.csv", text)
    entry = {"kind": "calibration", "data": "../data/x.csv", "time": "year", "bootstrap": 0}
    return {"models": {"m": model}, "analyses": {"a": entry | keys}}


def fitted(project, data, model, **keys):
    project.build(study(project, data, model, **keys))
    return project.table("estimates").set_index("quantity")


def noisy(values, sigma, seed=0):
    return values * np.random.default_rng(seed).lognormal(0, sigma, np.shape(values))


def test_rat42_to_its_certified_digits(project):
    data = {
        "year": [79, 9, 14, 21, 28, 42, 57, 63, 70],
        "y": [67.08, 8.93, 10.8, 18.59, 22.33, 39.35, 56.11, 61.73, 64.62],
    }
    estimate = {"r": [-1, 10], "K": [1e-3, 1e7], "y": [0, 100]}
    found = fitted(project, data, LOGISTIC, estimate=estimate, observed={"y": "y"}, errors="normal")
    assert [found.value.K, found.value.r] == approx([72.462237576, 0.0673592], rel=1e-6)
    assert (project.table("observations").residual ** 2).sum() == approx(8.0565229338, rel=1e-7)
    assert found.identified.all()


@needs_shared_data
def test_hare_and_lynx_from_wide_bounds(project):
    data = (SHARED_DATA / "hudson_bay_pelts.csv").read_bytes()
    found = fitted(project, data, PREDATION, estimate=WIDE, observed={"hare": "H", "lynx": "L"})
    best = [0.540014, 0.0271561, 0.796599, 0.0237020, 34.5992, 5.84374]
    assert list(found.value[:6]) == approx(best, rel=1e-5)
    assert found.value.nll == approx(-4.145145, abs=1e-6)
    assert found.identified.all()


def test_a_map_of_ten_cycles_with_a_hidden_state(project):
    counts = [20.0, 20.0]
    for _ in range(60):
        counts.append(counts[-1] * np.exp(1.15 * (1 - counts[-2] / 100)))
    model = {"parameters": {"r": 1, "K": 1}, "next": {"N": "N*exp(r*(1 - M/K))", "M": "N"}}
    found = fitted(
        project,
        {"year": range(1950, 2011), "count": noisy(np.array(counts[1:]), 0.15)},
        model,
        estimate={"r": [0.01, 4], "K": [1, 1e4], "N": [1, 1e3], "M": [1, 1e3]},
        observed={"count": "N"},
    )
    assert [found.value.r, found.value.K] == approx([1.15, 100], rel=0.05)
    assert found.value.sigma < 0.17 and found.identified.all()


def test_forcings_events_totals_and_replicates_use_the_calendar(project):
    model = {
        "parameters": {"m": 1, "K": 1, "added": 1},
        "forcings": {"open": {"window": [2002, 2006]}},
        "equations": {"N": "-m*open*N"},
        "events": {"stocking": {"at": 2007, "set": {"N": "N + added"}}},
        "totals": {"landed": "m*open*N"},
    }
    years = np.array([2008, 2000, 2001, 2003, 2003, 2004.5, 2005, 2007, 2009, 2010])
    left = 50 * np.exp(-0.3 * (years.clip(2002, 2006) - 2002))
    found = fitted(
        project,
        {"year": years, "stock": left + 7 * (years > 2007), "catch": 50 - left},
        model,
        estimate={"m": [0, 5], "K": [1, 1e3], "added": [-20, 20]},
        initial={"N": "K/2"},
        observed={"stock": "N", "catch": "landed"},
        errors="normal",
    )
    assert list(found.value[:3]) == approx([0.3, 100, 7], rel=1e-6)


def test_an_indexed_map(project):
    model = {
        "indices": {"p": ["north", "south"]},
        "parameters": {"g[p]": [1, 1]},
        "next": {"N[p]": "g[p]*N[p]"},
    }
    steps = np.arange(12)
    north, south = 10 * 1.1**steps, 10 * 0.8**steps
    found = fitted(
        project,
        {"year": steps, "north": north, "all": north + south},
        model,
        estimate={"g": [0.1, 3]},
        initial={"N": 10},
        observed={"north": "N[north]", "all": "sum(N[p], p)"},
    )
    assert [found.value.g_north, found.value.g_south] == approx([1.1, 0.8], rel=1e-6)


@pytest.mark.parametrize(
    ("years", "keys", "words"),
    [
        ([0, 1, 2.5, 3, 4], {}, "row 4: `year` is 2.5, but a model with `next`"),
        *(
            ([form.format(n) for n in range(5, 10)], {}, "such as days since the first sample")
            for form in DATES
        ),
        (["2001 May", "2001 June", "2002 May", "2002 June", "2003 May"], {}, "looks like a date"),
        ([1] * 5, {}, "a run needs two or more"),
        (range(5), {"initial": {}}, "`N` has no value"),
        (range(5), {"initial": {"N": "N/2"}}, "a start may use parameters"),
    ],
)
def test_what_cannot_be_run_is_refused(project, years, keys, words):
    model = {"parameters": {"g": 1}, "next": {"N": "g*N"}}
    keys = {"estimate": {"g": [0, 2]}, "observed": {"n": "N"}, "initial": {"N": 1}} | keys
    assert words in project.refusal(study(project, {"year": years, "n": [1] * 5}, model, **keys))


@pytest.mark.parametrize(("exclude", "start"), [("year < 2002", 4), ("site == 'B'", 4), ([], 1)])
def test_leaving_out_the_first_years_moves_the_start_and_says_so(project, exclude, start):
    years = np.array([*range(2000, 2010), 2005])
    data = {"year": years, "n": 2.0 ** (years - 2000), "site": [*"BBAAAAAAAAB"]}
    model = {"parameters": {"g": 1}, "next": {"N": "g*N"}}
    keys = {"estimate": {"g": [1, 3]}, "observed": {"n": "N"}, "initial": {"N": start}}
    assert fitted(project, data, model, exclude=exclude, **keys).value.g == approx(2)
    assert ("holds at year 2002 and not 2000" in project.notes()) == (exclude == "year < 2002")


def test_a_best_fit_that_spends_its_steps_is_doubted(project, monkeypatch):
    # The budget counts steps and not seconds. Here it cannot grow, and any run presses on it.
    monkeypatch.setattr(search, "_HARD_PRESSED", 1e-3)
    monkeypatch.setattr(search, "_take_more_trouble", lambda sampler: None)
    monkeypatch.setattr(search, "MOST_SEARCHES", 2)
    data = {"year": range(6), "y": 100 / (1 + 9 * np.exp(-0.5 * np.arange(6)))}
    keys = {"estimate": {"r": [0.1, 2], "K": [50, 200]}, "initial": {"y": 10}}
    found = fitted(project, data, LOGISTIC, observed={"y": "y"}, **keys)
    assert [found.value.r, found.value.K] == approx([0.5, 100], rel=1e-5)
    assert "too slow to search fully" in found.caveat.r and not found.identified.aic
    assert "some runs were given up" in project.notes()


def test_a_stiff_flow(project):
    times = np.arange(12.0)
    slow = 100 * np.exp(-0.3 * times)
    fast = 1e6 / (1e6 - 0.3) * (slow - 100 * np.exp(-1e6 * times)) * 2
    model = {"parameters": {"m": 1, "q": 1}, "equations": {"x": "-m*x", "y": "1e6*(q*x - y)"}}
    found = fitted(
        project,
        {"year": times, "y": np.where(times, fast, np.nan)},
        model,
        estimate={"m": [0.01, 10], "q": [0.01, 100]},
        initial={"x": 100, "y": 0},
        observed={"y": "y"},
    )
    assert [found.value.m, found.value.q] == approx([0.3, 2], rel=1e-6)
    assert found.identified.all()
