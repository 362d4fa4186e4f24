import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harvestlab.dynamics.continuation.cycles import Family
from harvestlab.dynamics.continuation.diagram import Diagram
from harvestlab.dynamics.equilibria.field import Box, Field
from harvestlab.model.model import Model
from harvestlab.study.models import ModelSpec

PP2 = {"x": "3*x*(1 - x) - x*y - p*(1 - exp(-5*x))", "y": "-y + 3*x*y"}
NEAR = "(p - 0.5)*(p - 0.5001)"
HOPF = "{0}*x - y + {1}*x*(x^2 + y^2)", "x + {0}*y + {1}*y*(x^2 + y^2)"


def diagram(rates, bounds):
    return Diagram(Field(Model(ModelSpec(equations=rates, parameters={"p": 0})), "p"), Box(bounds))


def assert_points(found, expected, **tolerance):
    assert [knot.kind for knot in found.points] == [kind for kind, _ in expected]
    controls = [found.unscaled(knot.point)[-1] for knot in found.points]
    assert controls == pytest.approx([p for _, p in expected], **(tolerance or {"rel": 1e-8}))
    assert not found.unfinished


def hopf(growth, cubic):
    return {state: rate.format(growth, cubic) for state, rate in zip("xy", HOPF, strict=True)}


@pytest.mark.parametrize(
    ("rates", "bounds", "branches", "expected"),
    [
        (PP2, [[0, 1.2], [0, 4], [0, 1]], 3,
         [("branch", 0.6), ("hopf", 0.67159385), ("branch", 0.82190435), ("fold", 0.83292932)]),
        ({"u": "-u + p*(1 - u)*exp(v)", "v": "-3*v + 14*p*(1 - u)*exp(v)"},
         [[0, 1], [0, 6], [0, 0.15]], 1,
         [("fold", 0.08893185), ("fold", 0.10573898), ("hopf", 0.13090004)]),
        ({"R": "0.5*R*(1 - R/0.1) - 5*R*C/(1 + 15*R)", "C": "2.5*R*C/(1 + 15*R) - p*C"},
         [[0, 0.2], [0, 1], [0.01, 0.15]], 3, [("hopf", 1 / 30), ("branch", 0.1)]),
        ({"I": "p*I*(1 - I) - I"}, [[-2, 1], [0.5, 3]], 2, [("branch", 1)]),
        ({"x": "10*(y - x)", "y": "x*(p - z) - y", "z": "x*y - 8/3*z"},
         [[-20, 20], [-20, 20], [-1, 40], [0, 30]], 2,
         [("branch", 1), ("hopf", 470 / 19), ("hopf", 470 / 19)]),
    ],
    ids=["pp2", "ab", "Rosenzweig-MacArthur", "epidemic", "Lorenz"],
)  # fmt: skip
def test_published_problems(rates, bounds, branches, expected):
    found = diagram(rates, bounds)
    assert_points(found, expected, abs=6e-9)
    assert len(found.branches) == branches


@pytest.mark.parametrize(
    ("rates", "branches", "expected"),
    [
        ({"x": "x*(1e-6 - (x - 0.3)^2 - (p - 0.4123)^2)"}, 2, [("fold", 0.4113), ("fold", 0.4133)]),
        ({"x": "(x - 0.2)*(p - 0.3 - (x - 0.2)^2)"}, 2, [("branch", 0.3)]),
        ({"x": "x*(p - 0.5 - x) + 1e-7"}, 2, []),
        ({"x": f"x*({NEAR} - x)"}, 2, [("branch", 0.5), ("branch", 0.5001)]),
        ({"x": f"(x - 0.3)*({NEAR} - x + 0.3)"}, 2, [("branch", 0.5), ("branch", 0.5001)]),
        ({"x": "p - 0.5 + 3e-8*x - x^3"}, 1, [("fold", 0.5), ("fold", 0.5)]),
        (hopf(f"(-{NEAR})", -1), 1, [("hopf", 0.5), ("hopf", 0.5001)]),
        ({"x": "p*x + y", "y": "x - 0.5*y"}, 1, []),
        ({"x": "x*(1 - x) - min(p, 0.7*x)"}, 2, [("fold", 0.21), ("fold", 0.25)]),
    ],
    ids=["loop", "pitchfork", "near miss", "close crossings", "the same off the edge", "cusp",
         "close Hopf points", "neutral saddle", "corner"],
)  # fmt: skip
def test_hard_shapes(rates, branches, expected):
    found = diagram(rates, [*[[-1, 1]] * len(rates), [0, 1]])
    assert_points(found, expected)
    assert len(found.branches) == branches


@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_planted_points_survive_mixing_and_rescaling(seed):
    """A loop of equilibria with a Hopf point on each side, seen in skewed and rescaled states."""
    random = np.random.default_rng(seed)
    centre, radius, share = random.uniform([0.4, 0.02, -0.9], [0.6, 0.3, 0.9])
    units, unit = 10 ** random.uniform(-6, 6, 3), 10 ** random.uniform(-6, 6)
    mixing = (np.eye(3) + random.uniform(-0.3, 0.3, (3, 3))) * units[:, None]

    def combined(row, parts):
        return (
            "("
            + " + ".join(f"({a!r})*({b})" for a, b in zip(row.tolist(), parts, strict=True))
            + ")"
        )

    u, v, w = (combined(row, "abc") for row in np.linalg.inv(mixing))
    q = f"(p/{float(unit)!r} - {centre})"
    growth = f"({q} - {share * radius})"
    plain = [f"{radius}^2 - {u}^2 - {q}^2", f"{growth}*{v} - {w}", f"{v} + {growth}*{w}"]
    rates = {state: combined(row, plain) for state, row in zip("abc", mixing, strict=True)}
    found = diagram(rates, [*np.outer(units, [-1, 1]), [0, unit]])
    expected = [("fold", -1), ("hopf", share), ("hopf", share), ("fold", 1)]
    assert_points(
        found, [(kind, (centre + x * radius) * unit) for kind, x in expected], rel=1e-8, abs=0
    )
    assert len(found.branches) == 1


@pytest.mark.parametrize(
    ("cubic", "criticality", "stability"),
    [(-1, "supercritical", "stable"), (1, "subcritical", "unstable")],
)
def test_cycles_of_the_normal_form(project, cubic, criticality, stability):
    region = {"x": [-1, 1], "y": [-1, 1]}
    project.analyse(
        hopf("p", cubic),
        {"p": 0},
        kind="bifurcation",
        control="p",
        range=[-0.5, 0.5],
        region=region,
    )
    assert project.table("points")["criticality"].tolist() == [criticality]
    cycles = project.table("cycles")
    assert set(cycles["stability"]) == {stability} and abs(cycles["p"].iloc[-1]) == pytest.approx(
        0.5
    )
    np.testing.assert_allclose(cycles["x_max"] ** 2, -cubic * cycles["p"], rtol=1e-4, atol=1e-9)
    np.testing.assert_allclose(cycles["cycle_period"], 2 * math.pi, rtol=1e-6)


@pytest.mark.parametrize(
    ("rate", "bounds", "expected"),
    [
        ("0.3/p*N*(1 - (N/1000)^p) - 0.2*N", [0.1, 3], [("branch", 1.5)]),
        ("N*(1 - (N/1000)^4) - p*N", [0, 2], [("branch", 1)]),
        ("N*log(1000/N) - p*N", [0, 2], []),
        ("N*(1 - N/1000) - where(N > 0, p, 0)", [10, 400], [("fold", 250)]),
        ("min(0.8*N, 400) - (0.2 + p)*N", [0.2, 1], [("fold", 0.6), ("branch", 0.6)]),
    ],
)
def test_extinction_is_a_branch_whatever_its_slope(rate, bounds, expected):
    found = diagram({"N": rate}, [[0, 1200], bounds])
    found.points.sort(key=lambda knot: -knot.point[0])
    assert_points(found, expected)
    assert len(found.branches) == 2 and not found.continuum


def test_the_stability_of_cycles_does_not_depend_on_the_unit_of_time():
    # Cycles of radius r lie at p = r^4 - r^2, and are stable beyond the fold at r^2 = 1/2.
    rates = hopf("(p + x^2 + y^2 - (x^2 + y^2)^2)", 0)
    found = diagram({x: f"1e-9*({rates[x]})" for x in rates}, [[-2, 2], [-2, 2], [-0.5, 0.1]])
    cycles = Family(found.problem, found.points[0].point, supercritical=False).cycles
    assert {c.stable for c in cycles if c.high[0] < 0.7} == {False}
    assert {c.stable for c in cycles if c.high[0] > 0.72} == {True}


def test_a_branch_that_cannot_be_finished_is_reported(project):
    rates = {"N": "N*(1 - N) - where(N > 0.3, p*N, 0)"}
    project.analyse(
        rates, {"p": 0}, kind="bifurcation", control="p", range=[0, 1], region={"N": [0, 2]}
    )
    assert "could not be finished: it stops at p = 0.7 (N = 0.3)" in project.notes()


@pytest.mark.parametrize(
    ("rates", "harvest", "top", "highest", "expected"),
    [
        ({"x": "0.5*x*(1 - x/100) - p*x"}, "p*x", 100, 1, (12.5, 0.25, "peak", 0.5)),
        ({"x": "0.5*x*(1 - x/100) - p*x"}, "p*x", 100, 0.5, (12.5, 0.25, "peak", 0.5)),
        ({"x": "0.5*x*(1 - x/100) - p*x"}, "p*x", 100, 0.25, (12.5, 0.25, "peak", None)),
        ({"x": "0.5*x*(1 - x/100) - p*x"}, "p*x", 100, 0.1, (8, 0.1, "range", None)),
        ({"x": "5e-7*x*(1 - x/1e9) - p*x"}, "p*x", 1e12, 1e-3, (125, 2.5e-7, "peak", 5e-7)),
        ({"x": "x*(1 - x) - p"}, "p", 2, 1, (0.25, 0.25, "fold", 0.25)),
        ({"x": "x*(1 - x) - p*x"}, "p*x - 0.2*p", 2, 2, (0.16, 0.4, "peak", 0.8)),
        ({"x": "1.1*x*log(1000/x) - p*x"}, "p*x", 2000, 5, (1100 / math.e, 1.1, "peak", None)),
        ({"x": "x*(1 - sqrt(x/9)) - p*x"}, "p*x", 20, 2, (4 / 3, 1 / 3, "peak", 1)),
        (PP2, "p*(1 - exp(-5*x))", 4, 1, (0.5447461547, 0.6715938475, "hopf", 0.6715938475)),
        ({"x": "x*(1 - x - y) - p*x", "y": "y*(x - 0.3)"}, "p*x", 2, 2, (0.21, 0.7, "branch", 1)),
    ],
)
def test_msy(project, rates, harvest, top, highest, expected):
    region = {state: [0, top] for state in rates}
    project.analyse(
        rates,
        {"p": 0},
        kind="yield",
        control="p",
        range=[0, highest],
        region=region,
        **{"yield": harvest},
    )
    (row,) = project.table("reference").itertuples()
    msy, control, limit, collapse = expected
    numbers = pytest.approx([msy, control, collapse or math.nan], rel=1e-8, abs=0, nan_ok=True)
    assert [row.msy, row.p, row.collapse] == numbers and row.limit == limit
    assert ("no safe peak" in project.notes()) == (row.limit != "peak")
    curve = project.table("curve")
    assert curve.query("stability != 'unstable'")["yield"].max() == pytest.approx(row.msy)


def test_no_stable_equilibrium_means_no_msy(project):
    rates, region = {"x": "x*(y - 1 - p)", "y": "y*(4 - 8*x)"}, {"x": [0, 2], "y": [0, 4]}
    project.analyse(
        rates, {"p": 0}, kind="yield", control="p", range=[0, 1], region=region, **{"yield": "p*x"}
    )
    assert project.table("reference")[["msy", "limit", "collapse"]].isna().all(axis=None)
    assert "no steady yield" in project.notes() and "`long_run`" in project.notes()


@pytest.mark.parametrize(
    ("rate", "top", "span", "points", "extinction"),
    [
        ("0.5*N*(1 - N/10) - N^p/(1 + N^p)", 12, [0, 4], [1], ["stable", "unstable"]),
        ("N*(1 - N) - 0.2*N^p", 2, [0, 2], [1], ["stable", "unstable"]),
        ("N*(1 - N) - 0.2*N^p", 2, [0.5, 1.5], [1], ["stable", "unstable"]),
        ("N*(1 - N) - 0.2*N^p", 2, [0.5, 0.99], [], ["stable"]),
        ("N*(1 - (N/100)^p) - 0.2*N", 150, [0, 3], [0], ["unstable"]),
        ("-N*(log(N) + 200*p*(1 - p))", 2, [0, 1], [], ["unstable"]),
    ],
)
def test_a_branch_that_tends_to_zero_joins_extinction(rate, top, span, points, extinction):
    found = diagram({"N": rate}, [[0, top], span])
    assert_points(found, [("branch", p) for p in points], rel=1e-8, abs=0)
    assert not found.threshold_missing
    assert [s.stability for s in found.stretches if not s.curve.free[0]] == extinction
    assert sum(len(s.inner) for s in found.stretches) < 500


@pytest.mark.parametrize(
    ("rate", "top", "collapse"),
    [("N*(1 - N) - 2*N^(2 - p)", 1.5, 1), ("-N*log(N) - p*N", 50, math.nan)],
)
def test_a_negligible_stock_has_not_yet_collapsed(project, rate, top, collapse):
    keys = {"control": "p", "range": [0, top], "region": {"N": [0, 2]}, "yield": "p*N"}
    project.analyse({"N": rate}, {"p": 0.1}, kind="yield", **keys)
    assert project.table("reference")["collapse"][0] == pytest.approx(collapse, nan_ok=True)
