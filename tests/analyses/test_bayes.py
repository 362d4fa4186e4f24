"""The Bayesian assessment, against published fits and a brute-force posterior."""

import numpy as np
import pandas as pd
import pytest
from helpers import SHARED_DATA, needs_shared_data

from harvestlab.analyses.fit import bayes
from harvestlab.inference.sampling import importance

ENDS = ["low", "value", "high"]
RATES = np.concatenate([np.linspace(0.02, 0.42, 14), np.linspace(0.3, 0.08, 11)])
OWN = {"parameters": {"g": 0.2, "K": 5, "q": 0.1, "E": 0}, "equations": {"B": "g*B*(1 - B/K)"}}


@pytest.fixture(autouse=True)
def fewer_draws(monkeypatch, request):
    if "albacore" not in request.node.name:
        monkeypatch.setattr(bayes, "_WANTED", (0, 0))


def study(data, models=None, **keys):
    data = data if isinstance(data, dict) else {"file": str(data)}
    entry = {"kind": "fit", "method": "bayes", "data": data, "peels": 0}
    return {"models": models or {}, "analyses": {"a": entry | keys}}


def fit(project, data, models=None, **keys):
    project.build(study(data, models, **keys))
    return project.table("estimates").set_index("quantity")


def saved(project, **columns):
    table = pd.DataFrame({"year": 1990 + np.arange(len(columns["catch"])), **columns})
    return project.write("config/data/x.csv", table.to_csv(index=False))


def simulated(project, growth=lambda b: 0.5 * b * (1 - b / 1000), unit=1.0, noise=0.04):
    random, biomass = np.random.default_rng(4), [1000.0]
    for rate in RATES[:-1]:
        left = biomass[-1] * (1 - rate) + growth(biomass[-1])
        biomass.append(left * random.lognormal(0, noise))
    index = biomass * random.lognormal(0, noise, len(RATES))
    return saved(project, catch=RATES * biomass * unit, index=index / unit**2)


@needs_shared_data
def test_albacore_as_meyer_and_millar_fitted_it(project):
    priors = {
        "K": {"lognormal": [154.92, 0.5157]},
        "r": {"lognormal": [0.2516, 0.51]},
        "process_sd": {"precision_gamma": [3.785518, 0.010223]},
        "sigma": {"precision_gamma": [1.708603, 0.008614]},
    }
    found = fit(project, SHARED_DATA / "albacore_south_atlantic.csv", priors=priors)
    means = project.table("draws")[["K", "r", "msy"]].mean().tolist()
    assert means == pytest.approx([279.8, 0.293, 19.26], rel=0.03)
    assert means == pytest.approx([274.8, 0.300, 19.41], rel=0.015)
    assert found.loc["msy", ENDS].tolist() == pytest.approx([14.3, 19.57, 23.7], rel=0.015)
    assert found["identified"].all()
    assert not found.loc["msy", "caveat"]


@needs_shared_data
def test_swordfish_as_jabba_fitted_it(project):
    folder = SHARED_DATA / "as-published"
    data = {
        "file": str(folder / "CatchSWO_SA.csv"),
        "index_file": str(folder / "cpueSWO_SA.csv"),
        "error_file": str(folder / "seSWO_SA.csv"),
        "index": ["BRA_LL2", "SPA_LL1", "SPA_LL2", "JPN_LL1", "JPN_LL2", "URU_LL", "SA_LL"],
    }
    priors = {
        "K": {"lognormal": [200000, 0.8326]},
        "r": {"lognormal": [0.42, 0.37]},
        "depletion": {"lognormal": [1, 0.25]},
        "process_sd": {"precision_gamma": [4, 0.01]},
        "q": {"uniform": [0, 1]},  # JABBA's; one flat in ln q gives an MSY that is 5% lower
    }
    fixed = {"p": 0.188, "sigma": 0.2}
    found = fit(
        project, data, production="pella-tomlinson", parameters=fixed, priors=priors, draws=1000
    )
    assert found.loc["msy", "value"] == pytest.approx(14128, rel=0.015)
    assert found.loc["b_bmsy", "value"] == pytest.approx(0.729, abs=0.02)
    assert found["identified"].all()


def test_a_short_series_against_brute_force(project):
    """Paths drawn from the prior and weighted by the data, with each ln q integrated out."""
    catch = np.array([100, 260, 300, 180, 60.0])
    indices = {"CPUE": [2.1, 1.9, 1.1, 0.8, 0.9], "Survey": [50, np.nan, 22, 21, 30]}
    known = np.array([0.1, 0.4, 0.1, 0.3, 0.2])
    random, count = np.random.default_rng(0), 1_000_000
    r, capacity = random.lognormal(np.log(0.4), 0.4, count), random.uniform(500, 2000, count)
    process, sigma = random.gamma(9, 1 / 60, count), 0.15
    share = [random.lognormal(np.log(0.8), 0.2, count) * random.lognormal(0, process)]
    for taken in catch:
        left = share[-1] * (1 + r * (1 - share[-1])) - taken / capacity
        share.append(np.where(left > 0, left, np.nan) * random.lognormal(0, process))
    levels, weights = np.log(share), np.isfinite(share[-1]) * 1.0
    for name, seen, errors in (
        ("CPUE", levels[:-1], known),
        ("Survey", 0.3 * levels[:-1] + 0.7 * levels[1:], 0 * known),
    ):
        kept = np.isfinite(indices[name])
        gaps = np.log(indices[name])[kept, None] - seen[kept]
        precision = 1 / (errors[kept] ** 2 + sigma**2)
        misfit = precision @ (gaps - precision @ gaps / precision.sum()) ** 2
        weights *= np.nan_to_num(np.exp(-0.5 * misfit))

    data = {"file": str(saved(project, catch=catch, **indices, CPUE_se=known))}
    data |= {"errors": {"CPUE": "CPUE_se"}, "timing": {"Survey": 0.7}}
    priors = {
        "r": {"lognormal": [0.4, 0.4]},
        "K": {"uniform": [500, 2000]},
        "depletion": {"lognormal": [0.8, 0.2]},
        "process_sd": {"gamma": [9, 60]},
    }
    found = fit(project, data, priors=priors, parameters={"sigma": sigma})
    expected = {"msy": r * capacity / 4, "b_bmsy": 2 * share[-2], "process_sd": process}
    for name, values in expected.items():
        ends = np.quantile(
            np.nan_to_num(values), [0.025, 0.5, 0.975], weights=weights, method="inverted_cdf"
        )
        assert found.loc[name, ENDS].tolist() == pytest.approx(ends, rel=0.025)
    assert found.loc["sigma_Survey", "caveat"] == "fixed"


def test_units_change_nothing_and_a_seed_repeats(project):
    first = fit(project, simulated(project))
    scaled = fit(project, simulated(project, unit=1e6))
    assert scaled.loc["msy", ENDS].tolist() == pytest.approx(1e6 * first.loc["msy", ENDS], rel=1e-6)
    assert scaled.loc["b_bmsy", "value"] == pytest.approx(first.loc["b_bmsy", "value"], rel=1e-6)
    other = fit(project, simulated(project), seed=1).loc["msy", "value"]
    assert 0 < abs(other / first.loc["msy", "value"] - 1) < 0.01


def test_a_studys_own_schaefer_model_has_the_same_posterior(project):
    data = simulated(project)
    plain = fit(project, data).loc["msy", ENDS].tolist()
    assert plain[0] < 125 < plain[2] < 1.5 * plain[0]
    model = OWN | {"equations": {"B": "g*B*(1 - B/K) - q*E*B"}}
    own = fit(project, data, {"m": model}, model="m")
    assert own.loc["msy", ENDS].tolist() == pytest.approx(plain, rel=0.015)
    assert own.loc["q_index", "value"] == pytest.approx(1, rel=0.2)


@pytest.mark.parametrize(
    "keys", [{"production": "fox"}, {"production": "pella-tomlinson", "dynamics": "continuous"}]
)
def test_other_shapes_recover_a_fox_stock(project, keys):
    found = fit(
        project, simulated(project, lambda b: 0.3 * b * np.log(1000 / b)), draws=500, **keys
    )
    assert found.loc["msy", "low"] < 300 / np.e < found.loc["msy", "high"] < 150
    assert found["identified"].all()


def test_a_known_catchability_sets_the_scale(project):
    found = fit(project, simulated(project), parameters={"q": 1}, peels=2)
    assert found.loc["K", ENDS].tolist() == pytest.approx([1000] * 3, rel=0.12)
    assert project.table("retrospective").groupby("peel")["year"].max().tolist() == [
        2014, 2013, 2012,
    ]  # fmt: skip
    assert abs(found.loc["mohn_rho_b_bmsy", "value"]) < 0.1
    assert project.table("series")["b_bmsy"].iloc[-1] == found.loc["b_bmsy", "value"]
    assert project.table("residuals")[["p_value", "bias_p"]].min(axis=None) > 0.05


def test_data_that_say_nothing_leave_the_answer_to_the_prior(project):
    index = np.random.default_rng(0).lognormal(0, 0.2, 20)
    found = fit(project, saved(project, catch=np.full(20, 100), index=index))
    assert found.loc["msy", "caveat"] == "mostly the prior's"
    assert "Mostly the prior's: MSY" in project.notes()


def test_a_prior_that_the_data_contradict_is_named(project):
    fit(project, simulated(project), priors={"sigma": {"lognormal": [0.6, 0.2]}})
    assert "outside 99% of its prior (lognormal with median 0.6" in project.notes()


def test_a_trend_that_the_model_cannot_make_biases_the_forecasts(project):
    data = saved(project, catch=np.full(25, 1), index=np.exp(0.1 * np.arange(25)))
    fit(project, data, parameters={"r": 1e-5, "K": 1e4, "process_sd": 0.1, "sigma": 0.01})
    # Each year's rise is one process sd, and the first point sets q.
    assert project.table("residuals")["bias"][0] == pytest.approx(1, abs=0.1)
    assert "mostly above what the model foretells" in project.notes()


def test_too_few_effective_draws_identify_nothing(project, monkeypatch):
    monkeypatch.setattr(importance, "_DRAWS_PER_EFFECTIVE", 0.001)
    monkeypatch.setattr(importance, "_MORE_DRAWS", 0)
    monkeypatch.setattr(importance, "_BLOCK", 800)
    found = fit(project, simulated(project))
    assert found.loc["ess", "value"] < 1000
    assert not found["identified"].any()
    assert project.notes("finding").startswith("Not identified: the sampler")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"method": "likelihood", "priors": {"r": {"uniform": [0, 1]}}}, "need `method: bayes`"),
        ({"priors": {"rr": {"uniform": [0, 1]}}}, "`r`"),
        ({"priors": {"r": {"uniform": [0, 1]}}, "parameters": {"r": 1}}, "keep one of the two"),
        ({"priors": {"r": {"lognormal": [1, 0]}}}, "put it under `parameters`"),
        ({"priors": {"K": {"precision_gamma": [1, 1]}}}, "is for `process_sd` and `sigma`"),
        ({"priors": {"K": {"uniform": [-2, -1]}}}, "gives no weight"),
        ({"priors": {"K": {"normal": [10, 1]}}, "bounds": {"K": [500, 900]}}, "gives no weight"),
        ({"parameters": {"process_sd": 0}}, "must be above 0"),
        ({"parameters": {"sigma": 0}}, "only if `errors` gives"),
    ],
)
def test_refusals(project, keys, message):
    assert message in project.refusal(study(simulated(project), **keys))


def test_priors_in_other_units_than_the_catches_are_refused(project):
    with pytest.raises(Exception, match="could have supplied these catches"):
        fit(project, simulated(project), priors={"K": {"uniform": [0.5, 2]}})
