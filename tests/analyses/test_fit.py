import itertools
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SHARED_DATA, needs_shared_data
from scipy.integrate import solve_ivp

from harvestlab.inference.estimation.residuals import runs_test

QUICK = {"bootstrap": 20, "peels": 0}
RATES = np.concatenate([np.linspace(0.02, 0.3, 15), np.linspace(0.3, 0.08, 15)])


def fit(project, data, models=None, others=None, **keys):
    entry = {"kind": "fit", "data": data if isinstance(data, dict) else {"file": str(data)}}
    project.build(
        {"models": models or {}, "analyses": {"a": entry | QUICK | keys, **(others or {})}}
    )
    return project.table("estimates").set_index("quantity")


def simulated(project, growth, sigma=1e-4, unit=1.0, continuous=False, rates=RATES):
    biomass, rows = 1000.0, []
    for year, (rate, error) in enumerate(
        zip(rates, np.random.default_rng(3).normal(0, sigma, 30), strict=True)
    ):
        catch = rate * biomass
        rows.append((1990 + year, catch * unit, 0.002 * biomass * np.exp(error)))
        if continuous:
            biomass = solve_ivp(
                lambda t, b, c=catch: growth(b) - c, (0, 1), [biomass], rtol=1e-10
            ).y[0, -1]
        else:
            biomass += growth(biomass) - catch
    return project.write(
        "config/data/x.csv",
        pd.DataFrame(rows, columns=["year", "catch", "index"]).to_csv(index=False),
    )


def schaefer(b):
    return 0.5 * b * (1 - b / 1000)


@needs_shared_data
@pytest.mark.parametrize(
    ("stock", "production", "expected", "nll", "profile"),
    [
        (
            "abalone_tasmania",
            "schaefer",
            (0.38941, 9130.6, 3385.8, 888.88),
            -41.375,
            (851.00, 946.62),
        ),
        ("abalone_tasmania", "fox", (0.20569, 11311, 3230.9, 855.93), -41.025, None),
        ("pink_ling", "schaefer", (0.24240, 5173.5, 2846.0, 313.51), -12.129, (275.11, 354.64)),
        (
            "yellowfin_schaefer1957",
            "schaefer",
            (0.23486, 2107100, 2258200, 123720),
            -7.9341,
            (np.nan,) * 2,
        ),
    ],
)
def test_published_fits(project, stock, production, expected, nll, profile):
    found = fit(
        project, SHARED_DATA / f"{stock}.csv", production=production, initial_biomass="estimated"
    )
    assert found.loc[["r", "K", "B0", "msy"], "value"].tolist() == pytest.approx(expected, rel=1e-4)
    assert found.loc["nll", "value"] == pytest.approx(nll, abs=1e-3)
    if profile:
        assert found.loc["msy", ["low", "high"]].tolist() == pytest.approx(
            profile, rel=1e-4, nan_ok=True
        )
    assert found.loc["msy", "identified"] == ("yellowfin" not in stock)


@needs_shared_data
def test_what_the_data_do_not_fix_is_flagged_beside_the_number(project):
    assert (
        not fit(project, SHARED_DATA / "abalone_tasmania.csv").loc[["K", "msy"], "identified"].any()
    )
    assert "K at a bound" in project.notes() and project.notes("finding").startswith(
        "Not identified"
    )
    lobster = fit(project, SHARED_DATA / "rock_lobster_nz.csv", initial_biomass="estimated").loc[
        "msy"
    ]
    assert np.isnan(lobster["low"]) and not lobster["identified"]


@needs_shared_data
def test_seven_indices_with_gaps(project):
    file = SHARED_DATA / "swordfish_south_atlantic.csv"
    found = fit(project, {"file": str(file), "index": list(pd.read_csv(file).columns[2:])})
    assert found.loc["b_bmsy", "value"] == pytest.approx(1.06, abs=0.005)
    # By a dense scan over r. A second valley holds this end; the first gives 14,020.
    assert found.loc["msy", "high"] == pytest.approx(14_683, rel=1e-4)
    assert "no process error" in project.notes("finding")


@pytest.mark.parametrize(
    ("growth", "keys", "expected"),
    [
        (schaefer, {"dynamics": "continuous"}, {"r": 0.5, "K": 1000, "msy": 125, "q": 0.002}),
        (
            lambda b: 0.3 * b * np.log(1000 / b),
            {"production": "fox"},
            {"r": 0.3, "bmsy": 1000 / np.e},
        ),
        (
            lambda b: 0.4 * b * (1 - (b / 1000) ** 2),
            {"production": "pella-tomlinson"},
            {"r": 0.8, "p": 2, "bmsy": 1000 / 3**0.5},
        ),
    ],
)
def test_known_parameters_are_recovered(project, growth, keys, expected):
    found = fit(project, simulated(project, growth, continuous="dynamics" in keys), **keys)
    assert found.loc[list(expected), "value"].tolist() == pytest.approx(
        list(expected.values()), rel=3e-3
    )
    assert found["identified"].all()


def test_a_map_is_fitted_and_projected_by_its_own_steps(project):
    def after(b):
        return 1.8 * b / (1 + 0.8 * b / 1000)

    data = simulated(project, lambda b: after(b) - b)
    models = {"m": {"next": {"B": "R*B/(1 + (R - 1)*B/K)"}, "parameters": {"R": 1.5, "K": 3000}}}
    ahead = {"kind": "risk", "fit": "a", "catches": [100], "years": 100}
    found = fit(project, data, models, {"ahead": ahead}, model="m")["value"]
    msy = 1000 * (np.sqrt(1.8) - 1) ** 2 / 0.8
    assert found[["R", "K", "msy"]].tolist() == pytest.approx([1.8, 1000, msy], rel=2e-3)
    last = project.table("quantiles", "ahead").query("quantile == 0.5")["biomass"].iloc[-1]
    assert last > 500 and after(last) - last == pytest.approx(100, rel=2e-3)
    project.edit('"model": "m"', '"model": "m", "dynamics": "continuous"')
    assert "moves in whole steps" in project.refusal()


def test_a_studys_own_threshold_model_in_other_units(project):
    data = simulated(
        project, lambda b: 0.3 * b * (b / 200 - 1) * (1 - b / 1000), unit=1e6, rates=RATES * 0.8
    )
    model = {
        "parameters": {"r": 1, "K": 1, "T": 0.1, "E": 0},
        "equations": {"B": "r*B*(B/T - 1)*(1 - B/K) - E*B"},
    }
    found = fit(project, data, {"m": model}, model="m")["value"]
    bmsy = (1200 + (1200**2 - 3 * 200 * 1000) ** 0.5) / 3
    assert found[["r", "K", "T", "bmsy"]].tolist() == pytest.approx(
        [0.3, 1e9, 2e8, bmsy * 1e6], rel=0.01
    )
    assert project.table("shapes").sort_values("aic")["production"].iloc[0] == "own model"


def test_the_answer_is_the_same_in_any_units(project):
    one, other = (fit(project, simulated(project, schaefer, 0.1, unit)) for unit in (1, 1e-7))
    for name, factor in (("msy", 1e-7), ("r", 1), ("b_bmsy", 1), ("sigma", 1)):
        ends = ["value", "low", "high"]
        np.testing.assert_allclose(
            other.loc[name, ends].astype(float),
            factor * one.loc[name, ends].astype(float),
            rtol=1e-4,
        )


def test_fixed_and_bounded_parameters(project):
    data = simulated(project, schaefer, 0.1)
    fixed = fit(project, data, parameters={"r": 0.45})
    assert (
        fixed.loc["r", ["value", "caveat"]].tolist() == [0.45, "fixed"]
        and fixed.loc["msy", "identified"]
    )
    bounded = fit(project, data, bounds={"K": [1500, 3000]})
    assert bounded.loc["K", "value"] == pytest.approx(1500) and not bounded.loc["K", "identified"]


def test_a_retrospective_peel_is_the_fit_to_fewer_years(project):
    data = simulated(project, schaefer, 0.1)
    rho = fit(project, data, peels=1).loc["mohn_rho", "value"]
    whole = project.table("series").set_index("year")["biomass"]
    fit(project, {"file": str(data), "years": [1990, 2018]})
    assert rho == pytest.approx(
        project.table("series")["biomass"].iloc[-1] / whole[2018] - 1, abs=1e-5
    )


def test_the_runs_test_counts_orders_exactly():
    orders = [np.array(x) for x in set(itertools.permutations([1, 1, 1, -1, -1, -1, -1]))]
    results = [runs_test(order) for order in orders]
    for runs, chance in results:
        assert chance == pytest.approx(np.mean([other <= runs for other, _ in results]))


def test_a_projection_continues_the_fit_and_follows_its_data(project):
    data = simulated(project, schaefer)
    projection = {"p": {"kind": "risk", "fit": "a", "catches": [0, 400], "years": 6}}
    fit(project, data, others=projection)
    biomass, catch = project.table("series").iloc[-1][["biomass", "catch"]]
    expected = [biomass + schaefer(biomass) - catch]
    for _ in range(6):
        expected.append(expected[-1] + schaefer(expected[-1]))
    median = project.table("quantiles", "p").query("run == 0 and quantile == 0.5")
    assert median["year"].tolist() == list(range(2020, 2027))
    assert median["biomass"].tolist() == pytest.approx(expected, rel=1e-3)
    assert project.table("status", "p").query("year == 2026")["above_bmsy"].tolist() == [1, 0]
    assert project.table("risk", "p")["probability"].tolist() == [0, 1]
    data.write_text(data.read_text() + "2020,60,1.6\n")
    assert project.build() == ["s/a", "s/p"]


@pytest.mark.parametrize(("flags", "name"), [([], "stock"), (["--truth"], "truth")])
def test_the_shipped_data_can_be_regenerated(flags, name):
    made = subprocess.check_output(
        [sys.executable, ROOT / "config/data/simulate_stock.py", *flags], text=True
    )
    assert made == (ROOT / f"config/data/simulated_{name}.csv").read_text()


def test_a_model_may_use_names_that_are_also_rows_of_the_estimates(project):
    data, found = simulated(project, schaefer, 0.1), []
    for rate, size in (("r", "K"), ("ess", "q")):
        equations = {"B": f"{rate}*B*(1 - B/{size})"}
        model = {"parameters": {rate: 0.5, size: 1000}, "equations": equations}
        fit(project, data, {"m": model}, model="m", capacity=size)
        found.append([project.table(name) for name in ("advice", "checklist")])
    for plain, renamed in zip(*found, strict=True):
        pd.testing.assert_frame_equal(plain, renamed)
