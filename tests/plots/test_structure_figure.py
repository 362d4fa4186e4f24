"""The `structure` figure, and what an indexed model gets by default."""

import contextlib
import json

import numpy as np
import pytest

from harvestlab.pipeline import job
from harvestlab.plots.render import draw
from harvestlab.results.store import Store

# Each age settles at s^(a - 1), and each patch at its share of that.
AGES = {
    "indices": {"a": {"from": 1, "to": 12}},
    "states": {"N[a]": {"label": "Numbers", "unit": "fish"}},
    "parameters": {"s": 0.5, "w[a]": list(range(1, 13))},
    "next": {"N[a]": "s*N[a - 1]", "N[1]": 1},
}
PATCHES = {
    "indices": {"p": ["north", "south"], "a": {"from": 1, "to": 3}},
    "parameters": {"s": 0.5, "share[p]": [0.25, 0.75]},
    "next": {"N[p, a]": "s*N[p, a - 1]", "N[p, 1]": "share[p]"},
}
RUN = {"initial": {"N": 0}, "time": {"end": 20}}
SETTLED = 0.5 ** np.arange(12)


def study(model=AGES, entry=RUN, **figure):
    section = "analyses" if "kind" in entry else "simulations"
    figures = {"f": {"kind": "structure", "from": "e", **figure}}
    return {"models": {"m": model}, section: {"e": entry}, "figures": figures}


def drawn(project, **keys):
    project.build(study(**keys))
    with contextlib.chdir(project.folder):
        spec = job.load("s/figures/f")[1]
        figure, key = draw(spec["drawing"], Store.of(spec))
    return figure.axes[0], key


def heights(ax):
    return np.array([[bar.get_height() for bar in bars] for bars in ax.containers])


def test_one_row_is_bars_along_the_index(project):
    ax, _ = drawn(project, **{"from": "e.runs"})
    assert heights(ax)[0] == pytest.approx(SETTLED)
    assert ax.get_ylabel() == "Numbers (fish)"
    ax, _ = drawn(project, where={"t": 20}, relative=True)
    assert heights(ax)[0] == pytest.approx(SETTLED / SETTLED.sum())


def test_a_parameter_is_drawn_once(project):
    assert heights(drawn(project, of="w")[0]).tolist() == [list(range(1, 13))]


def test_many_rows_are_sampled_and_named(project):
    ax, key = drawn(project)
    assert list(key.entries) == [f"t = {t}" for t in range(0, 21, 4)]
    assert ax.lines[-1].get_ydata() == pytest.approx(SETTLED)
    assert "6 of the 21 rows" in key.notes[0]


def test_a_heat_map_holds_one_run_and_says_so(project):
    ax, key = drawn(project, entry=RUN | {"parameters": {"s": [0.9, 0.5]}}, x="t")
    assert ax.collections[0].get_array()[:, -1].tolist() == pytest.approx(0.9 ** np.arange(12))
    assert key.notes == ["Only the run with s = 0.9 is drawn."]


def test_a_heat_map_follows_a_control(project):
    entry = {"kind": "bifurcation", "control": "s", "range": [0.7, 0.9], "region": {"N": [0, 2]}}
    ax, _ = drawn(project, entry=entry, x="s")
    cells = np.asarray(ax.collections[0].get_array())
    assert cells[1, [0, -1]] == pytest.approx([0.7, 0.9])
    assert cells[2] == pytest.approx(cells[1] ** 2)


def test_of_two_stable_states_the_larger_is_drawn_as_far_as_it_lasts(project):
    model = {
        "indices": {"a": {"from": 1, "to": 2}},
        "parameters": {"F": 0.1},
        "equations": {"N[1]": "N[2]^2/(1 + N[2]^2) - F*N[1]", "N[2]": "N[1] - N[2]"},
    }
    entry = {"kind": "bifurcation", "control": "F", "range": [0.2, 1], "region": {"N": [0, 6]}}
    ax, key = drawn(project, model=model, entry=entry, x="F", style="heatmap")
    lost, kept = (mesh.get_coordinates()[0, [0, -1], 0].tolist() for mesh in ax.collections)
    assert kept + lost == pytest.approx([0.2, 0.5, 0.5, 1], abs=0.03)  # the fold is at a half
    assert ax.collections[1].get_array().min() >= 1 - 1e-6
    assert key.notes == ["Of several rows at one F, the largest is drawn."]


def test_the_other_index_gets_curves_or_is_summed(project):
    ax, key = drawn(project, model=PATCHES, where={"t": 20})
    assert heights(ax) == pytest.approx(np.outer([0.25, 0.75], SETTLED[:3]))
    assert list(key.entries) == ["north", "south"]
    ax, _ = drawn(project, model=PATCHES, x="t", along="p")
    tops = [band.get_paths()[0].vertices[:, 1].max() for band in ax.collections]
    assert tops == pytest.approx([0.25 * 1.75, 1.75])


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"of": "N_1"}, "indexed name"),
        ({"along": "b"}, "index `b`"),
        ({"style": "heatmap"}, "needs an `x`"),
        ({"style": "bars", "x": "t"}, "drop `x`"),
        ({"kind": "series", "y": "w*N"}, "sum(w[a]*N[a], a)"),
        ({"model": {"next": {"N": "N/2"}}}, "a name with an index"),
    ],
)
def test_refusals(project, keys, said):
    assert said in project.refusal(study(**keys))


def test_defaults_show_totals_and_structure(project):
    region = {"region": {"N": [0, 2]}}
    analyses = {
        "rest": {"kind": "equilibria", **region},
        "tips": {"kind": "bifurcation", "control": "s", "range": [0.1, 0.9], **region},
        "fates": {"kind": "basin", "parameters": {"s": [0.2, 0.5]}, **RUN},
    }
    project.build({"models": {"m": AGES}, "simulations": {"e": RUN}, "analyses": analyses}, True)
    figures = project.folder / "results" / "s" / "figures"
    assert {"e-N-structure", "rest-N-structure", "tips-N-structure"} <= {
        path.stem for path in figures.glob("*.svg")
    }
    assert "Total numbers (fish)" in json.loads((figures / "e.page.json").read_text())["csv"]
    assert "panels" not in project.page.partition("<body")[2]
    assert max(head.count("<th") for head in project.page.split("</tr>")) < 8
