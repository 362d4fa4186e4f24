"""Calibrations row by row, against published fits and least squares in closed form."""

import numpy as np
import pandas as pd
import pytest
from helpers import SHARED_DATA, needs_shared_data
from pytest import approx

from harvestlab.inference.calibration import search

SALMON = {
    "parameters": {"a": 2, "b": 1e-3, "c": 1},
    "terms": {"R": "a*S*exp(-b*S)"},
    "next": {"S": "R"},
}
SPAWNERS = np.linspace(100, 2000, 20)
RECRUITS = 4 * SPAWNERS * np.exp(-1e-3 * SPAWNERS + np.random.default_rng(1).normal(0, 0.2, 20))
COUNTS = pd.DataFrame(
    {
        "Brood year": range(1990, 2010),
        "site": ["North", "South"] * 10,
        "spawners": SPAWNERS,
        "recruits": RECRUITS,
    }
)


def study(project, data=COUNTS, model=SALMON, **keys):
    text = data.to_csv(index=False) if isinstance(data, pd.DataFrame) else data
    project.write("config/data/x.csv", text)
    entry = {
        "kind": "calibration",
        "data": "../data/x.csv",
        "estimate": {"a": [1, 20], "b": [1e-5, 1e-2]},
        "given": {"S": "spawners"},
        "observed": {"recruits": "R"},
        "bootstrap": 0,
    }
    return {"models": {"m": model}, "analyses": {"a": entry | keys}}


def fitted(project, *data, **keys):
    project.build(study(project, *data, **keys))
    return project.table("estimates").set_index("quantity")


def published(name):
    return (SHARED_DATA / "as-published" / f"fsa_{name}.csv").read_bytes()


@pytest.mark.parametrize("bounds", [[1e-5, 1e-2], [1e-10, 1], [0, 1], [-1, 1]])
def test_a_ricker_curve_is_a_regression_whatever_the_bounds(project, bounds):
    found = fitted(project, estimate={"a": [0, 1000], "b": bounds}, derived={"r": "log(a)"})
    (slope, level), unscaled = np.polyfit(SPAWNERS, np.log(RECRUITS / SPAWNERS), 1, cov="unscaled")
    squares = ((np.log(RECRUITS / SPAWNERS) - level - slope * SPAWNERS) ** 2).sum()
    reach = np.sqrt(np.diag(unscaled) * squares * np.expm1(3.841459 / 20))
    for name, value, half in (("b", -slope, reach[0]), ("r", level, reach[1])):
        assert found.value[name] == approx(value, rel=1e-6)
        assert [found.low[name], found.high[name]] == approx([value - half, value + half], rel=1e-3)
    assert found.value["sigma"] == approx(np.sqrt(squares / 20))
    assert found.value["aic"] == approx(20 * np.log(2 * np.pi * np.e * squares / 20) + 6)
    assert found.identified.all() and not project.notes()


def test_the_draws_and_the_band_spread_as_the_profiles_do(project):
    found = fitted(project, bootstrap=400)
    draws, curve, rows = map(project.table, ("draws", "curve", "observations"))
    assert list(draws) == ["draw", "a", "b", "sigma"] and len(draws) == 400
    assert list(draws.b.quantile([0.025, 0.975])) == approx([found.low.b, found.high.b], rel=0.05)
    truth = found.value.a * curve.S * np.exp(-found.value.b * curve.S)
    assert list(curve.fitted) == approx(list(truth))
    assert ((curve.low <= curve.fitted) & (curve.fitted <= curve.high)).all()
    assert list(rows.row) == list(range(2, 22))
    assert list(rows.residual) == approx(list(np.log(RECRUITS / rows.fitted)))


@needs_shared_data
@pytest.mark.parametrize("lowest", [-1e-3, 0, 1e-8])
def test_pink_salmon_leave_the_best_escapement_without_an_upper_limit(project, lowest):
    found = fitted(
        project,
        published("PSalmonAK"),
        estimate={"a": [0.1, 20], "b": [lowest, 1e-2]},
        given={"S": "escapement"},
        observed={"return": "R"},
        derived={"best": "log(a)/b*(0.5 - 0.07*log(a))"},
    )
    assert [found.value.a, found.value.b] == approx([2.84924, 5.51667e-5], rel=1e-5)
    assert len(project.table("observations")) == 30
    assert found.low.b < 0 if lowest < 0 else not found.identified.b and found.low.b < 2e-8
    assert found.caveat.best == "no upper limit" and found.low.best > 0


@needs_shared_data
def test_skeena_sockeye_without_the_year_of_the_slide(project):
    found = fitted(project, published("SockeyeSR"), exclude="year == 1951").value
    assert [np.log(found.a), found.b] == approx([1.32320, 9.16331e-4], rel=1e-5)
    rate = 0.54210  # at MSY, where (1 - rate) exp(ln a - rate) = 1 and rate = b S
    assert [(1 - rate) * found.a * np.exp(-rate), found.b * 591.598] == approx([1, rate], rel=2e-5)
    assert "where year == 1951: row 13" in project.notes("method")


@needs_shared_data
@pytest.mark.parametrize("bounds", [([1, 100], [1e-6, 1e-2]), ([0, 1e6], [0, 100])])
def test_klamath_chinook_have_no_finite_optimum(project, bounds):
    estimate = dict(zip("ab", bounds, strict=True))
    observed = {"recruits": "a*S/(1 + b*S)"}
    found = fitted(project, published("ChinookKR"), estimate=estimate, observed=observed)
    assert not found.identified[["a", "b"]].any()
    assert "do not identify: a, b" in project.notes()


def test_a_product_and_an_idle_parameter_are_named(project):
    model = SALMON | {"parameters": dict.fromkeys("abcd", 1)}
    estimate = {"a": [0.1, 20], "b": [1e-5, 1e-2], "c": [0.1, 20], "d": [0, 5]}
    found = fitted(project, COUNTS, model, estimate=estimate, observed={"recruits": "c*R"})
    assert found.caveat.a == "cannot be told apart from c"
    assert found.caveat.d == "no effect on the fit"
    assert found.identified[["a", "b", "c", "d"]].tolist() == [False, True, False, False]
    assert "cannot tell a and c apart" in project.notes() and "d has no effect" in project.notes()


def test_exact_data_in_tiny_units_give_back_their_parameters(project):
    data = COUNTS.assign(recruits=4e-15 * SPAWNERS * np.exp(-1e-3 * SPAWNERS))
    found = fitted(project, data, observed={"recruits": "1e-15*R"}, errors="normal")
    assert [found.value.a, found.value.b] == approx([4, 1e-3], rel=1e-8)
    assert found.identified.all() and not project.notes()


def test_a_best_fit_that_no_second_search_finds_is_doubted(project, monkeypatch):
    # So rough a response has countless optima, and each search ends in another.
    monkeypatch.setattr(search, "MOST_SEARCHES", 2)
    observed = {"recruits": "2*R*exp(0.1*sin(c*S^1.5))"}
    found = fitted(project, estimate={"c": [1, 100]}, observed=observed)
    assert "best fit found only once" in found.caveat.c and not found.identified.aic
    assert "found only once in 2 searches" in project.notes()


def test_a_wrong_curve_is_told_by_its_residuals(project):
    fitted(project, estimate={"a": [0.1, 20]}, observed={"recruits": "a*S"})
    assert "long runs along spawners" in project.notes()


@pytest.mark.parametrize(
    ("condition", "kept"),
    [
        ("Brood year < 1995", range(7, 22)),
        ("`Brood year` < 1995 or brood_year == 2009", range(7, 21)),
        ('site != "North"', range(2, 22, 2)),
        (["site == south", "log(spawners) > 7.5"], range(2, 20, 2)),
    ],
)
def test_rows_are_left_out_by_a_condition(project, condition, kept):
    fitted(project, exclude=condition)
    assert list(project.table("observations").row) == list(kept)


def test_a_gap_drops_only_its_own_value_and_an_unused_column_reruns_nothing(project):
    data = COUNTS.assign(again=RECRUITS * 1.1)
    data.loc[0, "spawners"] = data.loc[1, "recruits"] = np.nan
    keys = {"observed": {"recruits": "R", "again": "R"}, "errors": {"again": "normal"}}
    found = fitted(project, data, **keys)
    assert project.table("observations").column.value_counts().tolist() == [19, 18]
    assert found.value.sigma_recruits < 1 < found.value.sigma_again
    assert "for want of spawners: row 2" in project.notes("method")
    assert "s/a" not in project.build(study(project, data.assign(site="East"), **keys))
    assert "s/a" in project.build(study(project, data.assign(again=RECRUITS), **keys))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"data": COUNTS.replace(RECRUITS[3], 0)}, "row 5: `recruits` is 0, and lognormal"),
        ({"data": COUNTS[:3]}, "3 values cannot determine 3 parameters"),
        ({"exclude": "site == 'Nort'"}, "North"),
        ({"exclude": "yeer == 1951"}, "column `yeer`"),
        ({"exclude": "spawners = 100"}, "compare with `==`"),
        ({"exclude": "1951"}, "is no test of a column"),
        ({"exclude": "spawners > 0"}, "leaves no row"),
        ({"exclude": "spawners in [100, 200]"}, "as tests joined by `or`"),
        ({"exclude": "spawners > '2001-05-03'"}, "'2001-05-03' is text"),
        ({"observed": {"R": "recruits"}}, "it comes first: `recruits: R`"),
        ({"given": {}}, "say what sets the rows apart"),
        ({"time": "Brood year"}, "not both"),
        ({"given": {"c": "spawners"}}, "`S` has no value"),
        ({"observed": {"recruits": "S"}}, "the model takes no step"),
        ({"observed": {"recruits": "R*t"}}, "`t` depends on time"),
        ({"estimate": {"R": [1, 2]}}, "make it a parameter"),
        ({"parameters": {"a": 2}}, "also under `estimate`"),
        ({"parameters": {"c": [1, 2]}}, "no sweep"),
        ({"errors": {"recruit": "normal"}}, "observed column `recruit`"),
        ({"derived": {"most": "R"}}, "`S` differs from row to row"),
    ],
)
def test_what_cannot_be_fitted_is_refused(project, keys, words):
    assert words in project.refusal(study(project, **keys))
