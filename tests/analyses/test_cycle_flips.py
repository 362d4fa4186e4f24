import math

import numpy as np
import pytest

from harvestlab.analyses.common import hopf_tables
from harvestlab.dynamics.continuation import collocation, floquet
from harvestlab.dynamics.continuation.cycles import Allowance, Family, by_promise, distinct
from harvestlab.dynamics.continuation.problem import Problem
from harvestlab.dynamics.equilibria.field import Box, Field
from harvestlab.model.model import Model
from harvestlab.study.models import ModelSpec

CIRCLE = {"x": "p*x - y - x*(x^2 + y^2)", "y": "x + p*y - y*(x^2 + y^2)"}


def twisted(u="u", v="v", decay=0.5):
    """Disturbances turn half a circle in a lap, and grow at the radius less `decay`."""
    return {
        u: f"(x - {decay})*{u} + (y - 0.5)*{v}",
        v: f"(y + 0.5)*{u} - (x + {decay})*{v}",
    }


def problem_of(rates, top=1.0):
    field = Field(Model(ModelSpec(equations=rates, parameters={"p": 0})), "p")
    box = Box([*[[-2, 2]] * len(rates), [-0.1, top]])
    return Problem(field, box, np.zeros((len(rates) + 1, 1)))


def family_of(rates, top=1.0, allowance=None):
    return Family(problem_of(rates, top), np.zeros(len(rates) + 1), True, allowance)


@pytest.mark.parametrize("unit", [1, 1e-7])
@pytest.mark.parametrize("top", [1, 0.2501])
def test_a_flip_is_where_the_closed_form_puts_it(unit, top):
    family = family_of({x: f"{unit}*({rate})" for x, rate in (CIRCLE | twisted()).items()}, top)
    (flip,) = family.flips
    assert (flip.control, flip.period * unit) == pytest.approx((0.25, 2 * math.pi), rel=1e-7)
    assert flip.start == pytest.approx([0.5, 0, 0, 0], abs=1e-4)
    assert all(cycle.stable == (cycle.control <= flip.control) for cycle in family.cycles)
    assert family.ending == "range" and not family.doubts


@pytest.mark.parametrize(("decay", "expected"), [(0.5, [0.25]), (0.501, [0.25, 0.501**2])])
def test_flips_within_one_step_are_each_listed_once(decay, expected):
    family = family_of(CIRCLE | twisted() | twisted("a", "b", decay), top=0.4)
    assert [flip.control for flip in family.flips] == pytest.approx(expected, rel=1e-7)
    assert len(distinct(family.flips * 2, family.problem)) == len(expected)


def test_a_complex_pair_that_leaves_the_circle_is_no_flip():
    growth = "(x^2 + y^2 - 0.25)"
    family = family_of(CIRCLE | {"u": f"{growth}*u - 0.49*v", "v": f"0.49*u + {growth}*v"})
    assert not family.flips and not family.doubts and not family.cycles[-1].stable


def test_a_multiplier_that_jumps_past_minus_one_is_not_located():
    with pytest.raises(floquet.Lost):
        floquet.flip_between(lambda share: -0.5 if share < 0.3 else -2, -0.5, -2)


def test_a_family_stops_when_its_allowance_is_spent():
    family = family_of(CIRCLE, allowance=Allowance(40_000))
    assert family.ending == "spent" and 0 < family.cycles[-1].control < 1


def test_the_hopf_point_of_a_stable_equilibrium_goes_first():
    problem = problem_of(CIRCLE | {"u": "(p - 0.5)*u - v", "v": "u + (p - 0.5)*v"})
    starts = [(np.array([0, 0, 0, 0, p]) / problem.scale, True) for p in (0.5, 0)]
    assert [start[-1] == 0 for start, _ in by_promise(problem, starts)] == [True, False]


@pytest.mark.parametrize("size", [2, 7])
def test_the_condensed_step_solves_the_whole_system(size):
    random, shape = np.random.default_rng(size), (collocation.INTERVALS, collocation.DEGREE, size)
    jacobians, border, residual = (random.normal(size=shape + x) for x in ((size,), (2,), ()))
    conditions = random.normal(size=(2, residual.size + 2))
    step = collocation.newton_step(jacobians, border, residual, conditions)[0]
    nodes = step[:-2].reshape(-1, size)[collocation.MEMBERS]
    moved = np.einsum("igab,igb->iga", jacobians, collocation.VALUE @ nodes)
    reached = collocation.SLOPE @ nodes - moved + border @ step[-2:]
    np.testing.assert_allclose(reached, residual, atol=1e-8)
    np.testing.assert_allclose(conditions @ step, 0, atol=1e-8)


def test_the_cycle_of_a_food_chain_doubles(project):
    terms = {"f": "5*x/(1 + b*x)", "g": "0.1*y/(1 + 2*y)"}
    rates = {"x": "x*(1 - x) - f*y", "y": "f*y - g*z - 0.4*y", "z": "g*z - 0.01*z"}
    region = {"x": [0, 1.2], "y": [0, 1], "z": [0, 15]}
    entry = {"kind": "bifurcation", "control": "b", "range": [2, 2.35], "region": region}
    project.analyse(rates, {"b": 2}, {"terms": terms}, **entry)
    points, cycles = project.table("points").query("z > 0"), project.table("cycles")
    assert points["kind"].tolist() == ["hopf", "flip"]
    assert points["b"].tolist() == pytest.approx([2.1137865, 2.2908832], abs=1e-7)
    assert points["cycle_period"].iloc[1] == pytest.approx(60.767224, abs=1e-6)
    assert (cycles["stability"] == "stable").equals(cycles["b"] <= points["b"].iloc[1])


def test_cycles_that_cost_too_much_are_named(project, monkeypatch):
    monkeypatch.setattr(hopf_tables, "Allowance", lambda: Allowance(60_000))
    spin = "(p - 0.5 - u^2 - v^2)"
    rates = CIRCLE | {"u": f"{spin}*u - 1.7*v", "v": f"1.7*u + {spin}*v"}
    region = {state: [-2, 2] for state in rates}
    project.analyse(rates, {"p": 0}, kind="bifurcation", control="p", range=[-1, 1], region=region)
    assert "followed only as far as p = " in project.notes()
    assert "born at p = 0.5 were not followed" in project.notes()


def test_waves_through_an_extinct_stock_are_not_followed():
    rates = CIRCLE | {"u": "u"}
    field = Field(Model(ModelSpec(equations=rates, parameters={"p": 0})), "p")
    problem = Problem(field, Box([[0, 2]] * 3 + [[-1, 1]]), np.zeros((4, 1)))
    assert len(Family(problem, np.zeros(4), True).cycles) == 1


def test_a_state_named_like_the_period_keeps_its_column(project):
    rates = CIRCLE | twisted(u="cycle_period")
    entry = {"kind": "bifurcation", "control": "p", "range": [-0.1, 0.4]}
    project.analyse(rates, {"p": 0}, region={state: [-2, 2] for state in rates}, **entry)
    (state,) = project.table("points").query("kind == 'flip'")["cycle_period"]
    assert state == pytest.approx(0, abs=1e-4)
