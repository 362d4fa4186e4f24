"""The timing of indices in the likelihood fit, and what it says when it cannot be trusted."""

import numpy as np
import pandas as pd
import pytest
from helpers import SHARED_DATA, needs_shared_data

from harvestlab.inference.estimation.optimise import minimise
from harvestlab.inference.estimation.profiles import CUTOFF
from harvestlab.inference.production.assess import Assessment
from harvestlab.inference.production.likelihood import Likelihood
from harvestlab.inference.production.production import Production
from harvestlab.inference.production.state_space import StateSpace

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

RATES = np.concatenate([np.linspace(0.02, 0.35, 15), np.linspace(0.35, 0.08, 15)])


def stock(shocks=0 * RATES):
    """The catches, and the biomass to the year after them, with r = 0.5 and K = 1000."""
    biomass = [1000.0]
    for rate, shock in zip(RATES, shocks, strict=True):
        biomass.append(biomass[-1] * (1.5 - biomass[-1] / 2000 - rate) * np.exp(shock))
    return RATES * biomass[:-1], np.array(biomass)


CATCH, BIOMASS = stock()
AUTUMN = np.append(BIOMASS[:-1] ** 0.25 * BIOMASS[1:] ** 0.75, np.nan)


def noisy(index, sigma, seed=0):
    return index * np.exp(np.random.default_rng(seed).normal(0, sigma, len(index)))


def study(project, indices, data=None, **keys):
    table = pd.DataFrame({"year": range(1990, 2021), "catch": [*CATCH, np.nan], **indices})
    file = project.write("config/data/x.csv", table.to_csv(index=False))
    data = {"file": str(file), "index": [x for x in indices if x != "se"], **(data or {})}
    return {"analyses": {"a": {"kind": "fit", "data": data, "bootstrap": 20, "peels": 0, **keys}}}


def fit(project, *given, **keys):
    project.build(study(project, *given, **keys))
    return project.table("estimates").set_index("quantity")


def test_an_index_sees_its_time_of_year_and_may_run_past_the_catches(project):
    indices = {"january": noisy(BIOMASS, 1e-4), "autumn": noisy(3 * AUTUMN, 1e-4, 1)}
    found = fit(project, indices, {"timing": {"autumn": 0.75}}, peels=2)["value"]
    assert found[["r", "K", "q_autumn"]].tolist() == pytest.approx([0.5, 1000, 3], rel=1e-3)
    assert found["sigma_autumn"] < 2e-4 and abs(found["mohn_rho"]) < 1e-3
    assert found["b_bmsy"] == pytest.approx(BIOMASS[-2] / 500, rel=1e-3)
    assert project.table("draws")["r"].to_numpy() == pytest.approx(0.5, rel=2e-3)
    fitted = project.table("indices").pivot(index="year", columns="index", values="fitted")
    assert fitted.index[-1] == 2020 and project.table("series")["year"].max() == 2019
    np.testing.assert_allclose(fitted[["january", "autumn"]].T, [BIOMASS, 3 * AUTUMN], rtol=1e-3)
    assert "its time of year" in project.notes("finding")


def test_a_peel_keeps_each_index_as_far_ahead_as_it_was():
    indices = np.array([BIOMASS, AUTUMN])
    whole = Likelihood(Production("fox"), CATCH, indices, 0, None, timing=np.array([0, 0.75]))
    assert whole.without_last(2).counts.tolist() == [29, 28]
    assert whole.counts.tolist() == [31, 30]
    model = StateSpace(
        whole.production, CATCH, indices, 0 * indices, whole.timing, ("_a", "_b"), 0, {}, {}
    ).without_last(2)
    assert np.bincount(model.observed[0]).tolist() == [29, 28]
    np.testing.assert_allclose(model.blend(*model.observed).sum(axis=1), 1)


def test_known_errors_are_for_the_bayesian_fit(project):
    indices = {"cpue": BIOMASS, "se": np.full(31, 0.1)}
    assert "`method: bayes`" in project.refusal(study(project, indices, {"errors": {"cpue": "se"}}))


def test_a_short_index_that_fits_too_well_is_flagged(project):
    cpue, survey = noisy(BIOMASS, 0.15), np.full(31, np.nan)
    survey[[5, 15, 25]] = BIOMASS[[5, 15, 25]] * [1, 1.001, 1]
    found = fit(project, {"cpue": cpue, "survey": survey})
    assert not found.loc[["msy", "b_bmsy", "sigma_survey", "aic"], "identified"].any()
    assert found.loc["msy", "caveat"].startswith("too few points in survey")
    assert "leave it out of `index`" in project.notes() and "fits better" not in project.notes()
    assert project.notes("finding").startswith("Not identified")

    assert fit(project, {"cpue": cpue})["identified"].all()
    assert "leave out process error" in project.notes("finding")
    assert "`method: bayes`" in project.notes("finding") and "process" not in project.notes()


def test_a_fixed_msy_is_not_called_unidentified(project):
    keys = {"production": "pella-tomlinson", "parameters": {"r": 0.5, "K": 1000}}
    assert fit(project, {"cpue": noisy(BIOMASS, 0.1)}, **keys).loc["B0", "caveat"] == "fixed"
    keys = {"initial_biomass": "estimated", "parameters": {"r": 0.5, "K": 1000}}
    found = fit(project, {"cpue": noisy(BIOMASS, 0.1)}, **keys)
    assert found.loc["msy", ["identified", "caveat"]].tolist() == [True, "fixed"]
    assert "The MSY is 125. " in project.notes("finding")


def test_pella_tomlinson_does_as_well_as_the_shapes_that_it_contains(monkeypatch):
    # With almost no search of its own, it has only their optima to start from.
    monkeypatch.setattr("harvestlab.inference.production.assess._SHAPE_STARTS", 0)
    likelihood = Likelihood(Production("schaefer"), CATCH, noisy(BIOMASS, 0.1)[None], 0, None)
    assessment = Assessment(likelihood)
    assessment._optima["fox"] = assessment.best
    schaefer, _, general = (row["nll"] for row in assessment.shapes())
    assert general <= schaefer


@needs_shared_data
def test_north_sea_cod_leads_with_what_to_do(project):
    data = {"file": str(SHARED_DATA / "as-published/Cod.NS.Data.csv")}
    entry = {"kind": "fit", "data": data, "initial_biomass": "estimated", "bootstrap": 20}
    project.build({"analyses": {"a": entry | {"peels": 0}}})
    findings = project.notes("finding")
    assert findings.startswith("Not identified") and "`method: bayes`" in findings
    assert not any(map(str.isdigit, findings))
    nll = project.table("shapes").set_index("production")["nll"]
    assert nll["pella-tomlinson"] <= min(nll["schaefer"], nll["fox"]) < -7.93


@pytest.mark.parametrize(("process_sd", "least", "most"), [(0, 88, 100), (0.1, 35, 65)])
def test_process_error_halves_how_often_the_interval_holds_the_msy(process_sd, least, most):
    random, held = np.random.default_rng(0), 0
    for seed in range(100):
        catch, biomass = stock(random.normal(0, process_sd, len(RATES)))
        problem = Likelihood(
            Production("schaefer"), catch, noisy(biomass, 0.15, seed)[None], 0, None
        )

        def to_the_truth(found, fits, problem=problem):
            return 1e3 * np.log(problem.quantities(found)["msy"] / 125) * (fits % 2)

        starts = np.log([[0.5, 0.25, 0.1], [1000, 2500, 6000]]).repeat(2, axis=1)
        free, pulled = minimise(problem, starts, None, to_the_truth, 30).cost.reshape(-1, 2).min(0)
        held += pulled - free < CUTOFF
    assert least <= held <= most
