"""The figures of an `optimal`, and a risk that follows one of its fitted draws."""

import numpy as np
import pytest
from helpers import drawn
from pytest import approx

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MODEL = {
    "parameters": {"h": 0.3, "g": 2},
    "terms": {"S": "(1 - h)*X", "R": "g*S/(1 + S/100)"},
    "next": {"X": "R"},
}
BEST = {"kind": "optimal", "control": "h", "range": [0, 1], "benefit": "h*X", "discount": 0.05}
BEST |= {"region": {"X": [0, 150]}}


def escapement(growth):
    return 100 * (np.sqrt(growth / 1.05) - 1)


def build(project, model=MODEL, **keys):
    project.build({"models": {"m": model}, "analyses": {"a": BEST | keys}})


def curves(ax):
    return [line.get_xydata().T for line in ax.lines if len(line.get_xdata()) > 50]


def marks(ax):
    return np.array([line.get_xydata()[0] for line in ax.lines if len(line.get_xdata()) == 1])


def test_swept_starts_share_one_curve_with_its_steady_state(project):
    build(project, initial={"X": [20, 100]})
    (ax,) = drawn(project, "a-policy")[0].axes
    ((stock, control),) = curves(ax)
    left = escapement(2)
    assert stock * control == approx((stock - left).clip(0), abs=0.02)
    steady = 2 * left / (1 + left / 100)
    assert marks(ax)[-1] == approx([steady, 1 - left / steady], rel=1e-3)
    assert len(drawn(project, "a-path")[0].axes) == 2


def test_with_an_end_each_case_has_a_heatmap_over_time(project):
    cases = {"Poor": {"parameters": {"g": 1.5}}, "Rich": {}}
    build(project, time={"end": 3}, cases=cases, initial={"X": 100})
    for ax, growth in zip(drawn(project, "a-policy")[0].axes, (1.5, 2), strict=True):
        cells = ax.collections[0].get_array()
        assert cells[-1].tolist() == approx([1 - escapement(growth) / 150] * 2 + [1], abs=1e-3)


def test_two_states_with_an_end_show_the_first_time(project):
    model = MODEL | {"next": {"X": "R", "W": "W/2"}}
    build(project, model, time={"end": 2}, region={"X": [0, 150], "W": [0, 1]})
    figure, key = drawn(project, "a-policy")
    cells = figure.axes[0].collections[0].get_array()
    assert cells[:, -1].tolist() == approx([1 - escapement(2) / 150] * len(cells), abs=0.01)
    assert "shown at 0" in key.notes[0]


def test_a_plunge_of_the_value_does_not_set_the_axis(project):
    build(project, benefit="-1/(h*X)", time={"end": 2})
    figure, key = drawn(project, "a-worth")
    assert figure.axes[0].collections[0].get_clim()[0] > -3  # about -4/X at 2% of the region
    assert "falls below the scale" in key.notes[0]


def test_draws_make_a_band_and_a_risk_follows_the_most_central(project):
    stocks = np.linspace(10, 200, 12)
    recruits = 2 * stocks / (1 + stocks / 100) * np.exp(0.2 * np.sin(stocks))
    rows = [f"{x},{y}" for x, y in zip(stocks, recruits, strict=True)]
    project.write("config/studies/counts.csv", "\n".join(["spawners,recruits", *rows]))
    curve = {"kind": "calibration", "data": "counts.csv", "estimate": {"g": [1, 5]}, "bootstrap": 3}
    curve |= {"parameters": {"h": 0}, "given": {"X": "spawners"}, "observed": {"recruits": "R"}}
    risk = {"kind": "risk", "initial": {"X": 100}, "time": {"end": 1}, "threshold": {"X": 1}}
    risk |= {"yield": "h*X", "rule": {"optimal": "a"}, "replicates": 2}
    best = BEST | {"fitted": {"from": "curve", "draws": 3}}
    project.build({"models": {"m": MODEL}, "analyses": {"curve": curve, "a": best, "r": risk}})
    left = escapement(project.table("runs")["g"].median())
    figure, key = drawn(project, "a-policy")
    ((stock, control),) = curves(figure.axes[0])
    assert stock[-1] * (1 - control[-1]) == approx(left, rel=1e-3)
    assert "95% of the draws" in key.handles
    assert project.table("risk", "r")["mean_yield"][0] == approx(100 - left, rel=1e-3)
