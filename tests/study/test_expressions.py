import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harvestlab.model.codegen import calculate
from harvestlab.study.expressions import constant, names, parse


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2^3^2", 512), ("-2^2", -4), ("2*3^2", 18), ("2^-1", 0.5), ("2**3", 8), ("1 + 2^2*3", 13),
        ("12_600_000", 12.6e6), ("1e-9", 1e-9), ("007", 7), (".5 + 5.", 5.5), ("1/3", 1/3),
        ("1 < 2 < 3", 1), ("3 > 2 > 2", 0), ("not 1 > 2 and 1", 1), ("0 or 2", 1),
        ("min(3, 1, 2) + max(1, 2)", 3), ("mod(-1, 3)", 2), ("where(1 > 2, 5, 7)", 7),
        ("erf(0) + cos(pi)", -1), ("−2 × 3 ÷ 4", -1.5), ("3²", 9), ("10⁻²", 0.01), ("2 ≤ 2", 1),
    ],
)  # fmt: skip
def test_values(text, value):
    assert constant(parse(text)) == pytest.approx(value)


def test_every_other_identifier_is_the_users():
    text = "lambda - beta*S*I/N - q*E*S + yield + NO + α + gamma + None + if + e"
    expected = [
        "lambda",
        "beta",
        "S",
        "I",
        "N",
        "q",
        "E",
        "yield",
        "NO",
        "α",
        "gamma",
        "None",
        "if",
        "e",
    ]
    assert list(names(parse(text))) == expected


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("2x", "missing `*`"),
        ("r(1 - N)", "to multiply"),
        ("ln(x)", "`log`"),
        ("a % b", "mod"),
        ("exp(1, 2)", "takes 1"),
        ("(1 + x", "unbalanced"),
        ("1,5", "comma"),
        ("exp + 1", "function"),
        ("9^9^9^9", "finite"),
        ("1/0", "finite"),
        ("1e999", "finite"),
        ("x^1e6", "exponent"),
        ("(" * 300 + "x" + ")" * 300, "nested"),
        ("+".join("x" * 3000), "nested"),
        ("__import__('os')", "not allowed"),
        ("x.real", "not allowed"),
        ("x if y else z", "cannot read"),
        ("exp(*x)", "cannot read"),
        ("", "empty"),
        ("(1 + x)(2)", "missing `*`"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, remedy):
    with pytest.raises(ValueError) as caught:
        parse(text)
    assert remedy in str(caught.value)


EXPRESSIONS = st.recursive(
    st.sampled_from(["x", "y", "2", "0.5"]),
    lambda inner: st.one_of(
        st.builds(
            "({} {} {})".format, inner, st.sampled_from(["+", "-", "*", "<", "and", "or"]), inner
        ),
        st.builds("{}({})".format, st.sampled_from(["-", "sin", "tanh", "abs", "erf"]), inner),
        st.builds("({})^{}".format, inner, st.sampled_from("2345")),
        st.builds("where(not {}, {}, {})".format, inner, inner, inner),
    ),
    max_leaves=8,
)


@given(EXPRESSIONS)
def test_generated_code_agrees_with_direct_evaluation(text):
    direct = constant(parse(text.replace("x", "(0.7)").replace("y", "(-1.3)")))
    assert math.isclose(calculate(text, {"x": np.float64(0.7), "y": -1.3}), direct, rel_tol=1e-9)


@pytest.mark.parametrize(
    ("x", "expected"), [(2.5, [2, 3, 3]), (-2.5, [-3, -2, -2]), (2.2, [2, 3, 2]), (4, [4, 4, 4])]
)
def test_roundings_are_known_by_their_call_and_not_reserved(x, expected):
    functions = ("floor", "ceil", "round")
    assert [calculate(f"{f}({f})", {f: x}) for f in functions] == expected
    assert [constant(parse(f"{f}({x})")) for f in functions] == expected
