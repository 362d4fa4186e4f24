import numpy as np
import pytest
from scipy.optimize import fsolve

from harvestlab.analyses.common.derivation import derive, in_symbols
from harvestlab.model.model import Model
from harvestlab.study.expressions import NAME, RESERVED
from harvestlab.study.models import ModelSpec

HOLLING = {"N": "r*N*(1 - N/K) - a*N*P/(1 + a*h*N)", "P": "e*a*N*P/(1 + a*h*N) - m*P"}
GROWTH = ["r*X*(1 - X/K)", "r*X*(X/T - 1)*(1 - X/K)", "r*X", "s - m*X", "r*X/(1 + b*X) - m*X"]
MEETINGS = ["a*x*y", "a*x*y/(h + x)", "a*x*y/(x + y)", "a*(x - y)"]


def spec_of(equations, **keys):
    used = {name for text in equations.values() for name in NAME.findall(text)}
    parameters = dict.fromkeys(sorted(used - {*equations, *RESERVED, *keys.get("terms", ())}), 1)
    return ModelSpec(equations=equations, parameters=parameters, **keys)


def generated(seed):
    random = np.random.default_rng(seed)
    meeting, harvest = random.choice(MEETINGS), random.choice(["0", "H", "F*x"])
    first, second = random.choice(GROWTH).replace("X", "x"), random.choice(["d*y", "d*y + c*y^2"])
    return {"x": f"{first} - {meeting} - {harvest}", "y": f"e*{meeting} - ({second})"}


def point_of(model, equilibrium, parameters):
    """None if it has no formula, or does not exist for these parameters."""
    known = dict(parameters)
    if (
        equilibrium["equations"]
        or (model.evaluate(["1", *equilibrium["positive"]], known) <= 0).any()
    ):
        return None
    for state, formula in reversed(equilibrium["values"].items()):
        known[state] = model.evaluate([formula], known)[0]
    return known


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ({"N": "r*N*(1 - N/K) - q*E*N"}, [{"N": "0"}, {"N": "K*(r - E*q)/r"}]),
        ({"N": "r*N*log(K/N) - F*N"}, [{"N": "K*exp(-F/r)"}]),
        ({"N": "a*N*exp(-b*N) - m*N"}, [{"N": "0"}, {"N": "log(a/m)/b"}]),
        ({"N": "N^2 + 1"}, []),
        ({"N": "s"}, []),
        (
            {"x": "a*x - b*x*y", "y": "d*x*y - c*y"},
            [{"x": "0", "y": "0"}, {"x": "c/d", "y": "a/b"}],
        ),
    ],
)
def test_textbook_equilibria(equations, expected):
    assert [x["values"] for x in derive(spec_of(equations))["equilibria"]] == expected


def test_a_state_that_is_zero_is_written_so():
    found = derive(spec_of({"x": "x*(y - x - 1) - C", "y": "y*(4 - mu*y - 8*x)"}))["equilibria"]
    assert [x["values"]["y"] == "0" for x in found] == [True, True, False, False]


def test_a_cubic_is_left_as_an_equation_in_falling_powers():
    zero, others = derive(spec_of({"y": "r*y*(1 - y/L) - p*y^2/(q + y^2)"}))["equilibria"]
    assert zero["jacobian"] == [["r"]]
    assert others["equations"] == ["r*y^3 - L*r*y^2 + y*(L*p + q*r) - L*q*r"]


@pytest.mark.parametrize("equations", [HOLLING, *map(generated, range(12))])
def test_formulas_agree_with_numbers(equations):
    model, random = Model(spec_of(equations)), np.random.default_rng(1)
    found = derive(model.spec)
    parameters = {name: random.uniform(0.3, 1.5) for name in model.parameters} | {"H": 0.01}

    def rates(point):
        return model.evaluate(
            model.equations, parameters | dict(zip(model.states, point, strict=True))
        )

    def check_jacobian(rows, known):
        point = np.array([known[state] for state in model.states])
        slopes = [(rates(point + step) - rates(point - step)) / 2e-6 for step in 1e-6 * np.eye(2)]
        values = [model.evaluate(row, known) for row in rows]
        assert np.transpose(values) == pytest.approx(np.array(slopes), rel=1e-5, abs=1e-6)

    check_jacobian(found["jacobian"], parameters | dict(zip(model.states, (0.7, 1.3), strict=True)))
    for equilibrium in found["equilibria"] or ():
        if known := point_of(model, equilibrium, parameters):
            assert rates([known[x] for x in model.states]) == pytest.approx(0, abs=1e-9)
            if equilibrium["jacobian"]:
                check_jacobian(equilibrium["jacobian"], known)

    for start in random.uniform(0, 2, (10 * (found["equilibria"] is not None), 2)):
        root = fsolve(rates, start, full_output=True, xtol=1e-13)[0]
        if abs(rates(root)).max() < 1e-12 and abs(root).max() > 1e-6:  # zero can be a pole
            known = parameters | dict(zip(model.states, root, strict=True))
            misses = [
                [*x["equations"], *(f"{state} - ({text})" for state, text in x["values"].items())]
                for x in found["equilibria"]
            ]
            assert min(abs(model.evaluate(texts, known)).max() for texts in misses) < 1e-6


def test_only_small_smooth_models_without_time_are_derived():
    assert in_symbols(spec_of({"N": "N - g"}, terms={"g": "k*N^2", "unused": "min(N, 1)"}))
    for rate in ("N - min(N, 1)", "N*sin(t)", "1 - N^40"):
        assert in_symbols(spec_of({"N": rate})) is None
    assert in_symbols(spec_of(dict.fromkeys("wxyz", "1"))) is None
    assert in_symbols(spec_of({"N": "-N"}, derive=False)) is None


def test_the_report_shows_the_formulas_and_a_new_value_derives_nothing(project):
    model = {"parameters": {"r": 2, "K": 9}, "equations": {"N": "r*N*(1 - N/K)"}}
    project.build({"models": {"m": model}}, page=True)
    derived = project.page.partition('class="derived"')[2].partition("</ol>")[0]
    assert derived.count("<li>") == 2 and "<mi>N</mi><mo>=</mo><mi>K</mi>" in derived
    project.edit('"r": 2', '"r": 3')
    assert project.build(page=True) == [".report"]
    project.edit('"parameters"', '"derive": false, "parameters"')
    project.build(page=True)
    assert 'class="derived"' not in project.page
