"""Indexed models equal their written-out forms, and their faults are told once."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

from harvestlab.pipeline.study import Study

LESLIE = """
title: Leslie
models:
  m:
    indices: {i: {from: 1, to: 4}, j: i}
    parameters:
      h: 0.5
      A[i, j]: [[0, 1.5, 4.2, 0], [0.5, 0, 0, 0], [0, 0.6, 0, 0], [0, 0, 0.4, 0]]
    next:
      N[i]: sum(A[i, j]*(1 - h)*N[j], j)
    totals:
      landed: sum(h*N[i], i)
simulations:
  a:
    initial:
      N[i]: [100, 0, 0, 0]
    time: {end: 50}
"""

AGED = """
title: Ages
models:
  m:
    indices: {a: {from: 1, to: 15}}
    states:
      N: {label: Numbers, unit: fish}
    parameters:
      M: 0.2
      F: 0.1
      R0: 1000
      mature[a]: [0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]
    terms:
      w[a]: 5*(1 - exp(-0.2*a))^3
      Z[a]: M + F*(a >= 3)
      spawners: sum(w[a]*mature[a]*N[a], a)
      recruits: 2.8*R0*spawners/(0.3*7.0443851321*R0 + 2.5*spawners)
    next:
      N[a]: N[a - 1]*exp(-Z[a - 1])
      N[1]: recruits
      N[15]: N[14]*exp(-Z[14]) + N[15]*exp(-Z[15])
simulations:
  a:
    initial: {N: R0*exp(-M*(a - 1))}
    time: {end: 30}
"""
AGES = [f"N_{a}" for a in range(1, 16)]


def edited(study, *changes):
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in study
        study = study.replace(old, new, 1)
    return study


def test_a_leslie_matrix_lands_the_published_catch(project):
    project.build(LESLIE)
    rows = project.table("trajectories")
    last = rows[[f"N_{i}" for i in range(1, 5)]].to_numpy()[-2:]
    assert rows["landed"].iloc[-1] == pytest.approx(102.29007628, rel=1e-9)
    assert last[1].sum() / last[0].sum() == pytest.approx(1.3087273804 / 2, rel=1e-4)


def test_fifteen_ages_equal_the_same_model_in_numpy(project):
    project.build(AGED)
    ages = np.arange(1, 16)
    weight, survival = 5 * (1 - np.exp(-0.2 * ages)) ** 3, np.exp(-0.2 - 0.1 * (ages >= 3))
    numbers = 1000 * np.exp(-0.2 * (ages - 1))
    for _ in range(30):
        spawners, alive = (weight * numbers)[3:].sum(), numbers * survival
        recruits = 2800 * spawners / (0.3 * 7044.3851321 + 2.5 * spawners)
        numbers = np.array([recruits, *alive[:13], alive[13:].sum()])
    assert project.table("trajectories")[AGES].to_numpy()[-1] == pytest.approx(numbers, rel=1e-12)


def simulate(project, model, initial, end=1, **entry):
    """The last row of each run."""
    simulation = {"initial": initial, "time": {"end": end}, **entry}
    project.build({"models": {"m": model}, "simulations": {"a": simulation}})
    return project.table("trajectories").groupby("run").last()


def expanded(project, model):
    path = project.write("s.yaml", json.dumps({"title": "T", "models": {"m": model}}))
    study = Study(path, "s.yaml")
    assert study.document.faults == []
    return study.scope.models["m"]


PATCHES = {
    "indices": {"p": ["north", "mid", "south"], "q": "p"},
    "parameters": {"K[p]": {"south": 30, "north": 10, "mid": 20}, "r[p]": 1, "D": 0.5},
    "equations": {"N[p]": "r[p]*N[p]*(1 - N[p]/K[p]) + sum((p != q)*D*(N[q] - N[p]), q)"},
}


def test_patches_in_a_flow_equal_the_written_out_equations(project):
    places = {"north": 10, "mid": 20, "south": 30}
    rates = {
        f"N_{p}": f"N_{p}*(1 - N_{p}/{K}) + 0.5*(N_north + N_mid + N_south - 3*N_{p})"
        for p, K in places.items()
    }
    plain = simulate(project, {"equations": rates}, {"N_north": 5, "N_mid": 1, "N_south": 1})
    indexed = simulate(project, PATCHES, {"N": 1, "N[north]": 5})
    assert indexed[list(rates)].to_numpy() == pytest.approx(plain[list(rates)].to_numpy(), rel=1e-7)


def test_ages_by_patch_take_the_most_particular_line(project):
    model = {
        "indices": {"a": {"from": 0, "to": 2}, "p": ["east", "west"]},
        "parameters": {"s[a, p]": [[0.1, 0.2], [0.3, 0.4], [0, 0]]},
        "terms": {"all": "sum(N[a, p], a, p)", "again": "sum(sum(N[a, p], a), p)"},
        "next": {"N[0, west]": "again", "N[a, p]": "s[a - 1, p]*N[a - 1, p]", "N[0, p]": "2*all"},
    }
    last = simulate(project, model, {"N[a, p]": [[1, 2], [3, 4], [5, 6]]})
    columns = [f"N_{a}_{p}" for a in range(3) for p in ("east", "west")]
    assert last[columns].iloc[0].tolist() == pytest.approx([42, 21, 0.1, 0.4, 0.9, 1.6])


@pytest.mark.parametrize(
    ("written", "first", "last"),
    [
        ("M + F*(a >= 1)", "M", "M + F"),
        ("where(a > -1, N[a - 1], M)", "M", "N_0"),
        ("(a < 1)*N[a + 1]", "N_0", "0"),
        ("M*a^2 + a", "(M * 1) + (-1)", "(M * 1) + 1"),
        ("sum((a != b)*N[b]/(a - b), b)", "(N_0 / (-1)) + (N_1 / (-2))", "(N_m1 / 2) + (N_0 / 1)"),
        ("N[a]/sum(N[a], a)", "N_m1 / ((N_m1 + N_0) + N_1)", "N_1 / ((N_m1 + N_0) + N_1)"),
        ("sum*N[0]", "sum * N_0", "sum * N_0"),
    ],
)
def test_what_the_indices_settle_leaves_no_switch(project, written, first, last):
    model = {
        "indices": {"a": {"from": -1, "to": 1}, "b": "a"},
        "parameters": {"M": 1, "F": 1, "sum": 1},
        "equations": {"N[a]": written},
    }
    equations = expanded(project, model).equations
    assert (equations["N_m1"], equations["N_1"]) == (first, last)


def test_a_sum_of_hundreds_is_neither_too_deep_nor_too_long(project):
    model = {
        "indices": {"a": {"from": 1, "to": 400}},
        "parameters": {"a_long_name_for_a_weight[a]": "a/2"},
        "next": {"S": "S + sum(a_long_name_for_a_weight[a]*2, a)"},
    }
    assert simulate(project, model, {"S": 0})["S"].iloc[0] == 400 * 401 / 2


def test_events_totals_and_zeros_go_by_member(project):
    model = {
        "indices": {"p": ["east", "west"]},
        "parameters": {"h[p]": [1, 4]},
        "equations": {"N[p]": "-h[p]"},
        "totals": {"landed[p]": "h[p]"},
        "events": {"cull": {"at": 0.5, "set": {"N": "N/2", "N_west": "N[west] - 1"}}},
        "at_zero": {"N": "hold"},
    }
    last = simulate(project, model, {"N": 4}).iloc[0]
    assert last[["N_east", "N_west", "landed_west"]].tolist() == pytest.approx([1.25, 0, 4])


def test_a_column_of_a_file_is_matched_by_label_and_watched(project):
    data = "config/studies/ages.csv"
    project.write(data, "Weights\nnote;Age;w (kg);N0\nx;3+;3,5;1\ny;1;1,5;10\nz;2;2,5;5\nq;0;;\n")
    model = {
        "indices": {"a": {"from": 1, "to": 3}},
        "parameters": {"w[a]": {"table": "ages.csv", "unit": "kg"}},
        "next": {"N[a]": "w[a]*N[a]"},
    }
    start = {"N[a]": {"table": "ages.csv", "column": "N0"}}
    assert simulate(project, model, start)[AGES[:3]].iloc[0].tolist() == [15, 12.5, 3.5]
    project.edit("2,5", "4", data)
    assert project.build()
    assert project.table("trajectories")["N_2"].iloc[-1] == 20
    project.edit("z;2;4;5\n", "", data)
    assert "no row with 2 under `Age`" in project.refusal()


GROWTH = {
    "indices": {"a": {"from": 1, "to": 3}},
    "parameters": {"g[a]": [1, 2, 3]},
    "next": {"N[a]": "g[a]*N[a]"},
}


@pytest.mark.parametrize(
    ("initial", "keys", "rows"),
    [
        ({"N": [1, 10]}, {}, [[1, 2, 3], [10, 20, 30]]),
        ({"N": {"from": 1, "to": 2, "count": 2}, "N_2": 0}, {}, [[1, 0, 3], [2, 0, 6]]),
        ({"N": 1, "N[3]": [1, 2]}, {}, [[1, 2, 3], [1, 2, 6]]),
        ({"N": "1/g[a]"}, {}, [[1, 1, 1]]),
        ({"N": 1}, {"parameters": {"g": 5, "g[1]": 0}}, [[0, 5, 5]]),
        ({"N": 1}, {"parameters": {"g[a]": [3, 2, 1]}}, [[3, 2, 1]]),
        ({"N": "g[a]"}, {"parameters": {"g": [4, 5], "g_3": 1}}, [[16, 16, 1], [25, 25, 1]]),
        ({"N": 1}, {"parameters": {"g[2]": [4, 5]}}, [[1, 4, 3], [1, 5, 3]]),
        (
            {"N": 1},
            {"cases": {"N": {"initial": {"N": 2}}, "g": {"parameters": {"g": 7}}}},
            [[2, 4, 6], [7, 7, 7]],
        ),
    ],
)
def test_an_entry_sets_or_sweeps_a_family_or_one_member(project, initial, keys, rows):
    assert simulate(project, GROWTH, initial, **keys)[AGES[:3]].to_numpy().tolist() == rows


def test_values_may_use_an_entrys_own_indexed_terms(project):
    entry = {"initial": {"N": 1}, "time": {"end": 1}, "terms": {"B[a]": "a*N[a]"}}
    last = {"from": "a", "where": {"t": 1}}
    values = {"mass": "sum(B[a], a)", "old": "N[3]/N", "mean": "sum(a*g[a]*N[a], a)"}
    project.build(
        {
            "models": {"m": GROWTH},
            "simulations": {"a": entry},
            "values": {name: last | {"value": value} for name, value in values.items()},
        }
    )
    found = pd.read_parquet(project.folder / "results/s/values.parquet")
    assert found.set_index("name")["value"].to_dict() == {"mass": 14, "old": 0.5, "mean": 36}


def test_a_family_is_a_control_only_if_its_members_agree(project):
    model = PATCHES | {"equations": {"N[p]": "N[p]*(1 - N[p]/K[p] - r[p])"}}
    entry = {"kind": "yield", "control": "r", "range": [0, 0.9], "region": {"N": [0, 40]}}
    entry["yield"] = "sum(r[p]*N[p], p)"
    project.build({"models": {"m": model}, "analyses": {"a": entry}})
    assert project.table("reference")["msy"].iloc[0] == pytest.approx(15)
    entry["control"] = "K"
    assert "members of `K` differ" in project.refusal(
        {"models": {"m": model}, "analyses": {"a": entry}}
    )


def test_editing_words_reruns_no_computation(project):
    project.build(AGED)
    project.edit("label: Numbers", "label: Abundance")
    project.edit("to: 15}", "to: 15, label: Age}")
    assert project.build() == []


@pytest.mark.parametrize(
    ("old", "new", "place", "words"),
    [
        ("      N[1]: recruits\n", "", "N[a]: N", "add a line for `N[1]`"),
        ("      N[a]: N[a - 1]*exp(-Z[a - 1])\n", "", "N[1]", "no line for `N[2]` and 12 more"),
        ("N[15]:", "N[16]:", "N[16]", "`a` runs from 1 to 15"),
        ("N[15]:", "N[a + 1]:", "N[a + 1]", "move the arithmetic to the right"),
        ("N[15]:", "N_15:", "N_15", "`N_15` is used as the name of `N[15]`"),
        ("N[14]*", "N[0]*", "N[15]", "`N[0]` is out of range"),
        ("N[14]*", "N[M]*", "N[15]", "`M` cannot be an index"),
        ("N[14]*", "N[14, 1]*", "N[15]", "has one index, not 2"),
        ("N[a], a)", "N[a + 1], a)", "spawners:", "(a != 15)*N[a + 1]"),
        ("sum(w[a]*mature[a]*N[a], a)", "w[a]*N[a]", "spawners:", "index `a` has no value here"),
        ("sum(w[a]*mature[a]*N[a], a)", "sum(N)", "spawners:", "the index to add it over"),
        ("N[a], a)", "N, a)", "spawners:", "`N` needs its index"),
        ("N[a], a)", "N[a], b)", "spawners:", "unknown index `b`"),
        ("M + F*", "Mort + F*", "Z[a]:", "unknown name `Mort`"),
        ("M + F*", "M[a] + F*", "Z[a]:", "unknown indexed name `M`"),
        ("M + F*", "1/(a - 1) + F*", "Z[a]:", "not a finite number, at a = 1"),
        ("M + F*", "Z[a] + F*", "Z[a]:", "in a circle"),
        ("[0, 0, 0, 1,", "[0, 0, 1,", "mature[a]:", "has 14 value(s)"),
        ("[0, 0, 0, 1,", "[0, 0, x, 1,", "mature[a]:", "`x` is not a number"),
        ("mature[a]:", "mature[a]: M*a #", "mature[a]:", "`M*a` is not a number"),
        ("F: 0.1", "F: 0.1\n      N_1: 2", "N_1", "`N_1` is used as the name of `N[1]`"),
        ("F: 0.1", "F: 0.1\n      a: 2", "  a: 2", "`a` is used as an index"),
        ("F: 0.1", "F: 0.1\n      X[a]: 2\n      X: 1", "X: 1", "rename one"),
        ("to: 15", "to: 1e9", "indices", "at most 1,000"),
        ("{from: 1, to: 15}", "[1, 2, old]", "indices", "whole numbers throughout"),
        ("{N: R0*exp(-M*(a - 1))}", "{}", "initial", "no initial value for `N`;"),
        ("{N: R0*exp(-M*(a - 1))}", "{N_1: 1}", "initial", "likewise for 13 more of `N`"),
        ("{N: R0*exp(-M*(a - 1))}", f"{{N: {[1] * 15}}}", "initial", "could be a sweep"),
        ("{N: R0*exp(-M*(a - 1))}", "{N[a]: 1}", "initial", "quote whatever has an index"),
        ("{N: R0*", "{N: R1*", "initial", "unknown parameter `R1`"),
        ("N[14]*", "N[t - 1]*", "N[15]", "delays are not supported"),
        ("N[14]*", "N[14](t - 2)*", "N[15]", "delays are not supported"),
    ],
)
def test_a_fault_is_told_once_at_its_line(project, old, new, place, words):
    study = edited(AGED, old, new)
    (fault,) = project.refusal(study).splitlines()
    line = next(i for i, text in enumerate(study.splitlines(), 1) if place in text)
    assert f"s.yaml:{line}:" in fault
    assert words in fault


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ({"N": "r*N*(1 - N(t - tau))"}, "delays are not supported"),
        ({"N": "N[t-1]"}, "keep last year's value as another state"),
        ({"N": "delay(N, 2)"}, "delays are not supported"),
        ({"N": "N(t)"}, "write `N` for its present value"),
        ({"N[t+1]": "N"}, "time is not written in a name"),
        ({"N": "1", "P": "2*N'"}, "derivatives on the right"),
        ({"N": "1", "P": "2*dN/dt"}, "such as `dN/dt`, are not supported"),
        ({"N[a]": "1"}, "needs `indices`"),
        ({"N": "sum(N, a)"}, "needs `indices`"),
    ],
)
def test_what_is_unsupported_is_refused_in_those_words(project, lines, words):
    assert words in project.refusal({"models": {"m": {"equations": lines}}})


def test_too_large_an_expansion_is_refused(project):
    indices = {"i": {"from": 1, "to": 200}, "j": "i"}
    model = {"indices": indices, "next": {"N[i, j]": "1"}}
    assert "over 20,000 members" in project.refusal({"models": {"m": model}})


def test_the_manuals_example_runs(project):
    example = (ROOT / "docs" / "indices.md").read_text().split("```yaml")[1].split("```")[0]
    project.build("title: Example" + example)
    assert project.table("trajectories", "decline")["N_3"][0] == pytest.approx(1000 * np.exp(-0.4))


def test_a_swept_family_reaches_events_and_an_entrys_own_expressions(project):
    model = PATCHES | {
        "equations": {"N[p]": "0"},
        "events": {"stocking": {"at": "r[mid]/4", "set": {"N": "N + r"}}},
    }
    start = {"N": {"north": 1, "mid": 2, "south": "r[south]"}}
    last = simulate(project, model, start, parameters={"r": [2, 8]}, atol={"N": 1e-9})
    assert last[["N_north", "N_mid", "N_south"]].to_numpy().tolist() == [[3, 4, 4], [1, 2, 8]]


def test_members_take_their_familys_words(project):
    words = {"value": 1, "label": "Growth", "unit": "per year"}
    own = {"r[p]": words, "r[mid]": 2, "r[south]": {"value": 3, "label": "Lagoon"}}
    model = expanded(project, PATCHES | {"parameters": PATCHES["parameters"] | own})
    found = [model.parameters[member] for member in model.families["r"].members]
    assert [x.label for x in found] == ["Growth, north", "Growth, mid", "Lagoon"]
    assert {x.unit for x in [*found, model.families["r"]]} == {"per year"}


def test_the_page_lists_the_lines_as_written(project):
    project.build(edited(AGED, "    time:", "    parameters: {mature: 1}\n    time:"), page=True)
    listing = project.page.split('class="model"')[1].split("<figure")[0]
    text = re.sub("<[^>]*>", "", listing)
    assert "Na,t+1=Na−1,texp(−Za−1)for a = 2 to 14" in text
    assert "spawners=∑awamatureaNa,t" in text
    assert "0, 0, 0, 1, 1" in text
    assert listing.count("<tr><td>") == 6
    assert "each mature = 1; N₀ = R0·exp(−M·(a − 1))" in project.page
