import pandas as pd
import pytest

from harvestlab.results import store
from harvestlab.results.numbers import show

STUDY = {
    "models": {"m": {"parameters": {"a": 1, "b": 4}, "equations": {"y": "a"}}},
    "simulations": {"up": {"parameters": {"a": [1, 2]}, "initial": {"y": 0}, "time": {"end": 3}}},
    "values": {"top": {"from": "up", "value": "y", "take": "max"}},
}
END = {"from": "up.runs", "value": "y_end"}


@pytest.mark.parametrize(
    ("check", "computed", "verdicts"),
    [
        (END | {"stated": [3, 7]}, [3, 6], ["agrees", "differs"]),
        (END | {"stated": 7, "relation": "below"}, [3, 6], ["agrees"] * 2),
        (END | {"where": {"a": 2}, "stated": 6.2, "tolerance": "5%"}, [6], ["agrees"]),
        (END | {"largest": "-a", "stated": 3}, [3], ["agrees"]),
        (
            {
                "from": "up",
                "value": "y*b/top",
                "at": {"t": 1.2345},
                "take": "min",
                "stated": "0.823",
            },
            [0.823],
            ["agrees"],
        ),
        (
            {"from": "up.runs", "where": {"y_end": {"above": 9}}, "take": "count", "stated": 0},
            [0],
            ["agrees"],
        ),
        (
            {"from": "up.runs", "value": "status", "take": "last", "stated": "extinct"},
            [0],
            ["differs"],
        ),
        ({"value": "top + 0.004", "stated": "6.00"}, [6.004], ["agrees"]),
        ({"value": "top + 0.004", "stated": "6.000"}, [6.004], ["differs"]),
        (END | {"where": {"a": 5}, "stated": 3}, [float("nan")], ["differs"]),
        ({"from": "up", "value": "y", "at": {"t": 9}, "stated": 3}, [float("nan")], ["differs"]),
    ],
)
@pytest.mark.parametrize("piece", [7, 1000])
def test_verdicts(project, monkeypatch, piece, check, computed, verdicts):
    monkeypatch.setattr(store, "_GROUP_ROWS", piece)
    project.build(STUDY | {"claims": {"c": {"says": "So", **check}}})
    claims = pd.read_parquet(project.folder / "results/s/claims.parquet")
    assert list(claims.columns[:4]) == ["claim", "stated", "computed", "verdict"]
    assert claims["computed"].tolist() == pytest.approx(computed, nan_ok=True)
    assert claims["verdict"].tolist() == verdicts


def test_a_claim_is_held_against_every_row(project, monkeypatch):
    monkeypatch.setattr(store, "_GROUP_ROWS", 700)
    up = {"initial": {"y": 0}, "time": {"end": 3000}, "points": 3001}
    checks = {
        "late": {"value": "y", "stated": 2999.5, "relation": "below"},
        "inside": {"value": "t == 2000", "stated": 0},
        "short": {"value": "t", "stated": list(range(1000))},
        "all": {"value": "y", "stated": 3001, "relation": "below"},
        "listed": {"value": "t", "stated": list(range(3001))},
        "mean": {"value": "t", "take": "mean", "stated": "1500.0"},
        "between": {"value": "y", "at": {"t": 699.5}, "stated": "699.50"},
    }
    claims = {name: {"says": "So", "from": "up", **check} for name, check in checks.items()}
    project.build(STUDY | {"simulations": {"up": up}, "claims": claims})
    rows = pd.read_parquet(project.folder / "results/s/claims.parquet")
    assert set(rows.query("verdict == 'differs'")["claim"]) == {"late", "inside", "short"}
    assert (rows["claim"] == "all").sum() == 1002


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (2024, "2024"), (12345.6, "12,346"), (-0.000123456, "−0.0001235"), (1e-9, "10⁻⁹"),
     (9.99996, "10"), (2.5e13, "2.5×10¹³"), (None, "–")],
)  # fmt: skip
def test_numbers_for_readers(value, text):
    assert show(value) == text


@pytest.mark.parametrize(
    ("value", "take", "found", "caveat"),
    [
        ("a", "median", 2.5, ""),
        ("a", {"quantile": 0.25}, 1.75, ""),
        ("a", {"quantile": 1}, 4, ""),
        ("1/(4 - a)", "median", 0.75, "1 of 4 rows infinite"),
        ("1/(4 - a)", {"quantile": 0.9}, float("inf"), "1 of 4 rows infinite"),
        ("sqrt(a - 2)", "median", 1, "1 of 4 rows without a value, and left out"),
    ],
)
def test_quantiles_count_the_rows_that_are_no_number(
    project, monkeypatch, value, take, found, caveat
):
    monkeypatch.setattr(store, "_GROUP_ROWS", 3)
    runs = {"up": STUDY["simulations"]["up"] | {"parameters": {"a": [4, 1, 3, 2]}}}
    lookup = {"from": "up.runs", "value": value, "take": take}
    claims = {"c": lookup | {"says": "It is so.", "stated": 0, "relation": "above"}}
    project.build(STUDY | {"simulations": runs, "values": {"v": lookup}, "claims": claims})
    for table, column in (("values", "value"), ("claims", "computed")):
        row = pd.read_parquet(project.folder / f"results/s/{table}.parquet").iloc[0]
        assert (row[column], row["caveat"]) == (found, caveat)


@pytest.mark.parametrize("take", [{"quantile": 97.5}, "quantile", {"quantiles": 0.5}])
def test_a_faulty_quantile_is_refused(project, take):
    refusal = project.refusal(STUDY | {"values": {"v": END | {"take": take}}})
    assert "values.v.take" in refusal
