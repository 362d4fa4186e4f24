import math
import re

import numpy as np
import pytest

from harvestlab.dynamics.growth import growth_of
from harvestlab.model.linear import matrix_of
from harvestlab.model.model import Model
from harvestlab.study.models import ModelSpec

LESLIE = {"a": "1.5*b + f*c", "b": "0.5*a", "c": "0.6*b", "d": "0.4*c"}
SHARES = [0.6208326, 0.2371894, 0.1087420, 0.0332360]


def study(section, lines, parameters, entry, **rest):
    kind = "analyses" if "kind" in entry else "simulations"
    model = {section: lines, "parameters": parameters} | rest.pop("model", {})
    return {"models": {"m": model}, kind: {"a": entry}} | rest


def at_rest(states, **keys):
    return {"kind": "equilibria", "region": {state: [0, 100] for state in states}} | keys


def projection(states, **keys):
    return {"initial": dict.fromkeys(states, 10), "time": {"end": 20}} | keys


@pytest.mark.parametrize("entry", [at_rest, projection])
def test_the_published_leslie_matrix(project, entry):
    values = {"rate": {"from": "a.growth", "value": "growth_rate"}}
    text = {"summary": "It grows {{ rate }} times.", "values": values}
    project.build(study("next", LESLIE, {"f": 4.2}, entry(LESLIE), **text), page=True)
    rate, rows = project.table("growth")["growth_rate"].item(), project.table("structure")
    assert rate == pytest.approx(1.3087273804, abs=1e-10)
    assert rows["stable_share"].tolist() == pytest.approx(SHARES, abs=1e-7)
    assert rows["reproductive_value"].tolist() == pytest.approx([1, rate / 0.5, 4.2 / rate, 0])
    said = project.notes("finding")
    assert said.startswith("The model is linear, with a growth rate of 1.309")
    assert "starts only in d" in said and "No equilibrium" not in said
    assert "It grows 1.309 times." in re.sub("<[^>]*>", "", project.page)


def test_a_flow_has_the_largest_real_part(project):
    rates = {"J": "3*A - 2*J", "A": "J - 0*J*A"}
    project.build(study("equations", rates, {}, at_rest(rates), model={"time_unit": "years"}))
    assert project.table("growth")["growth_rate"].item() == pytest.approx(1)
    assert project.table("structure")["stable_share"].tolist() == pytest.approx([0.5, 0.5])
    assert "doubles every 0.6931 years" in project.notes("finding")


def test_only_the_linear_runs_of_a_sweep_have_a_row_and_a_users_name_wins(project):
    lines = {"J": "growth_rate*A*exp(-b*A)", "A": "0.5*J + 0.5*A"}
    entry = at_rest(lines, parameters={"b": [0.1, 0], "growth_rate": [1, 6]})
    project.build(study("next", lines, {"b": 1, "growth_rate": 1}, entry))
    rows = project.table("growth")
    assert rows["run"].tolist() == [2, 3] and rows["growth_rate"].tolist() == [1, 6]
    assert rows["growth_rate_"].tolist() == [1, pytest.approx(2)]
    assert "neither grows nor shrinks" in project.notes("finding")


def test_a_projection_with_events_has_no_growth_rate(project):
    events = {"events": {"cull": {"at": 0, "every": 1, "set": {"a": "a/2"}}}}
    project.build(study("next", LESLIE, {"f": 4.2}, projection(LESLIE), model=events))
    assert project.table("growth").empty and "linear" not in project.notes("finding")


@pytest.mark.parametrize(
    ("rate", "row"),
    [
        ("(x + 2*y)/4 - exp(k)*y", [0.25, -0.5]),
        ("x/(1 + k*y) + where(k > 1, x^2, -y^1)", [1, -1]),
        ("x*(1 + k*sin(t))", [1, 0]),
        ("0", [0, 0]),
        *((rate, None) for rate in ("x + 1", "x*y", "min(x, y)", "abs(x)", "t*x", "x/k", "x/y")),
        ("where(x > 1e9, 0, x)", None),
    ],
)
def test_what_is_linear(rate, row):
    model = Model(ModelSpec(equations={"x": rate, "y": "x"}, parameters={"k": 0}))
    matrix = matrix_of(model, {"k": 0.0})
    assert (matrix if matrix is None else matrix[0].tolist()) == row


@pytest.mark.parametrize(
    ("matrix", "discrete", "rate", "pattern", "period"),
    [
        ([[0, 0, 32], [0.5, 0, 0], [0, 0.5, 0]], True, 2, "cyclic", 3),
        ([[0, 2, 0, 8], [0.5, 0, 0, 0], [0, 0.5, 0, 0], [0, 0, 0, 0]], True, 1, "cyclic", 2),
        ([[0, 0], [0.5, 0]], True, 0, "none", 1),
        ([[1.1, 0], [0, 1.1]], True, 1.1, "tied", 1),
        ([[-1, 0], [1, -1]], False, -1, "tied", 1),
        ([[0, 1], [1, 0]], False, 1, "stable", 1),
        ([[0, 1], [-1, 0]], False, 0, "none", 1),
        ([[-2, 0], [0, 1]], True, 2, "none", 1),
        ([[2, 0], [1, -0.5]], True, 2, "stable", 1),
    ],
)
def test_a_structure_is_given_only_where_the_shares_settle(matrix, discrete, rate, pattern, period):
    growth = growth_of(np.array(matrix, dtype=float), discrete)
    assert (growth.rate, growth.pattern, growth.period) == (pytest.approx(rate), pattern, period)
    assert (growth.structure is not None) == (pattern == "stable")


def test_a_conserved_total_has_no_growth_at_all():
    moves = np.random.default_rng(0).random((9, 9))
    assert growth_of(moves / moves.sum(axis=0), True).rate == 1
    assert growth_of(1e-9 * (moves - np.diag(moves.sum(axis=0))), False).rate == 0


@pytest.mark.parametrize("seed", range(20))
def test_the_answer_is_what_projecting_gives_in_any_units(seed):
    random = np.random.default_rng(seed)
    matrix = random.random((6, 6)) * ((random.random((6, 6)) < 0.25) | np.eye(6, dtype=bool))
    units = 10 ** random.uniform(-6, 6, 6)
    growth, later = growth_of(matrix * units[:, None] / units, True), matrix
    for _ in range(20):
        later = later @ later / later.max() ** 2
    stock, worth = later.sum(axis=1), later.sum(axis=0)
    assert math.isclose(growth.rate, (matrix @ stock).sum() / stock.sum())
    for found, expected in ((growth.structure / units, stock), (growth.values * units, worth)):
        np.testing.assert_allclose(found / found.sum(), expected / expected.sum(), atol=1e-9)
