import numpy as np
import pytest
import sympy

from harvestlab.dynamics.equilibria.field import Field
from harvestlab.model.model import Model
from harvestlab.model.symbolic import exact
from harvestlab.study.models import ModelSpec


@pytest.mark.parametrize(
    "rate",
    [
        "x^a*exp(-x)/sqrt(x)",
        "abs(x - 2)*min(x, a)*max(x^2, 1)",
        "where(0 < x < 1 or not a, erf(x), x)",
        "mod(3*x, a)*tanh(x) + (x > 0.1)*log(x)*sin(x)*cos(pi*x)",
    ],
)
def test_derivatives_match_differences(rate):
    model = Model(ModelSpec(equations={"x": rate}, parameters={"a": 1.7}))
    x = np.array([0.3, 1.3, 2.4])
    values, slopes = Field(model).linearise(x[None])
    difference = (model.rates({"x": x + 1e-6}) - model.rates({"x": x - 1e-6})) / 2e-6
    assert values == pytest.approx(model.rates({"x": x}))
    assert slopes[0] == pytest.approx(difference, rel=1e-6)


def test_floats_become_the_fractions_that_were_meant():
    assert [exact(x) for x in (0.1, 1 / 3, 1e-9)] == [sympy.Rational(1, n) for n in (10, 3, 10**9)]
