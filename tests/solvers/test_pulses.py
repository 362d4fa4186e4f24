"""Narrow features, in time or in a state, against their areas."""

import math

import numpy as np
import pytest
from scipy.special import beta, i0e

from harvestlab.model.model import Model
from harvestlab.solvers.method import Method, Span
from harvestlab.solvers.solve import solve
from harvestlab.study.models import ModelSpec

W = 1e-3
# Each is a function of `u`, which runs from 0 to 10.
PULSES = {
    "sin(pi*u)^200": 10 * beta(100.5, 0.5) / math.pi,
    "sin(pi*u/10)^(40*n)": 10 * beta(100000.5, 0.5) / math.pi,
    "((1 + cos(2*pi*(u - 0.37)))/2)^n": 10 * beta(5000.5, 0.5) / math.pi,
    "exp(-((u - 6.17)/w)^2)": W * math.sqrt(math.pi),
    "2^(-(u - 6.17)*(u - 6.17)/w^2)": W * math.sqrt(math.pi / math.log(2)),
    "exp(600*cos(2*pi*u - 1))/exp(600)": 10 * i0e(600),
    "1/(1 + ((u - 6.17)/w)^8)": W * math.pi / 4 / math.sin(math.pi / 8),
    "w^8*(w^8 + (u - 6.17)^8)^-1": W * math.pi / 4 / math.sin(math.pi / 8),
    "tanh((u - 6.17)*1e4) - tanh((u - 6.171)*1e4)": 2 * W,
    "1/(1 + exp((6.17 - u)*1e5))/(1 + exp((u - 6.171)*1e5))": W,
    "1 - tanh((u - 6.17)/w)^2": 2 * W,
    "where(6.17 < u < 6.171, 1, 0)": W,
    "(u - 6.17)^2 < w^2": 2 * W,
    "(u - 6.17)^4 < 1e4*w^4": 20 * W,
    "(u^2 - 25)^2 < 1e-4": math.sqrt(25.01) - math.sqrt(24.99),
    "abs(u - 6.17) < w": 2 * W,
    "max(0, 1 - ((u - 6.17)/w)^2)": 4 * W / 3,
    "max(0, min(u - 6.17, 6.19 - u))": 1e-4,
    "sin(2*pi*u) > 0.99999": 10 * math.acos(0.99999) / math.pi,
    "mod(u, 1) > 1 - w": 10 * W,
    "floor(10*u) == 61": 0.1,
    "(round(10*u) == 61) + (ceil(3*u) == 17)": 0.1 + 1 / 3,
    "where(6.17 < u < 6.18, sqrt((u - 6.17)*(6.18 - u)), 0)": math.pi * 0.005**2 / 2,
}


def survival(pulse, clock, stiff=False, start=0.0, keep="end"):
    """A pulse that takes one e-fold of a stock, with `u` as the time or as a state."""
    rates = {"N": f"-N*({pulse})/{float(PULSES[pulse])!r}", "age": "1"}
    rates |= {"z": "1e8*(N - z)"} if stiff else {}
    terms = {"u": "age" if clock == "state" else f"t - {start}"}
    model = Model(ModelSpec(equations=rates, terms=terms, parameters={"w": W, "n": 5000}))
    method = Method(Span(start, start + 10), step=10)
    solution = solve(model, method, {"N": 1.0, "age": 0.0, "z": 1.0}, keep)
    assert solution.status[0] == 0 and solution.route[0] == stiff
    return solution.states[0, 0]


@pytest.mark.parametrize("keep", ["end", "grid"])
@pytest.mark.parametrize("clock", ["time", "state"])
@pytest.mark.parametrize("pulse", PULSES)
def test_no_pulse_is_stepped_over(pulse, clock, keep):
    found = survival(pulse, clock, start=1990.0, keep=keep)
    assert found == pytest.approx(np.exp(-1), rel=5e-6)


@pytest.mark.parametrize("pulse", list(PULSES)[1::3])
def test_nor_by_the_stiff_solver(pulse):
    assert survival(pulse, "state", stiff=True) == pytest.approx(np.exp(-1), rel=5e-6)
