import math

import numpy as np
import pytest

from harvestlab.model.codegen import Tracer, define, source
from harvestlab.model.derivatives import derivatives
from harvestlab.model.tracing import Tape
from harvestlab.study.expressions import parse


@pytest.mark.parametrize(
    ("expression", "x", "y", "expected"),
    [
        ("sqrt(x)*x", 0, 0, [0, 0]),
        ("sqrt(x)", 0, 0, [math.inf, 0]),
        ("x*(1 - x^y)", 0, 0.3, [1, 0]),
        ("x^y", 0, 0, [0, -math.inf]),
        ("x^y", 2, 3, [12, 8 * math.log(2)]),
        ("x^0.7*y^0.4", 1, 0, [0, math.inf]),
        ("sqrt(max(0, x - 5)) + y", 1, 0, [0, 1]),
        ("(1 - x)*sqrt(1 - x)", 1, 0, [0, 0]),
        ("min(3, x*y, max(abs(x - 4), 1))", 2, 5, [-1, 0]),
        ("where(where(x > 1, y, 0) > 2, x*y, log(-x))", 2, 5, [5, 2]),
        ("floor(x)*x + ceil(y)*y + round(x*y) + mod(x, y)", 2.5, 1.2, [3, 0]),
    ],
)
def test_slopes_at_zero_and_among_corners(expression, x, y, expected):
    tape = Tape()
    result = Tracer({"x": tape.input("a"), "y": tape.input("b")}, {}).value(parse(expression))
    slopes = [derivatives(tape, [result], {name: 1.0})[0] for name in "ab"]
    with np.errstate(all="ignore"):
        found = define(source(tape, "ab", slopes))(np.float64(x), np.float64(y))
    assert [*map(float, found)] == pytest.approx(expected)
