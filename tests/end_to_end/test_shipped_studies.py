"""The shipped studies against values recomputed independently of this package."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

pytestmark = pytest.mark.xdist_group("shipped")


def test_every_source_figure_and_claim_is_there(shipped):
    expected = {
        "logistic-harvest": ("1 2 3 4", 5, 2),
        "trout": ("1 2 3 4 5", 11, 0),
        "chinook": ("1 2 3a 3b 3c 4a 4b 5 6 7", 20, 3),
        "coho": (" ".join(map(str, range(1, 17))), 13, 4),
        "predator-prey": (" ".join(map(str, range(1, 12))), 17, 4),
        "stock-assessment": ("", 6, 0),
    }
    chapters = dict(re.findall(r'<article id="study-(.*?)">(.*?)</article>', shipped.page, re.S))
    for study, (figures, count, differing) in expected.items():
        assert re.findall(r"[Ss]ource figure (\w+)<", chapters[study]) == figures.split()
        claims = pd.read_parquet(shipped.folder / "results" / study / "claims.parquet")
        assert claims["claim"].nunique() == count
        assert claims.query("verdict == 'differs'")["claim"].nunique() == differing


def test_logistic_harvest(shipped):
    def table(name, entry):
        return shipped.table(name, entry, "logistic-harvest")

    errors = table("errors", "accuracy").query("step > 2")["error"]
    assert errors.tolist() == approx([6.684555, 3.377576, 0.980368, 0.618824, 0.01160614], rel=1e-6)
    assert table("orders", "accuracy")["order"].tolist() == approx([1, 1, 2, 2, 4], abs=0.03)
    reference = table("reference", "sustainable").iloc[0][["msy", "h", "u", "collapse"]]
    assert reference.tolist() == approx([12.5, 0.25, 50, 0.5], rel=1e-10)
    assert table("equilibria", "rest_by_harvest").query("h == 0.5")["stability"].tolist() == [
        "semi-stable"
    ]
    assert table("runs", "by_harvest")["u_end"].iloc[-1] == approx(1.1111, abs=5e-5)


def test_trout(shipped):
    def column(name, entry, key, query="run >= 0"):
        return shipped.table(name, entry, "trout").query(query)[key].tolist()

    roots = [0.70504636, 0.80181974, 1.85637218, 5.44180807, 14.18977703]
    assert column("equilibria", "roots", "y", "y > 0") == approx(roots, abs=5e-9)
    assert (
        column("equilibria", "roots", "stability", "y > 0")
        == ["stable"] * 2 + ["unstable"] + ["stable"] * 2
    )
    assert column("reference", "sustainable", "msy") == approx(
        [0.8775, 1.31625, 2.64875], rel=1e-10
    )
    assert column("reference", "sustainable", "p") == approx(
        [0.99787037, 1.39649691, 2.68862730], abs=5e-9
    )
    folds = [1.01712963, 1.02336430, 1.12583392, 1.40212784, 1.21743899, 2.68924660]
    assert column("points", "by_pressure", "p") == approx(folds, abs=5e-9)
    assert column("points", "by_capacity", "L") == approx([6.72401833, 13.56747926], abs=5e-9)
    assert column("trajectories", "unfished", "y", "t == 6") == approx(
        [4.958, 7.082, 12.446], abs=5e-4
    )
    assert column("runs", "fished", "y_end", "case == 'Brook'") == approx(
        [14.186] + [14.190] * 3, abs=5e-4
    )


def test_chinook(shipped):
    for entry, (r, K, T) in {
        "msy": (1.05, 4866, 1043),
        "illustrative_yield": (0.05, 500, 100),
    }.items():
        best = (
            r * (K**2 - 4 * K * T + T**2 + (K**4 + K**3 * T + K * T**3 + T**4) ** 0.5) / (9 * K * T)
        )
        level = (K + T + ((K - T) ** 2 - 4 * K * T * best / r) ** 0.5) / 2
        found = shipped.table("reference", entry, "chinook").iloc[0][["msy", "E", "y", "collapse"]]
        assert found.tolist() == approx(
            [best * level, best, level, r * (K - T) ** 2 / (4 * K * T)], rel=1e-10
        )

    def stock(entry, t):
        return shipped.table("trajectories", entry, "chinook").query(f"t == {t}")["y"].tolist()

    assert stock("semi_stable", 100) == approx([307.64, 285.95], abs=0.005)
    assert stock("semi_stable_long", 1000) == approx([302.47, 0], abs=0.005)
    assert stock("near_threshold", 100)[1] == approx(268.17, abs=0.01)
    assert stock("recovery", 4) + stock("historical", 10) == approx([4865.998, 1.41], abs=0.005)
    historical, constant, lower, census = shipped.table("risk", "policies", "chinook")[
        "probability"
    ]
    assert historical > constant > 0.5 and max(lower, census) < 0.05
    constant, lower, census = shipped.table("risk", "varying_rates", "chinook")["probability"]
    assert constant > 0.8 and lower == census == 0
    # From 10,000 futures of a separate program, by the midpoint method.
    unknown = shipped.table("risk", "unknown_levels", "chinook")["probability"]
    assert unknown.tolist() == approx([0.600, 0.272, 0.105], abs=0.04)
    # The golden rule: the slope of natural growth equals the discount.
    r, K, T = 1.05, 4866, 1043
    target = max(np.roots([-3 * r / (K * T), 2 * r * (1 / K + 1 / T), -r - 0.05]))
    assert shipped.table("steady", "best_policy", "chinook")["y"].max() == approx(target, rel=1e-4)
    # The study says that the census rule yields more, and that the risks cannot be told apart.
    compared = shipped.table("risk", "against_optimal", "chinook")
    yearly, quarterly = -compared["mean_yield"].diff()[1::2]
    assert yearly > quarterly > 4 * compared["yield_sd"].max() / np.sqrt(400)
    assert compared["low"].max() < compared["high"].min()


def test_coho(shipped):
    ends = {
        "month": 10_073_701, "uncrowded": 7_885_772, "crowded": 4_515_092, "deadlier": 2_514_308,
        "at_once": 4_282_161, "year": 509_164,
    }  # fmt: skip
    assert {entry: shipped.table("runs", entry, "coho")["N_end"][0] for entry in ends} == approx(
        ends, abs=1
    )
    years = shipped.table("trajectories", "years", "coho").query("t > 0")
    assert years.query("t % 365 == 0")["N"].tolist() == approx([509_164] * 5, abs=1)
    assert years.query("t > 365")["N"].agg(["min", "max"]).tolist() == approx([0, 2_460_024], abs=1)
    gaps = shipped.table("errors", "euler_error", "coho").query("step == 1")["error"]
    assert gaps.tolist() == approx([41.399, 8.2994, 2.5557], rel=2e-5)
    assert shipped.table("grid", "migrants", "coho")["migration"].max() == approx(293_988, abs=1)
    levels = shipped.table("equilibria", "by_crowding", "coho")
    assert np.interp([1e-8, 1], levels["w1"], levels["N"]) == approx([1_027_674, 107.23], rel=5e-5)
    assert shipped.table("equilibria", "balance", "coho")["N"].tolist() == approx(
        [7_090_796, 2_965_280, 1_122_065], abs=1
    )


def test_predator_prey(shipped):
    values = pd.read_parquet(shipped.folder / "results/predator-prey/values.parquet").set_index(
        "name"
    )["value"]
    counts = values[["starts", "survivors", "euler_survivors", "first_step", "accepted"]]
    assert counts.tolist() == [4900, 3365, 3420, 322, 3259]
    measured = values[["coarse_drift", "fine_drift", "slope", "predator_gone"]]
    assert measured.tolist() == approx([29.728, 1.2804, -32 / 7, 3.11658], rel=2e-5)
    assert values["enough_drift"] < 2 and values["lowest_prey"] == approx(0.00239, abs=5e-6)

    def table(name, entry):
        return shipped.table(name, entry, "predator-prey")

    survives = [
        table("starts", entry)["outcome"] == "equilibrium" for entry in ("basin", "euler_basin")
    ]
    assert table("starts", "basin")["differs"].tolist() == (survives[0] != survives[1]).tolist()
    assert table("points", "by_catch")["C"].tolist() == approx([1 / 20, 1 / 4], rel=1e-10)
    (reference,) = table("reference", "sustainable").itertuples()
    assert reference.limit == "fold" and [reference.msy, reference.x, reference.y] == approx(
        [0.05, 0.1, 1.6], rel=1e-9
    )
    stable = table("equilibria", "plane_C").query("stability == 'stable'").iloc[0]
    expected = [0.13162278, 1.47350889, -0.39856932, -2.33818513]
    assert stable[["x", "y", "eig1_re", "eig2_re"]].tolist() == approx(expected, abs=5e-9)
