import numpy as np
import pandas as pd
import pytest
from helpers import drawn

X = np.linspace(1, 10, 12)
Y = 3 * X * np.exp(np.random.default_rng(1).normal(0, 0.2, 12))


def study(project, **keys):
    table = pd.DataFrame({"x": X, "w": np.cos(X), "y": Y, "z": -5 - Y})
    project.write("config/data/x.csv", table.to_csv(index=False))
    entry = {
        "kind": "calibration",
        "data": "../data/x.csv",
        "estimate": {"a": [0.1, 50]},
        "given": {"S": "x"},
        "observed": {"y": "a*c*S"},
        "bootstrap": 40,
    }
    model = {"parameters": {"a": 1, "c": 1, "w": 0}, "next": {"S": "S"}}
    return {"models": {"m": model}, "analyses": {"a": entry | keys}}


def test_each_column_has_its_data_curve_band_and_residuals(project):
    project.build(study(project, observed={"y": "a*S", "z": "-5 - a*S"}, errors={"z": "normal"}))
    figure, key = drawn(project, "a-fit")
    assert set(key.entries) == {"Observed", "Fitted", "95% band"}
    for ax, values in zip(figure.axes, (Y, -5 - Y), strict=True):
        assert ax.lines[0].get_ydata() == pytest.approx(values)
        assert ax.get_ylim()[0] < values.min() and values.max() < ax.get_ylim()[1]
    logged, plain = drawn(project, "a-residuals")[0].axes
    slope = project.table("estimates")["value"][0]
    assert logged.lines[-1].get_ydata() == pytest.approx(np.log(Y / (slope * X)))
    assert plain.lines[-1].get_ydata() == pytest.approx(slope * X - Y)


def test_a_band_that_is_not_identified_sets_no_axis(project):
    project.build(study(project, estimate={"a": [0.1, 50], "c": [0.1, 50]}))
    figure, key = drawn(project, "a-fit")
    top = project.table("observations")[["observed", "fitted"]].max().max()
    assert figure.axes[0].get_ylim() == pytest.approx((0, 1.1 * top))
    assert "identified" in key.notes[0]
    figure, key = drawn(project, "a-profiles")
    assert len(figure.axes) == 2 and "Estimate (not identified)" in key.entries


def test_several_givens_are_drawn_as_observed_against_fitted(project):
    written = study(project, given={"S": "x", "w": "w"}, observed={"y": "a*S*exp(w/10)"})
    project.build(written)
    (ax,) = drawn(project, "a-fit")[0].axes
    assert list(ax.lines[0].get_xdata()) == list(project.table("observations")["fitted"])
    assert ax.get_xlim() == ax.get_ylim() and len(drawn(project, "a-residuals")[0].axes) == 2
    wrong = {"f": {"kind": "calibration", "from": "a", "x": "w"}}
    assert "first under `given`" in project.refusal(written | {"figures": wrong})
