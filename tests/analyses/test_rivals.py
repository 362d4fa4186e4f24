"""Calibrations of the same observations, compared by AIC."""

import numpy as np
import pandas as pd
from pytest import approx
from scipy import stats

X = np.arange(1.0, 13)
Y = 2 * X**1.5 * np.exp(np.random.default_rng(1).normal(0, 0.1, 12))
LINE = {"estimate": {"a": [0.1, 50]}, "parameters": {"b": 1}}


def study(project, y=Y, **entries):
    project.write("config/data/x.csv", pd.DataFrame({"x": X, "y": y}).to_csv(index=False))
    model = {"parameters": {"a": 1, "b": 1.5, "c": 1}, "next": {"S": "S"}}
    shared = {
        "kind": "calibration",
        "data": "../data/x.csv",
        "estimate": {"a": [0.1, 50], "b": [0.1, 5]},
        "given": {"S": "x"},
        "observed": {"y": "a*c*S^b"},
        "bootstrap": 0,
    }
    return {"models": {"m": model}, "analyses": {k: shared | x for k, x in entries.items()}}


def compared(project, entry="rivals"):
    return project.table("aic", entry).set_index("entry")


def test_rivals_are_ranked_quoted_and_refitted_one_at_a_time(project):
    gap = {"from": "rivals", "where": {"entry": "line"}, "value": "delta_aic"}
    known = {"estimate": {"a": [0.1, 50]}}
    project.build(study(project, line=LINE, power={}, known=known) | {"values": {"gap": gap}})
    spreads = [np.log(Y / X).std(), np.log(Y / X ** np.polyfit(np.log(X), np.log(Y), 1)[0]).std()]
    aic = 12 * np.log(2 * np.pi * np.e * np.square(spreads)) + [4, 6]
    rows = compared(project)
    assert list(rows.index) == ["known", "power", "line"] and list(rows.parameters) == [2, 3, 2]
    assert list(rows.aic[["line", "power"]]) == approx(aic)
    values = pd.read_parquet(project.folder / "results/s/values.parquet")
    assert values["value"][0] == approx(aic[0] - rows.aic["known"]) and not values["caveat"][0]
    said = project.notes("finding", "rivals")
    assert "not separate known, the lowest, from power" in said and "known over line" in said
    project.edit('"b": 1}', '"b": 2}')
    assert {"s/line", "s/rivals"} == {x for x in project.build() if x.startswith("s/")}


def test_unlike_errors_are_put_on_the_scale_of_the_values(project):
    project.build(study(project, logged=LINE, plain=LINE | {"errors": "normal"}))
    ratios, slope = np.log(Y / X), X @ Y / (X @ X)
    logged = stats.lognorm.logpdf(Y, ratios.std(), scale=X * np.exp(ratios.mean()))
    plain = stats.norm.logpdf(Y, slope * X, np.sqrt(np.mean((Y - slope * X) ** 2)))
    assert dict(compared(project).nll) == approx({"logged": -logged.sum(), "plain": -plain.sum()})
    assert "scale of the values" in project.notes("finding", "rivals")


def test_other_rows_are_not_compared_even_if_they_hold_the_same_numbers(project):
    halves = {"early": LINE | {"exclude": "x > 6"}, "late": LINE | {"exclude": "x <= 6"}}
    project.build(study(project, np.tile(Y[:6], 2), **halves))
    assert compared(project).empty
    assert "early, late do not all fit the same rows" in project.notes("finding", "rivals")


def test_a_copy_of_the_file_is_compared_and_a_doubt_travels(project):
    tangled = {"data": "../data/copy.csv", "estimate": {"a": [0.1, 50], "c": [0.1, 50]}}
    project.write("config/data/copy.csv", pd.DataFrame({"y": Y, "x": X})[::-1].to_csv(index=False))
    best = {"from": "rivals_", "value": "aic", "take": "min"}
    project.build(study(project, rivals=LINE, tangled=tangled) | {"values": {"best": best}})
    assert dict(compared(project, "rivals_").identified) == {"rivals": True, "tangled": False}
    values = pd.read_parquet(project.folder / "results/s/values.parquet")
    assert "tangled not identified" in values["caveat"][0]


def test_estimates_taken_from_a_fit_of_the_same_data_count_as_parameters(project):
    staged = {"fitted": "power", "estimate": {"a": [0.1, 50]}}
    project.build(study(project, power={}, staged=staged))
    assert list(compared(project).parameters) == [3, 3]
    assert compared(project).delta_aic.max() == approx(0, abs=1e-6)


def test_a_faulty_rival_is_the_only_fault_named(project):
    written = study(project, line=LINE, power={"given": {"S": "z"}})
    refusal = project.refusal(written | {"tables": {"t": {"from": "rivals"}}})
    assert "`z`" in refusal and "rivals" not in refusal
