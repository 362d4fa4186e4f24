import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harvestlab.dynamics.equilibria.field import Box, Field
from harvestlab.dynamics.equilibria.survey import survey
from harvestlab.model.model import Model
from harvestlab.study.models import ModelSpec

S, U, SEMI = "stable", "unstable", "semi-stable"
ESM = "1.05*(4866 - 1043)^2/(4*4866*1043)"


def find(equations, bounds, **parameters):
    return survey(Field(Model(ModelSpec(equations=equations, parameters=parameters))), Box(bounds))


@pytest.mark.parametrize("factor", ["1", "exp(N/top)"], ids=["exact", "numerical"])
@pytest.mark.parametrize(
    ("rate", "top", "expected"),
    [
        ("N*(1 - N) - 0.25", 2, {0.5: SEMI}),
        ("N*(1 - N) - 0.25 - 1e-12", 2, {}),
        ("N*(1 - N) - 0.25 + 1e-12", 2, {0.499999: U, 0.500001: S}),
        ("(N - 1)*(N - 1.000001)*(N - 1.000002)", 3, {1: U, 1.000001: S, 1.000002: U}),
        ("-(N - 1)^3", 3, {1: S}),
        ("1/(N - 1) - 1", 3, {2: S}),
        ("11499 - 9.126e-4*N - 1e-9*N^2", 2e7, {2965279.99906: S}),
        ("N*(1 - N)", 1, {0: U, 1: S}),
        ("-N*(1 - N)*(1 - N/1e8)", 1e9, {0: S, 1: U, 1e8: S}),
        ("0.3*N*(1 - N/100) - (0.1 + 0.2)*N", 200, {0: SEMI}),
        ("-1.05*N*(1 - N/1043)*(1 - N/4866) - E*N", 6000, {0: S, 2954.5: SEMI}),
    ],
)
def test_roots_of_one_state(rate, top, expected, factor):
    found = find({"N": f"({rate})*{factor}"}, [[0, top]], top=top, E=ESM)
    assert found.exact == (factor == "1") and not found.continuum
    assert [item.point[0] for item in found.equilibria] == pytest.approx(list(expected), rel=1e-9)
    assert [item.stability for item in found.equilibria] == list(expected.values())


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("1.1*N*log(10/N) - 11/exp(1)", {10 / math.e: SEMI}),
        ("N*exp(-100*N)", {0: U}),
        ("1 - cos(N)", {0: SEMI, 2 * math.pi: SEMI}),
        ("-sqrt(N)", {0: S}),
        ("abs(N - 1)", {1: SEMI}),
        ("where(N > 1, -1, 1)", {}),
        ("0.6*N*(1 - N/10) - 0.3*N*min(1, max(0, (N - 2)/5))", {0: U, 6: S}),
        ("min(N, 3, 9 - N) - N/2", {0: U, 6: S}),
        ("N*log(5/N)", {0: U, 5: S}),
        ("where(N > 0, N*log(5/N), 0)", {0: U, 5: S}),
        ("sqrt(N)*N - N^2/2", {0: U, 4: S}),
        ("sqrt(N)*sqrt(N)*(1 - (N/5)^0.01)", {0: U, 5: S}),
        ("N*(5 - N) - where(N > 0, 4, 0)", {0: S, 1: U, 4: S}),
        ("2*floor(N/4) + 2.5 - N", {2.5: S, 4.5: S}),
        ("(1 - exp(-N))/N - N*(1 - exp(-1))", {1: S}),
        ("-(N - 1)*(N - 1)*(N - 1)*exp(N)", {1: S}),
    ],
)
def test_awkward_functions(rate, expected):
    found = find({"N": rate}, [[0, 10]]).equilibria
    assert [item.point[0] for item in found] == pytest.approx(list(expected), rel=1e-9)
    assert [item.stability for item in found] == list(expected.values())


@given(
    st.lists(st.integers(1, 999), min_size=1, max_size=5, unique=True),
    st.integers(-9, 9),
    st.booleans(),
)
def test_planted_roots_are_found_in_any_units(roots, power, rational):
    unit = float(f"1e{power}")
    rate = "*".join(f"(N/u - {root})" for root in roots) + ("" if rational else "*(2 + tanh(N/u))")
    found = find({"N": rate}, [[0, 1000 * unit]], u=unit).equilibria
    assert [item.point[0] / unit for item in found] == pytest.approx(sorted(roots), rel=1e-10)
    assert [item.stability for item in found[::-1]] == ([U, S] * 3)[: len(roots)]


@given(st.integers(0, 10_000), st.integers(2, 4))
def test_exact_and_numerical_methods_agree_on_random_communities(seed, size):
    matrix = np.random.default_rng(seed).uniform(0.1, 1.5, (size, size)).round(3)
    rates = {
        f"x{i}": f"x{i}*(1 - {' - '.join(f'{a}*x{j}' for j, a in enumerate(row))})"
        for i, row in enumerate(matrix)
    }
    exact = find(rates, [[0, 11]] * size)
    searched = find(
        {name: f"{rate}*exp(0.01*x0)" for name, rate in rates.items()}, [[0, 11]] * size
    )
    assert exact.exact and not searched.exact
    np.testing.assert_allclose(
        *([item.point for item in x.equilibria] for x in (exact, searched)), rtol=1e-8
    )


@pytest.mark.parametrize(
    ("rates", "stability", "kind"),
    [
        (("y", "-x"), "neutral", "centre"),
        (("-y - x^3", "x - y^3"), S, "spiral"),
        (("-y + x^3", "x"), U, "spiral"),
        (("-y - x^5", "x"), "undetermined", "centre"),
        (("-x + y", "-y"), S, "node"),
        (("x*y", "-y - x^2"), S, "degenerate"),
        (("x^2", "-y"), SEMI, "degenerate"),
        (("y", "x^2"), "undetermined", "degenerate"),
        (("-1e9*x + y", "-1e-9*y"), S, "node"),
    ],
)
def test_classification(rates, stability, kind):
    (found,) = find(dict(zip("xy", rates, strict=True)), [[-0.5, 0.5]] * 2).equilibria
    assert (found.stability, found.kind) == (stability, kind)


def test_extinction_is_listed_where_predation_depends_on_a_ratio():
    rates = {"N": "N*(1 - N) - 1.3*N*P/(N + P)", "P": "0.8*N*P/(N + P) - 0.5*P"}
    found = find(rates, [[0, 2]] * 2).equilibria
    np.testing.assert_allclose([item.point for item in found], [[0, 0], [0.5125, 0.3075], [1, 0]])
    assert [item.stability for item in found] == ["undetermined", S, U]


def test_every_threshold_of_thirty_patches_is_found():
    # Mixing is so fast that the patches act as one.
    rates = {
        f"x{i}": f"-x{i}*(x{i} - 0.001)*(x{i} - 0.3)*(x{i} - 0.6)*(x{i} - 1)"
        f" + 100*(x{(i - 1) % 30} + x{(i + 1) % 30} - 2*x{i})"
        for i in range(30)
    }
    found = find(rates, [[0, 2]] * 30)
    means = [item.point.mean() for item in found.equilibria]
    assert means == pytest.approx([0, 0.001, 0.3, 0.6, 1]) and not found.threshold_missing
    assert [item.stability for item in found.equilibria] == [S, U, S, U, S]


@pytest.mark.parametrize("control", [{}, {"control": "p", "range": [0, 1]}])
def test_a_missing_threshold_draws_a_warning(project, control):
    kind, rates = (
        "bifurcation" if control else "equilibria",
        {"N": "where(N > 1, 4, 0) - (1 + p)*N"},
    )
    project.analyse(rates, {"p": 0}, kind=kind, region={"N": [0, 5]}, **control)
    assert "No unstable equilibrium was found between two stable ones" in project.notes()


def test_a_conserved_total_gives_a_continuum_and_no_list(project):
    rates = {"S": "-b*S*I", "I": "b*S*I - g*I", "R": "g*I"}
    project.analyse(rates, {"b": 2, "g": 0.5}, kind="equilibria", region={x: [0, 1] for x in rates})
    assert project.table("equilibria").empty
    assert project.table("runs")["continuum"].tolist() == [True]
    assert "continuum" in project.notes() and "numerical search" in project.notes("method")


def test_a_forcing_must_be_fixed_or_switched_off(project):
    model = {"equations": {"N": "1 + season - N"}, "forcings": {"season": {"window": [0, 1]}}}
    entry = {"kind": "equilibria", "region": {"N": [0, 5]}}
    assert "`parameters: {season: 0}`" in project.refusal(
        {"models": {"m": model}, "analyses": {"a": entry}}
    )
    project.build(
        {"models": {"m": model}, "analyses": {"a": entry | {"parameters": {"season": [0, 1]}}}}
    )
    assert project.table("equilibria")[["run", "season", "N"]].to_numpy().tolist() == [
        [0, 0, 1],
        [1, 1, 2],
    ]


def test_the_phase_plane_of_two_competitors(project):
    rates = {"x": "x*(3 - x - 2*y)", "y": "2*y - x*y - y^2"}
    project.analyse(rates, kind="phase_plane", region={"x": [0, 4], "y": [0, 3]})
    found = project.table("equilibria")[["x", "y", "stability", "kind"]].to_numpy().tolist()
    assert found == [[0, 0, U, "node"], [0, 2, S, "node"], [1, 1, U, "saddle"], [3, 0, S, "node"]]
    assert project.table("jacobians").query("x == 1")[["by_x", "by_y"]].to_numpy().tolist() == [
        [-1, -2],
        [-1, -1],
    ]
    lines = {
        (state, *sorted(tuple(piece[["x", "y"]].iloc[end].round(1)) for end in (0, -1)))
        for (state, _), piece in project.table("nullclines").groupby(["rate_of", "piece_id"])
    }
    assert lines == {
        ("x", (0, 0), (0, 3)),
        ("x", (0, 1.5), (3, 0)),
        ("y", (0, 0), (4, 0)),
        ("y", (0, 2), (2, 0)),
    }
    unstable = project.table("manifolds").query("manifold == 'unstable'").groupby("piece_id").last()
    assert sorted(unstable[["x", "y"]].round(3).to_numpy().tolist()) == [[0, 2], [3, 0]]


def test_a_pole_is_no_nullcline(project):
    rates = {"x": "exp(x)/(y - 1.0013) - 1", "y": "-y"}
    project.analyse(rates, kind="phase_plane", region={"x": [-1, 1], "y": [0, 3]})
    line = project.table("nullclines").query("rate_of == 'x'")
    assert len(line) > 100
    np.testing.assert_allclose(line["y"], 1.0013 + np.exp(line["x"]), rtol=1e-6)


@pytest.mark.parametrize("loss", ["0.2*N^b", "min(0.2*N^b, 5)"])
@pytest.mark.parametrize("b", [0.93, 0.95, 0.97, 0.99, 0.999])
def test_a_power_below_one_makes_extinction_stable(b, loss):
    found = find({"N": f"N*(1 - N) - {loss}"}, [[0, 2]], b=b)
    threshold = 0.2 ** (1 / (1 - b))
    assert [item.stability for item in found.equilibria] == ([S, U, S] if threshold else [S, S])
    assert found.too_small == (not threshold)
    if threshold:
        assert found.equilibria[1].point[0] == pytest.approx(threshold, rel=1e-8, abs=0)


@pytest.mark.parametrize("loss", ["-0.2*N^1.0001", "0.2*N^1.0001", "min(2*N^1.01, 5)"])
def test_a_power_above_one_leaves_the_slope_at_zero(loss):
    extinct = find({"N": f"N*(1 - N) - ({loss})"}, [[0, 2]]).equilibria[0]
    assert (extinct.stability, extinct.jacobian.item()) == (U, 1)


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        ("N*(1 - N) - 0.2*N^0.999", "too near zero"),
        ("N*(1 - N) - 2*N^1.0001", "too near zero"),
        ("where(N < 1, N, N - 1.5)", "between two unstable ones"),
    ],
)
def test_a_resting_point_that_is_not_listed_draws_a_warning(project, rate, words):
    project.analyse({"N": rate}, kind="equilibria", region={"N": [0, 2]})
    assert words in project.notes()
