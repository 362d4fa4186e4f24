import numpy as np
import pytest

from harvestlab.analyses.common.derivation import derive
from harvestlab.study.models import ModelSpec

RICKER = {"N": "N*exp(r*(1 - N))"}
DELAYED = {"x": "r*x*(1 - y)", "y": "x"}


def analyse(project, steps, parameters=None, sweep=None, page=False, **entry):
    entry = {"kind": "equilibria", "parameters": sweep or {}} | entry
    model = {"next": steps, "parameters": parameters or {}}
    project.build({"models": {"m": model}, "analyses": {"a": entry}}, page=page)
    return project


def test_ricker_is_judged_by_its_multiplier(project):
    rates = [0.5, 1, 1.9, 2, 2.3]
    analyse(project, RICKER, {"r": 1}, {"r": rates}, region={"N": [0, 3]})
    rows = project.table("equilibria").query("N > 0")
    assert rows["eig1_re"].tolist() == pytest.approx([1 - r for r in rates], abs=1e-12)
    assert rows["eig1_re"].tolist()[1::2] == [0, -1]
    assert rows["stability"].tolist() == [*["stable"] * 4, "unstable"]
    assert rows["kind"].tolist() == ["node", "node", "node", "degenerate", "node"]
    assert project.table("jacobians").query("N > 0")["by_N"].iloc[-1] == pytest.approx(-1.3)
    assert not project.notes()
    assert project.notes("finding").count("long_run") == 1


@pytest.mark.parametrize(
    ("step", "stability"),
    [
        ("-x + x^3", "stable"),
        ("-x - x^3", "unstable"),
        ("-x + x^2", "stable"),
        ("x + x^2", "semi-stable"),
        ("x - x^3", "stable"),
        ("max(-3*x, -0.2*x)", "stable"),
        ("max(-3*x, -0.5*x)", "unstable"),
        ("max(-3*x, 0.5*x)", "stable"),
        ("min(2*x, -0.5*x)", "unstable"),
    ],
)
def test_critical_multipliers_and_corners(project, step, stability):
    analyse(project, {"x": step}, region={"x": [-0.5, 0.5]})
    assert project.table("equilibria")["stability"].tolist() == [stability]


def test_a_pair_of_multipliers_crosses_the_unit_circle(project):
    region = {"x": [0, 1], "y": [0, 1]}
    analyse(project, DELAYED, {"r": 1}, {"r": [1.9, 2, 2.1]}, region=region)
    rows = project.table("equilibria")
    inner = rows.query("x > 0")
    assert inner["stability"].tolist() == ["stable", "stable", "unstable"]
    assert np.hypot(inner["eig1_re"], inner["eig1_im"]).tolist() == pytest.approx(
        np.sqrt([0.9, 1, 1.1])
    )
    assert set(inner["kind"]) == {"spiral"}
    assert set(rows.query("x == 0")["kind"]) == {"saddle"}


def test_multipliers_come_largest_modulus_first_and_zeros_stay_zero(project):
    steps = {"a0": "10", **{f"a{i}": f"0.8*a{i - 1}" for i in range(1, 8)}, "b": "1 - 0.9*b"}
    analyse(project, steps, region={state: [0, 20] for state in steps})
    (row,) = project.table("equilibria").to_dict("records")
    assert (row["stability"], row["kind"]) == ("stable", "node")
    assert [row[f"eig{i}_re"] for i in range(1, 10)] == [pytest.approx(-0.9), *[0] * 8]


@pytest.mark.parametrize("sign", [1, -1])
def test_manifolds_are_those_of_the_map(project, sign):
    # In u = x - y^2 and y the map is linear, so the manifolds are y = 0 and x = y^2.
    steps = {"x": "a*(x - y^2) + (b*y)^2", "y": "b*y"}
    region = {"x": [-1, 1], "y": [-1, 1]}
    for a, b, curved in ((0.5, 2, "unstable"), (2, 0.5, "stable")):
        analyse(project, steps, {"a": a, "b": sign * b}, kind="phase_plane", region=region)
        lines = project.table("manifolds")
        own = lines[lines["manifold"] == curved]
        assert own["x"].to_numpy() == pytest.approx(own["y"].to_numpy() ** 2, abs=1e-7)
        assert own["y"].min() < -1 < 1 < own["y"].max()
        assert lines["piece_id"].nunique() == 4


def test_the_derivation_is_that_of_the_map(project):
    found = derive(ModelSpec(equations={"x": "r*x*(1 - x)"}, parameters={"r": 1}, discrete=True))
    slopes = {each["values"]["x"]: each["jacobian"] for each in found["equilibria"]}
    assert slopes == {"0": [["r"]], "(r - 1)/r": [["2 - r"]]}
    ricker = derive(ModelSpec(equations=RICKER, parameters={"r": 1}, discrete=True))["equilibria"]
    assert [(x["values"], x["jacobian"]) for x in ricker][1] == ({"N": "1"}, [["1 - r"]])
    fished = {"equations": {"N": "(1 - h)*N*exp(r - N)"}, "parameters": {"r": 1, "h": 0}}
    living = derive(ModelSpec(**fished, discrete=True))["equilibria"][1]
    assert (living["values"], living["positive"]) == ({"N": "r + log(1 - h)"}, ["1 - h"])
    analyse(project, RICKER, {"r": 1.5}, page=True, region={"N": [0, 3]})
    assert "between −1 and 1" in project.page
    assert "Multiplier" in project.page
    assert "negative real part" not in project.page
