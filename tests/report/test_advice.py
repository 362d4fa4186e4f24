"""A fit's advice and checklist, and the panel that shows them."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import Project

from harvestlab.inference.sampling import importance
from harvestlab.results.chances import chance

RATES = np.concatenate([np.linspace(0.02, 0.42, 14), np.linspace(0.3, 0.08, 11)])
FIT = {"kind": "fit", "data": {"file": "d.csv", "unit": "t"}, "bootstrap": 40, "peels": 1}
NO_DEFAULTS = {"figures": {"f": {"kind": "kobe", "from": "a"}}}


def with_stock(project):
    """MSY 125 and Bmsy 500; it ends well above Bmsy, and lightly fished."""
    biomass = [1000.0]
    for rate in RATES[:-1]:
        biomass.append(biomass[-1] * (1 - rate + 0.5 * (1 - biomass[-1] / 1000)))
    years, index = 1990 + np.arange(25), biomass * np.random.default_rng(1).lognormal(0, 0.04, 25)
    for name, columns in (
        ("d", {"catch": RATES * biomass, "index": index}),
        ("true", {"b_bmsy": np.divide(biomass, 500)}),
    ):
        table = pd.DataFrame({"year": years, **columns})
        project.write(f"config/studies/{name}.csv", table.to_csv(index=False))
    return project


def words(page, pattern):
    return [" ".join(re.sub("<.*?>", " ", x).split()) for x in re.findall(pattern, page, re.S)]


def panels(project):
    return words(project.page, r'<section class="advice.*?</section>')


def verdicts(project, entry="a"):
    return project.table("checklist", entry).set_index("criterion")["verdict"]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    project = with_stock(Project(tmp_path_factory.mktemp("advice")))
    bayes = FIT | {"method": "bayes", "truth": "true.csv"}
    sections = [{"title": "Own", "show": ["f"]}]
    figures = {"f": {"kind": "status", "from": "a"}}
    project.build({"analyses": {"a": bayes}, "figures": figures, "sections": sections}, page=True)
    return project


def test_the_advice_follows_from_the_draws(built):
    advice, draws = built.table("advice").set_index("quantity"), built.table("draws")
    assert (draws["next_biomass"] > draws["bmsy"] / 2).all()  # so the rule fishes at Fmsy
    allowed = draws["fmsy"] * draws["next_biomass"]
    catch = advice.loc["advised_catch"]
    assert catch["value"] == pytest.approx(allowed.quantile(0.35))
    assert (catch["year"], catch["unit"], catch["usable"]) == (2015, "t per year", True)
    assert advice.loc["below_bmsy", "value"] == pytest.approx(
        (draws["b_bmsy"] < 1).mean(), abs=2e-4
    )
    assert 0 < advice.loc["below_half_bmsy", "value"] < advice.loc["below_half_bmsy", "high"] < 0.01
    assert advice.loc["msy", "low"] < 125 < advice.loc["msy", "high"]


def test_a_fixed_shape_is_not_called_passed(built):
    found = verdicts(built)
    assert found.pop("Bmsy/K") == "fixed" and set(found) == {"passed"}


def test_the_panel_precedes_the_figures_and_the_card_leads_with_it(built):
    (panel,), article = panels(built), built.page.partition("<article")[2]
    lead = "In 2014 the stock was above Bmsy, and was fished below Fmsy. The advised catch for 2015"
    assert lead in panel and "under 1%" in panel and "8 passed, 1 fixed" in panel
    assert article.index('class="advice') < article.index("<figure")
    assert words(built.page, r'<ol class="gallery".*?</ol>')[0].startswith(lead)


def test_the_truth_is_drawn_beside_the_estimate(built):
    assert built.table("truth")["b_bmsy"][0] == 2
    assert ">Truth<" in (built.folder / "results/s/figures/f.svg").read_text()


def test_an_unmade_check_withholds_the_catch_and_hidden_fits_have_no_panel(project):
    fits = {"a": FIT | {"peels": 0}, "b": FIT | {"bootstrap": 0, "peels": 0, "show": False}}
    values = {"v": {"from": "a.advice", "where": {"quantity": "advised_catch"}, "value": "value"}}
    study = {"analyses": fits, "values": values, "answer": "{{ v }}"}
    with_stock(project).build(study | NO_DEFAULTS, page=True)
    assert "<mark>(not to be used)</mark>" in project.page
    found, (panel,) = verdicts(project), panels(project)
    assert found["Retrospective of B/Bmsy"] == "not checked"
    assert found["Residuals: no bias"] == "fixed"
    assert "not to be used, since 2 checks could not be made" in panel
    assert "under 9%" in panel  # none of 40 draws: Wilson's upper end is 8.8%
    assert project.table("advice")["usable"].tolist() == [True] * 6 + [False]
    assert project.table("advice", "b")["value"].notna().tolist() == [True] * 3 + [False] * 4


def test_what_is_not_identified_leads_and_shows_no_number(project):
    rows = "".join(f"{2000 + i},{10 + i},{5 + i % 2 / 9}\n" for i in range(7))
    project.write("config/studies/d.csv", "year,catch,cpue\n" + rows)
    project.build({"analyses": {"a": FIT | {"bootstrap": 0}}, **NO_DEFAULTS}, page=True)
    (panel,), advice = panels(project), project.table("advice").set_index("quantity")
    assert panel.startswith("Advice Not identified") and "method: bayes" in panel
    assert advice.loc[["msy", "advised_catch"], "value"].isna().all()
    assert verdicts(project)["Residuals: no autocorrelation"] == "not checked"  # it cannot fail
    assert "The MSY is" not in project.page.partition("<article")[0]


def test_an_answer_that_the_index_did_not_shape_is_called_the_priors(project):
    rows = "".join(f"{2000 + i},1,{5 + i % 2 * 4}\n" for i in range(8))
    project.write("config/studies/d.csv", "year,catch,cpue\n" + rows)
    project.build({"analyses": {"a": FIT | {"method": "bayes", "peels": 0}}})
    assert re.search("Mostly the prior's.*MSY", project.notes("headline"))
    assert project.table("advice")["caveat"].iloc[-1] == "not to be used; mostly the prior's"


def test_a_sampler_that_failed_gives_no_number(project, monkeypatch):
    monkeypatch.setattr(importance.Sample, "sound", False)
    fit = FIT | {"method": "bayes", "peels": 0, "data": {"file": "d.csv", "years": [1990, 1997]}}
    with_stock(project).build({"analyses": {"a": fit}})
    assert project.notes("headline").startswith("Not identified: the sampler")
    assert project.table("advice")["value"].isna().all()


@pytest.mark.parametrize(
    ("keys", "kind", "said"),
    [
        ({"method": "bayes"}, "profile", "has no profile; write `kind: prior`"),
        ({}, "prior", "only a fit with `method: bayes` has priors"),
        ({"truth": "d.csv"}, "kobe", "d.csv has no `biomass`, `b_bmsy` or `f_fmsy`"),
    ],
)
def test_what_cannot_be_drawn_is_refused(project, keys, kind, said):
    study = {"analyses": {"a": FIT | keys}, "figures": {"f": {"kind": kind, "from": "a"}}}
    assert said in with_stock(project).refusal(study)


def test_no_chance_reads_as_certain():
    assert chance(0, 0, 0.001) == chance(0.004, 0.002, 0.007) == "under 1%"
    assert chance(1, 0.999, 1) == chance(0.996, 0.993, 0.998) == "over 99%"
    assert (chance(1, 0.912, 1), chance(0.584, 0.5, 0.6)) == ("over 91%", "58%")
