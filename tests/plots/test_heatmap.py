import contextlib

import numpy as np
import pytest

from harvestlab.pipeline import job
from harvestlab.plots.render import draw
from harvestlab.results.store import Store
from harvestlab.study.faults import Refusal

ALLEE = {
    "states": {"N": {"label": "Stock", "unit": "t"}},
    "parameters": {"E": 0.1, "A": 0.2, "r": 1},
    "equations": {"N": "r*N*(N - A)*(1 - N) - E*N"},
}
REST = {
    "kind": "equilibria",
    "region": {"N": [0, 2]},
    "parameters": {"E": [0, 0.05, 0.3], "A": [0.2, 0.4]},
}
GRID = {"kind": "grid", "over": {"N": [0.01, 0.1, 1], "E": [0, 0.1]}}


def drawn(project, entry, **figure):
    figures = {"f": {"kind": "heatmap", "from": "a", **figure}}
    project.build({"models": {"m": ALLEE}, "analyses": {"a": entry}, "figures": figures})
    with contextlib.chdir(project.folder):
        spec = job.load("s/figures/f")[1]
        return draw(spec["drawing"], Store.of(spec))[:2]


def test_a_run_with_no_row_is_a_missing_cell(project):
    figure, key = drawn(project, REST, value="N", where={"stability": "stable", "N": {"above": 0}})
    (ax,) = figure.axes
    cells = ax.collections[0].get_array()
    assert cells.mask.tolist() == [[False, False, True]] * 2
    assert cells[0, 1] == pytest.approx(0.6 + np.sqrt(0.11))
    assert ax.child_axes[0].get_ylabel() == "Stock (t)"
    assert "No value" in key.entries


def test_several_rows_in_a_cell_are_refused_unless_combined(project):
    with pytest.raises(Refusal, match=r"3 rows at E = 0, A = 0\.2.*`stability`"):
        drawn(project, REST, value="N")
    figure, _ = drawn(project, REST, value="N", take="count")
    assert figure.axes[0].collections[0].get_array().tolist() == [[3, 3, 1]] * 2


def test_words_get_a_legend(project):
    figure, key = drawn(project, REST, value="stability", where={"N": {"above": 0.1, "below": 0.6}})
    assert "Unstable" in key.entries
    assert not figure.axes[0].child_axes


def test_panels_share_one_scale_and_bar(project):
    figure, _ = drawn(project, GRID | {"parameters": {"r": [1, 2]}}, value="r*N", split="r")
    assert [ax.collections[0].get_clim() for ax in figure.axes] == [(0.01, 2)] * 2
    assert [ax.child_axes[0].get_visible() for ax in figure.axes] == [False, True]
    assert (figure.axes[0].get_xscale(), figure.axes[0].get_yscale()) == ("log", "linear")


@pytest.mark.parametrize(("value", "pale"), [("N - 0.2", True), ("N - 0.01 - 1e-12", False)])
def test_colours_diverge_from_zero_only_if_the_sign_changes(project, value, pale):
    mesh = drawn(project, GRID, value=value)[0].axes[0].collections[0]
    assert (min(mesh.to_rgba(0.0)) > 0.9) == pale


def test_a_coarse_axis_names_only_values_that_were_run(project):
    (ax,) = drawn(project, REST, value="N", take="max")[0].axes
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0", "0.05", "0.3"]
