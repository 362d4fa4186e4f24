"""Projections of fits whose draws are written by hand, so that the right answers are known."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from harvestlab.entries.job import Job
from harvestlab.inference.monte_carlo import paired_difference
from harvestlab.inference.production.advice import advised_catch, rule_catch
from harvestlab.inference.production.futures import AssessedStock
from harvestlab.inference.production.production import Production
from harvestlab.results.numbers import sampled

COUNT = 4000
DATA = "year,catch,index\n" + "".join(
    f"{2000 + year},{60 + 3 * year},{(1 - 0.02 * year) * (1.05 if year % 3 else 0.9):.3f}\n"
    for year in range(20)
)


def study(project, method="bayes", **keys):
    project.write("config/data/x.csv", DATA)
    fit = {"kind": "fit", "data": "../data/x.csv", "method": method, "peels": 0}
    return {"analyses": {"a": fit, "p": {"kind": "risk", "fit": "a", **keys}}}


@pytest.fixture
def outlook(project, monkeypatch):
    """Builds a projection of Schaefer draws that stand in for the fit's."""

    def build(r=0.4, K=1000.0, start=400.0, sd=0.0, ess=1e9, row=(), method="bayes", **keys):
        checklist = pd.DataFrame({"verdict": [keys.pop("verdict", "passed")]})
        draws = pd.DataFrame({"r": r, "K": K, "next_biomass": start}, index=range(COUNT))
        draws = draws.assign(process_sd=sd, bmsy=draws["K"] / 2, fmsy=draws["r"] / 2)
        draws["b_bmsy"] = draws["next_biomass"] / draws["bmsy"]
        values = {"msy": 100, "b_bmsy": 1, "fmsy": np.median(r) / 2, "ess": ess, "process_sd": 0.1}
        estimates = pd.DataFrame({"quantity": list(values), "value": list(values.values())})
        estimates = estimates.assign(**{"identified": True, "caveat": ""} | dict(row))

        def write(self, job: Job):
            for name, rows in (
                ("draws", draws),
                ("estimates", estimates),
                ("checklist", checklist),
            ):
                job.write(name, rows.reindex(columns=job.setup.contents.tables[name]))

        monkeypatch.setattr("harvestlab.analyses.fit.entry.Fit.run", write)
        project.build(study(project, method, **keys))
        return lambda name, query="run >= 0": project.table(name, "p").query(query)

    return build


def uncertain(seed=1):
    random = np.random.default_rng(seed)
    r, K = random.lognormal(np.log(0.4), 0.2, COUNT), random.lognormal(np.log(1000), 0.1, COUNT)
    start = K * random.lognormal(np.log(0.35), 0.25, COUNT)
    return {"r": r, "K": K, "start": start, "sd": random.uniform(0.05, 0.2, COUNT)}


def test_a_constant_rate_settles_where_growth_equals_it(outlook):
    table = outlook(f_multiples=[0.5, 1, 1.5], harvest_rates=0.1, rule="ices", years=150)
    last = table("quantiles", "year == 2170 and quantile == 0.5")
    rates = np.array([0.1, 0.2, 0.3, 0.1, 0.2])
    assert last["biomass"].tolist() == approx(1000 * (1 - rates / 0.4))
    assert last["yield"].tolist() == approx(rates * 1000 * (1 - rates / 0.4))
    assert last["f_fmsy"].tolist() == approx(rates / 0.2)
    assert table("status", "year == 2170")["above_fmsy"].tolist() == [0, 0, 1, 0, 0]


@pytest.mark.parametrize(
    ("keys", "sd", "shift"),
    [
        ({}, 0.3, 0),
        ({"process_error": 0.2}, 0.2, 0),
        ({"process_error": 0}, 0, 0),
        ({"process_error": 0.3, "method": "likelihood"}, 0.3, -0.045),
    ],
)
def test_a_year_on_the_biomass_is_lognormal(outlook, project, keys, sd, shift):
    found = outlook(sd=0.3, catches=50, years=1, **keys)("quantiles", "year == 2021")
    expected = (400 + 96 - 50) * np.exp(shift + sd * stats.norm.ppf(found["quantile"]))
    assert found["biomass"].tolist() == approx(expected, rel=0.02)
    assert ("replaces the process error" in project.notes(entry="p")) == (len(keys) == 1)


def test_a_posterior_is_projected_as_by_a_plain_loop(outlook):
    drawn, random = uncertain(), np.random.default_rng(2)
    table = outlook(**drawn, catches=90, f_multiples=0.8, rule="ices", years=6)
    bmsy, fmsy = drawn["K"] / 2, drawn["r"] / 2
    today = np.log(drawn["start"] / bmsy)
    r, K, start, sd = (np.tile(values, 5) for values in drawn.values())
    changes = np.geomspace(0.02, 20, 300)
    advice = [advised_catch(x * drawn["start"], bmsy, fmsy) for x in changes]
    effort = 0.8 * np.median(start * r / 2)
    for run in range(3):
        biomass, error = start, np.median(today) - np.log(2 * start / K)
        for year in range(2020, 2027):
            seen = 2 * biomass / K * np.exp(error - np.median(today))
            catch = [90, effort * biomass / start, np.interp(seen, changes, advice)][run]
            left = biomass + r * biomass * (1 - biomass / K) - catch
            now = f"run == {run} and year == {year}"
            (found,) = table("status", now).itertuples()
            assert found.above_bmsy == approx(np.mean(biomass > K / 2), abs=0.025)
            assert found.above_fmsy == approx(np.mean(catch > r / 2 * biomass), abs=0.025)
            taken = np.quantile(catch + np.minimum(left, 0), [0.25, 0.5, 0.75])
            assert table("quantiles", now)["yield"][1:4].tolist() == approx(taken, rel=0.04)
            biomass = left.clip(0) * random.lognormal(0, sd)
            error = 0.7 * error + random.normal(0, today.std() * np.sqrt(0.51), len(r))


def test_a_multiple_of_fmsy_does_not_need_the_size_of_the_stock(outlook):
    size = np.geomspace(0.5, 2, COUNT)  # larger stocks are slower, and give the same yield
    table = outlook(r=0.4 / size, K=1000 * size, start=400 * size, f_multiples=0.5)
    assert table("quantiles", "year == 2020")["yield"].tolist() == approx([40] * 5)


def test_the_rule_starts_with_the_advised_catch_whatever_the_truth(outlook):
    drawn = uncertain()
    first = outlook(**drawn, rule="ices")("quantiles", "year == 2020")["yield"]
    advised = advised_catch(drawn["start"], drawn["K"] / 2, drawn["r"] / 2)
    assert first.tolist() == approx([advised] * 5)


@pytest.mark.parametrize("start", [100.0, 200.0, 600.0])
def test_a_manager_who_is_certain_applies_the_rule_to_the_truth(start):
    one = np.ones(3)
    values = {"r": 0.4 * one, "K": 1000 * one}
    columns = np.outer([start, 500, 0.2, start], one)
    stock = AssessedStock(Production("schaefer"), values, *columns, continuous=False)
    futures = stock.project(stock.ices_policy(np.ones((12, 3))), np.zeros((12, 3)))
    assert futures.catch == approx(rule_catch(futures.biomass, 500, 0.2), rel=1e-3)


def test_a_lost_stock_yields_nothing_and_stays_overfished(outlook):
    table = outlook(catches=300, harvest_rates=0, years=3)
    found = table("quantiles", "catch == 300 and quantile == 0.5")
    assert found["yield"].tolist() == approx([300, 196 + 0.4 * 196 * 0.804, 0, 0])
    assert table("status")["above_fmsy"].tolist() == [1] * 4 + [0] * 4


def test_intervals_widen_when_the_draws_are_resampled_from_few(outlook):
    (found,) = outlook(**uncertain(), ess=1000, catches=80)("status", "year == 2030").itertuples()
    share, worth = found.above_bmsy, 1 / (1 / COUNT + 1 / 1000)
    assert found.high - found.low == approx(3.92 * np.sqrt(share * (1 - share) / worth), rel=0.01)


def test_pairing_separates_close_options_but_not_the_same_one(outlook, project):
    drawn = uncertain() | {"start": 400.0}
    rate = float(np.median(drawn["r"]) / 2)
    table = outlook(**drawn, f_multiples=[1, 1.02], harvest_rates=rate)
    last = table("status", "year == 2030")
    assert last["low"].iloc[0] < last["high"].iloc[1]
    for quantity in ("above_bmsy", "mean_yield"):
        distinct = table("differences", f"quantity == '{quantity}'")["distinct"]
        assert distinct.tolist() == [True, False, True]
    assert "(too close to rank); 1.02 × Fmsy." in project.notes("finding", "p")


def test_a_paired_interval_holds_the_true_difference():
    random, held = np.random.default_rng(0), 0
    for _ in range(1000):
        shared = random.normal(size=300)
        _, low, high = paired_difference(shared > 0, shared + random.normal(0, 0.2, 300) > 0.1, 300)
        held += low < 0.5 - stats.norm.sf(0.1, scale=np.hypot(1, 0.2)) < high
    assert 930 < held < 975
    three = np.arange(1000) < 3
    assert paired_difference(three, three & False, 1000)[1] < 0


@pytest.mark.parametrize(
    ("row", "said"),
    [({"identified": False}, "Not identified"), ({"caveat": "mostly the prior's"}, "the priors")],
)
def test_a_doubtful_fit_is_named_in_the_first_finding(outlook, project, row, said):
    outlook(row=row, catches=[50, 150], rule="ices")
    findings = project.notes("finding", "p")
    assert said in findings.partition("ICES")[0] and project.notes(entry="p")
    assert ("than even" in findings) == ("caveat" in row)
    assert project.table("quantiles", "p")["identified"].eq("caveat" in row).all()


def test_a_fit_that_fails_its_checklist_gives_no_advice(outlook, project):
    outlook(verdict="failed", rule="ices")
    assert project.notes("finding", "p").startswith("The fit fails its acceptance checklist")


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({}, "say how the stock is to be fished"),
        ({"harvest_rates": [20]}, "0.2 for 20%"),
        ({"f_multiples": [-1]}, "none of them negative"),
    ],
)
def test_options_that_make_no_sense_are_refused(project, keys, said):
    assert said in project.refusal(study(project, **keys))


def test_digits_within_sampling_error_are_not_shown():
    chances = [sampled(x, "chance") for x in (0, 0.004, 0.4987, 0.997)]
    assert chances == ["< 0.01", "< 0.01", "0.50", "> 0.99"]
    assert [sampled(x, "amount") for x in (14_128.37, 1234.0)] == ["14,100", "1234"]


def test_a_real_fit_is_projected_and_reported_with_every_kind_of_option(project):
    content = study(project, catches=[60, 90], f_multiples=1, rule="ices", years=3)
    content["analyses"]["a"]["show"] = False
    look_up = {"from": "p.quantiles", "where": {"catch": 60, "quantile": 0.5}, "value": "yield"}
    project.build(content | {"values": {"taken": look_up | {"take": "last"}}}, page=True)
    start = project.table("quantiles", "p").query("year == 2020 and quantile == 0.5")["biomass"]
    assert start.tolist() == approx([project.table("draws")["next_biomass"].median()] * 4)
    assert pd.read_parquet(project.folder / "results/s/values.parquet")["value"].tolist() == [60]
    assert "does not know the true biomass" in project.page
