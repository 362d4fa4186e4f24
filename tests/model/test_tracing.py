import pytest

from harvestlab.model.codegen import calculate, define, lines, source
from harvestlab.model.functions import ON_ARRAYS, ON_FLOATS
from harvestlab.model.tracing import Tape, clip, largest, vector, where


def rule(x, y):
    both = vector([x, 2 * y])
    return where((x > 1) & ~(y == 3), largest(abs(1 - both)) ** 0.25, clip(-x / y, -1, 0.5))


@pytest.mark.parametrize("functions", [ON_FLOATS, ON_ARRAYS])
@pytest.mark.parametrize(
    ("x", "y", "expected"), [(2.0, 8.5, 2), (2.0, 3.0, -2 / 3), (0.5, 0.1, -1)]
)
def test_traced_arithmetic_gives_what_it_reads_as(functions, x, y, expected):
    tape = Tape()
    text = source(tape, ["a", "b"], [rule(tape.input("a"), tape.input("b"))])
    assert define(text, functions)(x, y) == [expected]


def test_nothing_is_computed_twice_or_in_vain():
    tape = Tape()
    x = tape.input("a")
    results = [x * 3 + 1, x * 3 + 2, x / 7]
    text = " ".join(line.text for line in lines(tape, results[:2]))
    assert text.count("*") == 1 and "/" not in text


def test_a_traced_value_cannot_steer_an_if():
    with pytest.raises(TypeError, match="where"):
        max(Tape().input("a"), 1)


def test_the_deepest_expression_is_written_out():
    assert calculate("1 + x*(" * 55 + "1" + ")" * 55, {"x": 1.0}) == 56
