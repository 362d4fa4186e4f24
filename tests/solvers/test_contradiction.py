"""Fixed steps that settle where their equations do not, or the reverse."""

import numpy as np
import pytest

from harvestlab.solvers.contradiction import amplification
from harvestlab.solvers.tableaux import EULER, RK4

LOGISTIC, RICKER = {"N": "r*N*(1 - N/K)"}, {"N": "N*exp(r*(1 - N/K)) - N"}
CYCLE = {"x": "0.1*x - 2.5*y - x*(x^2 + y^2)", "y": "2.5*x + 0.1*y - y*(x^2 + y^2)"}
CENTRE = {"x": "x*(1 - y)", "y": "y*(x - 1)"}


def warned(project, equations, r=1.0, size=1.0, **entry):
    initial = dict.fromkeys(equations, 0.2 * size)
    entry = {"initial": initial, "time": {"end": 100}, "method": "euler", "step": 1} | entry
    return project.analyse(equations, {"r": r, "K": size}, **entry).notes()


def test_the_amplification_is_the_start_of_the_exponential_series():
    z = np.array([-2.3, 0.4 + 2j])
    assert amplification(EULER, z) == pytest.approx(1 + z)
    assert amplification(RK4, z) == pytest.approx(1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24)


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
@pytest.mark.parametrize("equations", [LOGISTIC, RICKER])
@pytest.mark.parametrize(("r", "factors"), [(2.3, ("0.1", "1.3")), (3, ("0.0498", "2"))])
def test_a_map_faked_by_euler_steps_is_pointed_to_next(project, equations, r, factors, size):
    said = warned(project, equations, r, size)
    assert "is stable" in said and "`next`" in said and "`equilibria`" in said
    assert f"from it by {factors[0]}" in said and f"multiplies it by {factors[1]}." in said


@pytest.mark.parametrize(
    ("equations", "entry", "said"),
    [
        (LOGISTIC, {"r": 3.5}, "N = 1 is stable"),  # the steps diverge
        (LOGISTIC, {"r": 2.3, "method": "heun"}, "N = 1 is stable"),  # they rest at a false level
        (LOGISTIC, {"sweep": {"r": {"from": 0.1, "to": 2.1, "count": 200}}}, "r = 2.1"),
        (LOGISTIC, {"r": 2.3, "kind": "basin", "initial": {"N": [0.2, 0.5]}}, "is stable"),
        ({"N": "r*N*(1 - N/(1 + 0.05*sin(t/5)))"}, {"r": 2.4}, "moves with time"),
        ({"a": "b - 2*a", "b": "2*a - b"}, {}, "contradict"),  # a conserved total
        (CYCLE, {"method": "rk4"}, "x = 0, y = 0 is unstable"),
        (CENTRE, {"step": 0.05, "initial": {"x": 1, "y": 0.8}}, "x = 1, y = 1 is neutral"),
    ],
)
def test_other_contradictions_are_told(project, equations, entry, said):
    assert said in warned(project, equations, **entry)


@pytest.mark.parametrize(
    ("equations", "entry"),
    [
        (LOGISTIC, {"r": 1.9}),  # it overshoots, but settles
        (LOGISTIC, {"r": 2.3, "method": "rk4"}),
        (LOGISTIC, {"r": 2.3, "step": 0.1}),
        (LOGISTIC, {"r": 2.3, "initial": {"N": 1e-9}, "time": {"end": 4}}),  # never near K
        ({"N": "20*N*(N - 0.9)*(1 - N)/3"}, {"step": 0.1}),
        ({"N": "N*(N - 0.5)*(4 - N)/4"}, {}),  # only the other equilibrium is too stiff
        (CYCLE, {"step": 0.01}),
        (CENTRE, {"step": 0.1, "method": "rk4"}),
        (CENTRE, {"step": 0.01, "time": {"end": 20}}),
        ({"N": "where(N > 1, -0.1, 0.1)"}, {}),
        ({"N": "1"}, {}),
    ],
)
def test_ordinary_runs_draw_no_warning(project, equations, entry):
    assert not warned(project, equations, **entry)
