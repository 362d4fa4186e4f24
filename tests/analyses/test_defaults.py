"""What a study says and shows when its writer has asked for nothing."""

import contextlib

import numpy as np
import pytest

from harvestlab.analyses.risk.projection.words import advice
from harvestlab.pipeline import job
from harvestlab.pipeline.study import Study
from harvestlab.plots.fields import round_levels
from harvestlab.plots.render import draw
from harvestlab.results.numbers import amount
from harvestlab.results.store import Store

LOGISTIC = {"N": "N*(1 - N) - E*N"}
YIELD = {"kind": "yield", "control": "E", "range": [0, 1.2], "region": {"N": [0, 2]}}
RUN = {"initial": {"N": 0.5}, "time": {"end": 200}}


def study_of(project):
    return Study(project.folder / "config/studies/s.yaml", "s")


def drawn(project, name="a"):
    with contextlib.chdir(project.folder):
        spec = job.load(f"s/figures/{name}")[1]
        return draw(spec["drawing"], Store.of(spec))[:2]


def yield_finding(project, expression="E*N", written=0.2, **keys):
    project.analyse(LOGISTIC, {"E": written, "c": 0.4}, **YIELD, **{"yield": expression}, **keys)
    return project.notes("finding")


@pytest.mark.parametrize(
    ("written", "said"),
    [
        (0.6, "20% past its best value. That gives 0.24 in the long run, which is 0.01 (4%) less"),
        (0.25, "50% short of its best value. That gives 0.1875 in the long run"),
        (0.5, "is at its best value"),
        (1.1, "past its best value, and sustains no yield"),
        (2, "outside the range"),
    ],
)
def test_the_written_control_is_compared_with_the_best(project, written, said):
    finding = yield_finding(project, written=written)
    assert said in finding and "present" not in finding


@pytest.mark.parametrize(
    ("expression", "keys", "name"),
    [
        ("E*N - c*E", {"objective": "rent"}, "greatest sustainable rent"),
        ("E*(N - 0.4)", {}, "greatest sustainable net return"),
        ("gain", {"terms": {"gain": "E*N - c*E"}}, "greatest sustainable gain"),
        ("N*(1 - N)", {}, "MSY"),
        ("(1 - c)*E*N", {}, "MSY"),
    ],
)
def test_only_a_catch_is_called_msy(project, expression, keys, name):
    finding = yield_finding(project, expression, **keys)
    labels = study_of(project).catalogue["a"].labels
    assert f"The {name} is" in finding
    assert ("MSY" in finding + str(labels.values()) + str(drawn(project)[1].entries)) == (
        name == "MSY"
    )
    assert ("the stock lives on" in finding) == (name != "MSY")


def test_a_long_sweep_of_yields_is_summarised(project):
    finding = yield_finding(project, "E*N - c*E", sweep={"c": [0, 0.2, 0.4, 0.8, 2, 3, 4]})
    assert "from 0.01 (c = 0.8) to 0.25 (c = 0)" in finding and "smooth" not in finding
    assert project.notes().count("No stable") == 1 and "In 3 of 7 runs" in project.notes()


@pytest.mark.parametrize(("starts", "kind"), [(0.5, "Series"), ([0.1, 0.5], "Heatmap")])
def test_a_sweep_is_drawn_and_not_listed(project, starts, kind):
    sweep = {"E": {"from": 0, "to": 1, "count": 8}}
    project.analyse(LOGISTIC, {"E": 0}, sweep=sweep, **RUN | {"initial": {"N": starts}})
    study = study_of(project)
    assert not study.tables
    assert study.figures["a-ends"][1]["panels"][0]["layers"][0]["class"].endswith(kind)
    drawn(project, "a-ends")


@pytest.mark.parametrize(
    ("efforts", "legend"),
    [([0, 0.2, 0.4, 1.5], ["Extinction", "Survival, at rest"]), ([2, 3], ["Extinction"])],
)
def test_a_basin_over_parameters_shows_kinds_of_outcome(project, efforts, legend):
    sweep = {"E": efforts, "K": [1, 2, 3]}
    project.analyse({"N": "N*(1 - N/K) - E*N"}, {"E": 0, "K": 1}, kind="basin", sweep=sweep, **RUN)
    assert list(drawn(project)[1].entries) == legend
    assert ("not chances" in project.notes("finding")) == (len(legend) > 1)


def test_a_basin_in_which_every_run_stops_is_drawn(project):
    stops = {"at_zero": {"N": "stop"}}
    project.analyse({"N": "-E"}, {"E": 1}, stops, kind="basin", sweep={"E": [1, 2]}, **RUN)
    assert list(drawn(project)[1].entries) == ["Extinction"]


def on_grid(project, over, **layer):
    model = {"equations": {"x": "1 - x", "y": "-y"}, "terms": {"V": "x - log(x) + y - log(y)"}}
    analyses, figures = {"g": {"kind": "grid", "over": over}}, {"a": {"from": "g", **layer}}
    project.build({"models": {"m": model}, "analyses": analyses, "figures": figures})
    return drawn(project)[0].axes[0]


@pytest.mark.parametrize(("count", "rows"), [(51, 51), (251, 20)])
def test_arrows_keep_to_their_grid_and_include_zero(project, count, rows):
    over = {"t": [0, 1, 2], "x": {"from": -5, "to": 20, "count": count}}
    heights = np.unique(on_grid(project, over, kind="direction_field").collections[0].Y)
    assert abs(len(heights) - rows) <= 1 and abs(heights).min() < 1e-9


def test_a_contour_passes_an_infinite_edge_unbroken(project):
    side = {"from": 0, "to": 10, "count": 41}
    lines = on_grid(project, {"x": side, "y": side}, kind="contours", value="V", levels=[5])
    (path,) = lines.collections[0].get_paths()
    assert (path.codes == path.MOVETO).sum() == 1
    assert path.vertices.min(axis=0).max() < 0.25


def test_levels_are_round():
    share = np.linspace(0.001, 1, 999)
    assert round_levels(0.23 * share) == [0, 0.05, 0.1, 0.15, 0.2, 0.25]
    steep = round_levels(0.0173 / share**2)
    assert len(steep) > 5 and all(level == float(f"{level:.2g}") for level in steep)


def test_amounts_read_as_they_are_spoken():
    assert amount(1.194, "hundred fish per month") == "119.4 fish per month"
    assert amount(8.06667, "millions of euros") == "8,067,000 euros"
    assert amount(2, "hundredweight") == "2 hundredweight"


def test_sampling_error_does_not_decide_between_catches():
    chances = {800: (0.8, 0.77, 0.83), 900: (0.492, 0.46, 0.52), 1000: (0.2, 0.17, 0.23)}
    assert "up to 800 t; too near even to call at 900 t" in advice(chances, 2035, "t")


def test_a_dense_direction_field_has_a_stroke_at_every_point(project):
    side = {"from": 0, "to": 2, "count": 30}
    (strokes,) = on_grid(project, {"t": side, "x": side}, kind="direction_field").lines
    run, rise = (np.diff(np.reshape(own, (-1, 3)))[:, 0] for own in strokes.get_data())
    assert rise / run == pytest.approx(1 - np.linspace(0, 2, 30).repeat(30))


def test_a_risk_names_a_better_yield_that_only_sampling_error_rules_out(project):
    keys = {"kind": "risk", "step": 0.1, "noise": {"N": "0.2*N"}, "threshold": {"N": 0.4}}
    keys |= {"yield": "E*N", "control": "E", "max_risk": 0.5, "replicates": 20}
    sweep = {"E": {"from": 0, "to": 0.5, "count": 26}}
    project.analyse(LOGISTIC, {"E": 0}, sweep=sweep, initial={"N": 1}, time={"end": 9}, **keys)
    assert "by less than the sampling error" in project.notes("finding")


def test_a_best_value_at_the_end_of_the_range_judges_nothing(project):
    keys = {"control": "E", "range": [0, 0.1], "yield": "E*y", "region": {"y": [0, 2]}}
    project.analyse({"y": "y*(y - 0.2)*(1 - y) - E*y"}, {"E": 0.14}, kind="yield", **keys)
    assert "widen `range`" in project.notes() and "best value" not in project.notes("finding")


def test_a_yield_of_zero_is_not_said_to_remain(project):
    keys = {"control": "S", "range": [0.1, 1], "yield": "(1 - S)*y", "region": {"y": [0, 2]}}
    project.analyse({"y": "y*(S - y)"}, {"S": 0.7}, kind="yield", **keys)
    assert "MSY is 0.25" in project.notes("finding") and "Some" not in project.notes("finding")
