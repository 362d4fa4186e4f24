import numpy as np
import pytest
from helpers import drawn

ALLEE = {"parameters": {"E": 0.1}, "equations": {"N": "N*(N - 0.2)*(1 - N) - E*N"}}
PREDATOR = {
    "parameters": {"m": 0.5},
    "equations": {"x": "x*(1 - x) - x*y/(0.3 + x)", "y": "y*(x/(0.3 + x) - m)"},
}
REGION = {"x": [0, 1.2], "y": [0, 1]}


def test_stable_is_solid_unstable_dashed_and_lines_come_from_results(project):
    control = {"control": "E", "range": [0, 0.3], "region": {"N": [0, 2]}}
    layers = [
        {"kind": "bifurcation", "from": "b"},
        {"kind": "lines", "from": "b.points", "x": "E", "label": "Fold"},
    ]
    model = ALLEE | {"states": {"N": {"label": "Stock", "unit": "t"}}}
    project.build(
        {
            "models": {"m": model},
            "analyses": {"b": {"kind": "bifurcation", **control}},
            "figures": {"f": {"layers": layers}},
        }
    )
    figure, key = drawn(project, "f")
    (ax,) = figure.axes
    branches = [line for line in ax.lines if len(line.get_xdata()) > 5]
    styles = {round(float(np.max(line.get_ydata())), 3): line.is_dashed() for line in branches}
    assert styles == {0: False, 0.6: True, 1: False}
    assert key.handles["Fold = 0.16"].get_xdata() == pytest.approx([0.16, 0.16])
    assert ax.get_ylabel() == "Stock (t)"
    assert figure.legends[0].get_window_extent().y1 < ax.get_tightbbox().y0


@pytest.mark.filterwarnings("error")
def test_every_kind_of_entry_has_defaults_that_draw(project):
    run = {"model": "two", "time": {"end": 60}}
    control = {"model": "two", "control": "m", "range": [0.25, 0.9], "region": REGION}
    grid = {"from": 0.1, "to": 1, "count": 4}
    project.build(
        {
            "models": {"one": ALLEE, "two": PREDATOR, "wild": {"equations": {"z": "z^2"}}},
            "simulations": {
                "many": {
                    "model": "one",
                    "initial": {"N": grid | {"count": 300}},
                    "time": {"end": 5},
                    "points": 5,
                },
                "wild": {"model": "wild", "initial": {"z": [0, 1]}, "time": {"end": 5}},
            },
            "analyses": {
                "rest": {
                    "kind": "equilibria",
                    "model": "one",
                    "parameters": {"E": [0, 0.16]},
                    "region": {"N": [0, 2]},
                },
                "none": {
                    "kind": "equilibria",
                    "model": "one",
                    "parameters": {"E": [1, 2]},
                    "region": {"N": [1, 2]},
                },
                "plane": {
                    "kind": "phase_plane",
                    "model": "two",
                    "parameters": {"m": [0.3, 0.9]},
                    "region": REGION,
                },
                "tips": {"kind": "bifurcation", **control},
                "empty": {
                    "kind": "yield",
                    **control,
                    "yield": "m*y",
                    "region": {"x": [5, 6], "y": [5, 6]},
                },
                "nothing": {"kind": "bifurcation", **control, "region": {"x": [5, 6], "y": [5, 6]}},
                "rates": {"kind": "grid", "model": "one", "over": {"N": grid}},
                "map": {"kind": "basin", "initial": {"x": grid, "y": grid}, **run},
                "strip": {
                    "kind": "basin",
                    "model": "one",
                    "initial": {"N": grid},
                    "time": {"end": 99},
                },
                "order": {
                    "kind": "convergence",
                    "initial": {"x": 1, "y": 1},
                    "methods": "rk4",
                    "steps": [0.2, 0.1],
                    **run,
                },
                "risk": {
                    "kind": "risk",
                    "initial": {"x": 1, "y": 1},
                    "step": 0.1,
                    "threshold": {"y": 0.1},
                    "replicates": 9,
                    **run,
                },
            },
        },
        page=True,
    )
    assert project.page.partition("<main>")[2].count("<img ") == 14
    assert "200 of the 300 runs are drawn" in project.page
    assert "Range of stable cycles" in drawn(project, "tips")[1].handles
    assert "Diverges" in drawn(project, "wild")[1].handles
