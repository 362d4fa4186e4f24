import json
import math

import numpy as np
import pyarrow.parquet as pq
import pytest

from harvestlab.entries.integrating import tableau_of
from harvestlab.solvers.tableaux import eighth_order, fifth_order
from harvestlab.study.tableaux import BUILT_IN

LOGISTIC = {"N": "N*(1 - N)"}


@pytest.mark.parametrize(
    ("method", "order"), [("euler", 1), ("midpoint", 2), ("heun", 2), ("rk4", 4)]
)
def test_a_step_of_linear_growth_is_the_taylor_polynomial(project, method, order):
    project.analyse({"y": "y"}, initial={"y": 1}, time={"end": 0.5}, method=method, points=2)
    expected = sum(0.5**n / math.factorial(n) for n in range(order + 1))
    assert project.table("trajectories")["y"].tolist() == pytest.approx([1, expected], rel=1e-15)


@pytest.mark.parametrize(
    ("tableau", "order"),
    [(tableau_of(BUILT_IN["rk4"]), 4), (fifth_order().tableau, 5), (eighth_order().tableau, 8)],
)
def test_order_conditions(tableau, order):
    b, c = np.array(tableau.weights), np.array(tableau.nodes)
    a = np.array([[*row, *[0] * (len(b) - len(row))] for row in tableau.rows])
    for n in range(1, order + 1):
        assert b @ c ** (n - 1) == pytest.approx(1 / n)
        assert b @ np.linalg.matrix_power(a, n - 1).sum(axis=1) == pytest.approx(
            1 / math.factorial(n)
        )


@pytest.mark.parametrize("method", ["euler", "adaptive"])
def test_the_last_row_is_at_the_end_exactly(project, method):
    project.analyse(
        LOGISTIC, initial={"N": 0.1}, time={"start": -0.2, "end": 0.8}, method=method, step=0.3
    )
    assert project.table("trajectories")["t"].tolist() == pytest.approx([-0.2, 0.1, 0.4, 0.7, 0.8])
    assert project.table("trajectories")["t"].iloc[-1] == 0.8


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_adaptive_meets_its_tolerance_in_any_units(project, unit):
    project.analyse({"N": "N*(1 - N/K)"}, {"K": unit}, initial={"N": unit / 100}, time={"end": 10})
    rows = project.table("trajectories")
    np.testing.assert_allclose(rows["N"], unit / (1 + 99 * np.exp(-rows["t"])), rtol=1e-8)


def test_stiff_robertson_problem(project):
    rates = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    project.analyse(rates, initial={"a": 1, "b": 0, "c": 0}, time={"end": 1e11})
    last = project.table("trajectories").iloc[-1][["t", "a", "b", "c"]]
    np.testing.assert_allclose(
        last, [1e11, 2.08334015e-8, 8.33336077e-14, 0.99999997917], rtol=1e-7
    )
    assert "stiff solver" in project.notes("method")


@pytest.mark.parametrize("options", [{}, {"method": "euler", "step": 0.01}])
@pytest.mark.parametrize("rate", ["y^2", "sqrt(2 - y) + 1"])
def test_a_blow_up_is_a_result(project, rate, options):
    project.analyse({"y": rate}, initial={"y": 1}, time={"end": 3}, **options)
    rows = project.table("trajectories")
    assert project.table("runs")["status"].tolist() == ["diverged"]
    assert np.isfinite(rows.to_numpy()).all() and 0.5 < rows["t"].iloc[-1] < 1.2
    assert "diverged" in project.notes()


def test_a_pole_is_not_stepped_across(project):
    project.analyse({"y": "1/(1 - y)"}, initial={"y": 0}, time={"end": 3})
    (run,) = project.table("runs").itertuples()
    assert (run.status, run.t_end) == ("diverged", pytest.approx(0.5))


def test_sliding_along_a_switch_is_exact_and_noted(project):
    project.analyse(
        {"N": "N*(1 - N/100) - where(N > 50, 40, 0)"}, initial={"N": 80}, time={"end": 20}
    )
    assert project.table("runs")["N_end"][0] == pytest.approx(50, rel=1e-12)
    assert "slid along a switch" in project.notes("method") and not project.notes()


def test_sweeps_multiply_and_cases_go_together(project):
    cases = {"low": {"parameters": {"a": 1}, "initial": {"z": 5}}, "usual": {}}
    project.analyse(
        {"y": "a*b", "z": "0"},
        {"a": 2, "b": 0},
        sweep={"b": {"from": 1, "to": 100, "count": 3, "log": True}},
        cases=cases,
        initial={"y": [0, "1/2"], "z": 7},
        time={"end": 1},
    )
    runs = project.table("runs")
    assert runs["run"].tolist() == list(range(12))
    assert runs["case"].tolist() == ["low"] * 6 + ["usual"] * 6
    assert runs["b"].tolist() == pytest.approx([1, 1, 10, 10, 100, 100] * 2)
    assert runs["z_end"].tolist() == [5] * 6 + [7] * 6
    np.testing.assert_allclose(runs["y_end"], runs["y"] + runs["a"] * runs["b"])


def test_tables_carry_units_and_settings(project):
    model = {"time_unit": "year", "states": {"N": {"unit": "fish"}}, "terms": {"lambda": "2*N"}}
    project.analyse(LOGISTIC, model=model, initial={"N": 1}, time={"end": 1}, rtol=1e-6)
    schema = pq.read_schema(project.folder / "results/s/a/trajectories.parquet")
    assert schema.names == ["run", "t", "N", "lambda"]
    assert json.loads(schema.metadata[b"units"]) == {"t": "year", "N": "fish"}
    settings = json.loads(schema.metadata[b"settings"])
    assert (settings["rtol"], settings["model"]["equations"]) == (1e-6, LOGISTIC)
