"""What limits the MSY, and how much room it has."""

import math

import pytest

LOGISTIC = {"B": "B*(1 - B/1000) - p*B"}
NONE = math.nan


def assess(project, rates, harvest="p*B", span=(0, 1.2)):
    region = {state: [0, 3000] for state in rates}
    project.analyse(
        rates,
        {"p": 0.1},
        kind="yield",
        control="p",
        range=span,
        region=region,
        **{"yield": harvest},
    )
    return next(project.table("reference").itertuples())


@pytest.mark.parametrize(
    ("rates", "harvest", "expected"),
    [
        ({"B": "min(0.8*B, 400) - (0.2 + p)*B"}, "p*B", ("fold", 300, 0.6, 0.6)),
        ({"B": "min(0.8*J, 400) - (0.2 + p)*B", "J": "B - J"}, "p*B", ("fold", 300, 0.6, 0.6)),
        ({"B": "where(B > 500, 400, B/10) - (0.2 + p)*B"}, "p*B", ("fold", 300, 0.6, 0.6)),
        ({"B": "B*(1 - B - 2*C - p)", "C": "C*(0.7 - C - B)"}, "p*B", ("fold", 0.21, 0.3, 0.3)),
        ({"B": "min(B*(1 - B/3000), 1280 - 0.8*B) - p*B"}, "p*min(B, 600)",
         ("corner", 480, 0.8, NONE)),
        ({"B": "min(B - B^2/2000, 1000 - B^2/2000 - B*1.5) - p*B"}, "p*B",
         ("corner", 320, 0.8, NONE)),
        (LOGISTIC, "where(p < 0.3, p*B, p*B/2)", ("corner", 210, 0.3, NONE)),
        (LOGISTIC, "min(p*B, 160)", ("plateau", 160, 0.2, NONE)),
        (LOGISTIC, "p*B*(1 - max(0, p - 0.5)^2)", ("peak", 250, 0.5, NONE)),
        ({"B": "B*(1 - B/1000) - where(B > 600, p*B, 0)"}, "p*B", ("range", 240, 0.4, NONE)),
    ],
    ids=["hockey stick", "with juveniles", "jump", "a rival takes over", "capped catch", "kink",
         "jump in yield", "plateau", "smooth switch", "closure"],
)  # fmt: skip
def test_limits(project, rates, harvest, expected):
    row = assess(project, rates, harvest)
    assert row.limit == expected[0]
    assert [row.msy, row.p, row.tipping] == pytest.approx(expected[1:], rel=1e-7, nan_ok=True)
    assert ("no safe peak" in project.notes()) == (row.limit != "peak")
    roomy = row.limit == "peak" and "little margin" not in project.notes()
    assert ("smooth peak of" in project.notes("finding")) == roomy


def test_a_peak_just_before_a_fold_warns(project):
    row = assess(project, {"B": "B*(1 - B/1000)*(B/400 - 1) - p*B"})
    stock = (1400 + math.sqrt(1400**2 - 3 * 400_000)) / 3
    assert (row.limit, row.B, row.tipping) == ("peak", pytest.approx(stock), pytest.approx(0.225))
    assert "A rise of 3.8% in p, from 0.2168 to 0.225, would tip the stock" in project.notes()


def test_a_hopf_point_just_below_the_peak_warns(project):
    growth = "(0.48 - p - x^2 - y^2)"
    rates = LOGISTIC | {"x": f"{growth}*x - y", "y": f"x + {growth}*y"}
    assert assess(project, rates).limit == "peak"
    assert "A fall of 4% in p, from 0.5 to 0.48, would make the stock oscillate" in project.notes()


def test_widening_the_range_shows_the_margin(project):
    assess(project, LOGISTIC, span=(0, 0.51))
    assert (
        "followed only through a rise of 2% in p, from 0.5 to 0.51; widen `range`"
        in project.notes()
    )
    assess(project, LOGISTIC)
    assert not project.notes()
    assert "A rise of 100% in p, from 0.5 to 1, would end the yield" in project.notes("finding")
