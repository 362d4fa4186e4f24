"""`fitted`, on a Ricker stock whose every result has a closed form in a and b."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import SHARED_DATA, Project, needs_shared_data
from scipy.special import lambertw

from harvestlab.entries.draw_notes import _with_ranges
from harvestlab.entries.intervals import _sentences
from harvestlab.inference.monte_carlo import effective_count, wilson

MODEL = {
    "parameters": {"a": 1, "b": 1, "h": 0.3, "c": 5},
    "terms": {"R": "c*a*S*exp(-b*S)", "catch": "h*R"},
    "next": {"S": "(1 - h)*R"},
}
CURVE = {
    "kind": "calibration",
    "data": "counts.csv",
    "estimate": {"a": [1, 20], "b": [1e-8, 1e-2]},
    "parameters": {"c": 1},
    "given": {"S": "spawners"},
    "observed": {"recruits": "R"},
    "bootstrap": 50,
}
YIELD = {"kind": "yield", "control": "h", "range": [0, 0.95], "yield": "catch"}
YIELD |= {"region": {"S": [0, 1e5]}}
RUN = {"initial": {"S": "0.5/b"}, "time": {"end": 60}}
RISK = {"kind": "risk", "threshold": {"S": 500}, "replicates": 500, "fitted": "curve"}
RISK |= {"initial": {"S": 1000}, "time": {"end": 100}}


def draws(count):
    return {"fitted": {"from": "curve", "draws": count}}


def study(project, simulations=(), curve=(), **analyses):
    spawners = np.linspace(100, 2000, 20)
    recruits = 4 * spawners * np.exp(-spawners / 1000 + 0.3 * np.sin(spawners))
    counts = pd.DataFrame({"spawners": spawners, "recruits": recruits})
    project.write("config/studies/counts.csv", counts.to_csv(index=False))
    analyses = {"curve": CURVE | dict(curve)} | analyses
    return {"models": {"m": MODEL}, "simulations": dict(simulations), "analyses": analyses}


def values(project):
    return pd.read_parquet(project.folder / "results/s/values.parquet").set_index("name")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("fitted"))
    cases = {"cases": {"Fitted": {}, "Poor": {"parameters": {"a": 2}}}}
    content = study(
        project,
        {"one": RUN | {"fitted": "curve"}, "many": RUN | draws(50) | cases},
        msy=YIELD | draws(3),
        rest={"kind": "equilibria", "region": {"S": [0, 1e4]}} | draws(3),
        late={"kind": "long_run"} | RUN | draws(3) | {"time": {"end": 200}},
        fate={"kind": "basin"} | RUN | draws(3) | {"initial": {"S": [0, 10, 20, 30]}},
        risk=RISK | cases,
    )
    content["values"] = {
        "a": {"from": "one.runs", "value": "a"},
        "top": {"from": "many.runs", "value": "S_end", "where": {"case": "Fitted"}}
        | {"take": {"quantile": 0.975}},
        "few": {"from": "many.runs", "value": "a", "where": {"a": {"above": 4}}, "take": "median"},
    }
    project.build(content)
    return project


def rest(rows, a=None):
    return np.log(0.7 * (a or rows["a"])) / rows["b"]


def test_estimates_and_what_the_calibration_fixed_replace_the_written_values(built):
    best = built.table("estimates", "curve").set_index("quantity")["value"]
    assert built.table("runs", "one")["S_end"][0] == pytest.approx(rest(best))
    assert built.table("trajectories", "one")["S"][0] == pytest.approx(0.5 / best["b"])
    assert values(built)["value"]["a"] == best["a"]
    assert "c = 1" in built.notes("method", "one")


def test_each_draw_is_a_run_and_a_case_overrides_it(built):
    drawn, runs = built.table("draws", "curve"), built.table("runs", "many").groupby("case")
    assert runs.get_group("Fitted")["S_end"].tolist() == pytest.approx(rest(drawn).tolist())
    assert runs.get_group("Poor")["S_end"].tolist() == pytest.approx(rest(drawn, 2).tolist())
    row = built.table("intervals", "many").iloc[0]
    wanted = rest(drawn).quantile([0.5, 0.025, 0.975]).tolist()
    assert row[["median", "low", "high"]].tolist() == pytest.approx(wanted)
    assert values(built)["value"]["top"] == pytest.approx(wanted[2])
    assert values(built)["caveat"]["few"] == f"only {(drawn['a'] > 4).sum()} of 50 draws have a row"
    assert built.notes("finding", "many").count("in all 50 draws") == 2


def test_each_kind_sums_up_its_draws(built):
    drawn = built.table("draws", "curve")[:3]
    rate = 1 - lambertw(np.e / drawn["a"].to_numpy()).real
    for entry, result, quantity, wanted in [
        ("msy", "MSY", "h", rate),
        ("msy", "MSY", "S", rate / drawn["b"]),
        ("msy", "End of the yield", "collapse", 1 - 1 / drawn["a"]),
        ("rest", "Stable equilibrium", "S", rest(drawn)),
        ("late", "The run comes to rest", "S_mean", rest(drawn)),
        ("fate", "The share of the starts with “Survival, at rest”", "share of the starts", 0.75),
    ]:
        row = built.table("intervals", entry).set_index(["result", "quantity"])
        assert row["median"][result, quantity] == pytest.approx(np.median(wanted), 1e-6)
        assert "draw 0" not in built.notes("finding", entry)


def test_a_risk_draws_jointly_and_its_interval_knows_how_few_draws_there_are(built):
    drawn, found = built.table("draws", "curve"), built.table("risk", "risk")
    falls = [(rest(drawn, a) <= 500).sum() for a in (None, 2)]
    assert found["probability"].tolist() == pytest.approx(np.divide(falls, 50))
    assert found["high"].tolist() == pytest.approx(wilson(np.array(falls), 50)[1])


def test_replicates_count_in_full_where_the_draw_does_not_matter():
    hits = np.random.default_rng(0).random(20_000) < 0.3
    assert effective_count(hits, np.arange(20_000) % 200) > 15_000


def test_split_ensembles_give_the_same_tables(built, project):
    many = RUN | draws(50) | {"cases": {"Fitted": {}, "Poor": {"parameters": {"a": 2}}}}
    risk = RISK | {"cases": many["cases"], "split": 333}
    project.build(study(project, {"many": many | {"split": 33}}, risk=risk))
    for table, entry in (("intervals", "many"), ("trajectories", "many"), ("risk", "risk")):
        pd.testing.assert_frame_equal(project.table(table, entry), built.table(table, entry))


def test_a_changed_row_reruns_just_what_depends_on_it(project):
    project.build(study(project, {"one": RUN | {"fitted": "curve"}, "plain": RUN}))
    project.edit("100.0,", "101.0,", "config/studies/counts.csv")
    assert set(project.build()) == {"s/curve", "s/one"}
    project.edit('"a": 1,', '"a": 3,')
    assert project.build() == ["s/plain"]


def test_estimated_and_fixed_starts_serve_where_the_entry_gives_none(project):
    t = np.arange(8)
    rows = pd.DataFrame({"t": t, "n": 5 * np.exp(0.2 * t + 0.01 * np.sin(5 * t))})
    project.write("config/studies/n.csv", rows.to_csv(index=False))
    curve = {"kind": "calibration", "data": "n.csv", "time": "t", "observed": {"n": "N*M"}}
    curve |= {"estimate": {"r": [0, 1], "N": [1, 20]}, "initial": {"M": 2}, "bootstrap": 3}
    run = {"time": {"end": 1}} | draws(3)
    project.build(
        {
            "models": {"m": {"parameters": {"r": 0}, "equations": {"N": "r*N", "M": "0"}}},
            "analyses": {"curve": curve},
            "simulations": {"a": run, "own": run | {"initial": {"N": 1}}},
        }
    )
    drawn = project.table("draws", "curve")
    for entry, start in (("a", drawn["N"]), ("own", 1)):
        runs = project.table("runs", entry)
        assert runs["N_end"].tolist() == pytest.approx((start * np.exp(drawn["r"])).tolist())
        assert set(runs["M_end"]) == {2}


def test_a_calibration_hands_on_what_it_took_from_another(project):
    second = CURVE | {"fitted": "curve", "estimate": {"a": [1, 20]}}
    project.build(study(project, {"a": RUN | {"fitted": "second"}}, second=second))
    best = project.table("estimates", "curve").set_index("quantity")["value"]
    assert project.table("runs")["S_end"][0] == pytest.approx(rest(best), 1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"simulations": {"a": RUN | draws(51)}}, "`curve` makes 50 draws"),
        ({"simulations": {"a": RUN | {"fitted": "b"}, "b": RUN}}, "`b` is not a `calibration`"),
        ({"analyses": {"curve": CURVE | {"fitted": "curve"}}}, "would depend on itself"),
        ({"summary": "{{ a.b }}"}, "`b` is fitted, so it is a result"),
        ({"summary": "{{ curve.b }}"}, "`b` is fitted, so it is a result"),
        (
            {
                "summary": "{{ a.a }}",
                "simulations": {
                    "a": RUN | draws(5) | {"cases": {"Fit": {}, "Poor": {"parameters": {"a": 2}}}}
                },
            },
            "`a` is fitted, so it is a result",
        ),
        (
            {
                "models": {"m": MODEL, "n": MODEL},
                "analyses": {"curve": CURVE | {"model": "m"}},
                "simulations": {"a": RUN | {"fitted": "curve", "model": "n"}},
            },
            "`curve` fits the model `m`",
        ),
    ],
)
def test_refusals(project, change, message):
    assert message in project.refusal(study(project, {"a": RUN | draws(5)}) | change)


def test_a_region_that_cuts_through_the_draws_gives_no_end_on_that_side(built, project):
    stocks = rest(built.table("draws", "curve")[:12])
    entry = {"kind": "equilibria"} | draws(12)
    cut = entry | {"region": {"S": [0, stocks.quantile(0.7)]}}
    # Here the draws that lack a stock really have none.
    lost = {"region": {"S": [0, 1e4]}, "parameters": {"h": 0.75}}
    project.build(study(project, a=cut, lost=entry | lost))
    row = project.table("intervals").iloc[0]
    assert row["low"] == pytest.approx(stocks.nsmallest(8).quantile(0.025))
    assert np.isnan(row["high"]) and not row["identified"]
    assert "No stable equilibrium in the region, in 4 of 12" in project.notes("finding")
    assert "may lie beyond" in project.notes()
    row = project.table("intervals", "lost").iloc[0]
    assert row["share"] < 1 and row["identified"]


def test_estimates_that_cannot_be_told_apart_give_no_end_at_all(project):
    curve = {"estimate": {"a": [1, 6], "c": [0.1, 2], "b": [1e-8, 1e-2]}, "parameters": {}}
    run = RUN | draws(20) | {"parameters": {"c": 1, "b": 0.001}}
    project.build(study(project, {"a": run}, curve | {"bootstrap": 20}))
    assert project.table("intervals")[["low", "high"]].isna().all(axis=None)


def test_events_that_the_fit_left_out_are_named_unless_the_entry_chooses(project):
    run = RUN | {"fitted": "curve"}
    content = study(project, {"a": run, "told": run | {"events": "cull"}}, {"events": []})
    content["models"] = {"m": MODEL | {"events": {"cull": {"at": 3, "set": {"S": "S/2"}}}}}
    project.build(content)
    assert "curve was fitted without cull" in project.notes()
    assert not project.notes(entry="told")


def test_the_page_marks_written_values_and_keeps_far_draws_off_the_axis(project):
    far = {"initial": {"S": "(0.001/b)^60"}, "time": {"end": 1}}
    content = study(project, {"a": far | draws(50), "near": RUN | draws(50)})
    indexed = {"indices": {"p": [1, 2]}, "terms": MODEL["terms"] | {"R": "c*a*S*exp(-b*S)*w[1]"}}
    indexed["parameters"] = MODEL["parameters"] | {"w[p]": 1}
    content["models"] = {"m": MODEL | indexed | {"derive": False}}
    estimate = {"w[1]": [1, 20], "b": [1e-8, 1e-2]}
    content["analyses"]["curve"] |= {"estimate": estimate, "show": False}
    summary = "From {{ curve.bootstrap }} refits: {{ m.h }} and {{ m.b }}."
    project.build(content | {"summary": summary}, page=True)
    assert "From 50 refits: 0.3 and 1 <mark>(as written, not as fitted)</mark>." in project.page
    assert project.page.count("A calibration estimates w_1.") == 1
    assert project.page.count("A calibration estimates it.") == 1
    assert project.page.count("Some draws run beyond the axis.") == 1


def test_rare_results_do_not_crowd_out_the_usual_one():
    counts = {"Rest": 1, "Cycle": 1, "Loss": 8}
    rows = [{"result": name, "count": count, "quantity": ""} for name, count in counts.items()]
    runs = SimpleNamespace(each=2, draws=10, columns=[], describe_setting=str)
    assert next(_sentences([rows, []], runs, None)) == "Loss, in 8 of 10 draws."


def test_counted_warnings_keep_the_range_of_each_number():
    texts = [f"F0.1 is {x}% off, at N1 = 7." for x in ("2×10⁻⁵", "12,000", "−3", "10⁻⁷")]
    assert _with_ranges(texts) == "F0.1 is [−3 to 12,000]% off, at N1 = 7."


@needs_shared_data
def test_the_published_sockeye_msy(project):
    data = {"data": str(SHARED_DATA / "as-published/fsa_SockeyeSR.csv"), "exclude": "year == 1951"}
    project.build(study(project, curve=data, a=YIELD | {"fitted": "curve"}))
    best = project.table("reference").iloc[0]
    assert (round(best["S"], 3), round(best["h"], 5)) == (591.598, 0.54210)


@needs_shared_data
def test_an_escapement_that_the_data_do_not_limit_has_no_upper_limit(project):
    data = {"data": str(SHARED_DATA / "as-published/fsa_PSalmonAK.csv")}
    data |= {"given": {"S": "escapement"}, "observed": {"return": "R"}}
    content = study(project, curve=data, a=YIELD | draws(10))
    content["values"] = {"top": {"from": "a", "value": "S", "take": {"quantile": 0.975}}}
    project.build(content)
    row = project.table("intervals").set_index(["result", "quantity"]).loc["MSY", "S"]
    assert np.isnan(row["high"]) and not row["identified"]
    assert project.notes("finding").startswith("Not to be relied on")
    assert "not identified" in values(project)["caveat"]["top"]
