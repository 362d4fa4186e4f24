"""The Bayesian assessment where quantities are fixed or zero, or the indices many or old."""

import numpy as np
import pandas as pd
import pytest

from harvestlab.analyses.fit import bayes, checklist
from harvestlab.inference.production.assess import mohn_rho

CATCH, INDEX = [100, 150, 200, 150, 100, 50], [1, 0.9, 0.85, 0.7, 0.65, 0.7]
KNOWN = {"r": 0.4, "K": 1000, "q": 0.001, "sigma": 0.1, "process_sd": 0.1}


@pytest.fixture
def fit(project, monkeypatch):
    monkeypatch.setattr(bayes, "_WANTED", (0, 0))

    def estimates(catch, indices, models=None, **keys):
        table = pd.DataFrame({"catch": catch, **indices}).rename(lambda row: 1990 + row)
        file = project.write("config/data/x.csv", table.to_csv(index_label="year"))
        entry = {"kind": "fit", "method": "bayes", "peels": 0, "draws": 1000}
        entry["data"] = {"file": str(file), "index": list(indices)}
        project.build({"models": models or {}, "analyses": {"a": entry | keys}})
        return project.table("estimates").set_index("quantity")

    return estimates


def test_with_every_parameter_fixed_the_path_is_still_estimated(project, fit):
    found = fit(CATCH, {"cpue": INDEX}, parameters=KNOWN, draws=4000)
    random, left, misfit = np.random.default_rng(0), np.full(200_000, 1000.0), 0
    for catch, index in zip(CATCH, INDEX, strict=True):
        biomass = left * random.lognormal(0, 0.1, len(left))
        misfit += 0.5 * (np.log(0.001 * biomass / index) / 0.1) ** 2
        left = (biomass + 0.4 * biomass * (1 - biomass / 1000) - catch).clip(1e-9)
    exact = np.quantile(
        biomass / 500, [0.025, 0.5, 0.975], weights=np.exp(-misfit), method="inverted_cdf"
    )
    assert found.loc["b_bmsy", ["low", "value", "high"]].tolist() == pytest.approx(exact, rel=0.01)
    assert found.loc["msy", "value"] == pytest.approx(100)
    assert found.loc[["msy", "bmsy", "fmsy"], "caveat"].eq("fixed").all()
    assert found["identified"].all()
    assert "The MSY is 100 (fixed)" in project.notes("finding")


@pytest.mark.parametrize(
    ("parameters", "equation", "keys"),
    [
        ({"r": 0.5, "K": 10, "A": 5}, "r*B*(1 - B/K)*(B - A)/K", {}),
        (
            {"a": 0.3, "b": -0.003},
            "a*B + b*B^2",
            {"capacity": "-a/b", "priors": {"b": {"normal": [-1e-4, 3e-4]}}},
        ),
    ],
)
def test_every_draw_of_an_own_model_has_an_msy(project, fit, parameters, equation, keys):
    models = {"m": {"parameters": parameters, "equations": {"B": equation}}}
    fit(CATCH, {"cpue": INDEX}, models, model="m", **keys)
    draws = project.table("draws")[["msy", "bmsy", "f_fmsy"]]
    assert (draws.gt(0) & np.isfinite(draws)).all(axis=None)
    assert project.table("priors").set_index("quantity").loc["msy", "low"] > 0


def test_a_closed_fishery_can_be_given_advice(project, fit):
    found = fit([*CATCH, 0, 0, 0], {"cpue": [*INDEX, 0.8, 0.8, 0.9]}, peels=2)
    assert found.loc["f_fmsy", ["value", "caveat"]].tolist() == [0, ""]
    verdicts = project.table("checklist").set_index("criterion")["verdict"]
    assert verdicts["Retrospective of F/Fmsy"] == "fixed"
    assert "No index has a value" not in project.notes()


def test_mohns_rho_leaves_out_a_year_with_no_catch():
    peeled = [{"f": np.array(x)} for x in ([1, 2, 0, 1.0], [1, 2, 0.0], [1, 2.2], [1.3])]
    assert mohn_rho(peeled, "f") == pytest.approx(0.2)


def test_a_status_long_after_the_last_index_is_called_a_forecast(project, fit):
    fit(CATCH + [50] * 4, {"cpue": INDEX + [None] * 4})
    assert "No index has a value after 1995, so the status in 1999 is a forecast" in project.notes()


def test_seven_right_indices_fail_no_more_often_than_one():
    chances = np.random.default_rng(0).random((600, 7))
    rows = [checklist._worst("", pd.Series(p, index=list("abcdefg"))) for p in chances]
    failed = np.mean([row["verdict"] == "failed" for row in rows])
    assert failed == pytest.approx(1 - (1 - 0.05 / 7) ** 7, abs=0.02)
    assert rows[0]["limit"] == "at least 0.0071"
    assert checklist._worst("", pd.Series({"a": 0.04, "short": np.nan}))["verdict"] == "failed"


@pytest.mark.parametrize("others", [0, 2])
def test_the_warning_of_runs_agrees_with_the_checklist(project, fit, others):
    """Two runs in eight points have a p of 2/70, which is under 0.05 but over a third of it."""
    known = KNOWN | {"process_sd": 0.001}
    indices = {"a": np.repeat([1.05, 0.95], 4)}
    indices |= {name: np.tile([1.05, 0.95], 4) for name in "bc"[:others]}
    fit([0.01] * 8, indices, parameters=known)
    row = project.table("checklist").set_index("criterion").loc["Residuals: no autocorrelation"]
    assert row["value"] == pytest.approx(2 / 70)
    assert (row["verdict"] == "failed") == ("come in long runs" in project.notes()) == (not others)
