import contextlib
import json

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.text import Text

from harvestlab.inference.estimation.profiles import CUTOFF
from harvestlab.pipeline.specs import figure_spec
from harvestlab.pipeline.study import Study
from harvestlab.plots import assessment, style
from harvestlab.plots.render import compose
from harvestlab.results.catalogue import Contents
from harvestlab.results.store import Store

STOCK = {
    "states": {"N": {"label": "Stock", "unit": "t"}},
    "parameters": {"K": 1, "r": 1},
    "equations": {"N": "r*N*(1 - N/K)"},
}
CASES = {name: {"parameters": {"K": K}} for name, K in {"Cod": 1, "Ling": 2, "Hake": 3}.items()}
RUN = {"initial": {"N": 0.1}, "time": {"end": 8}, "method": "euler", "step": 0.25, "show": False}
REST = {"kind": "equilibria", "region": {"N": [0, 4]}, "cases": CASES, "show": False}
SERIES = {"kind": "series", "from": "a"}


def spec_of(project, name):
    study = Study(project.folder / "config/studies/s.yaml", "s")
    return json.loads(json.dumps(figure_spec(study, name, [], "")))


def drawn(project, name="f"):
    with contextlib.chdir(project.folder), matplotlib.rc_context(style.SETTINGS):
        spec = spec_of(project, name)
        sheet = compose(spec["drawing"], Store.of(spec))
        sheet.arrange()
    return sheet


def build(project, run, analyses=None, model=STOCK, **figures):
    study = {"models": {"m": model}, "simulations": {"a": RUN | run}, "figures": figures}
    project.build(study | {"analyses": analyses or {}})


def colours(sheet):
    return {label: line.get_color() for label, line in sheet.key.handles.items()}


def test_an_entity_keeps_its_colour_in_any_subset_or_order(project):
    order = {"kind": "convergence", "methods": ["rk4", "euler"], "steps": [0.5, 0.25]}
    order |= {"initial": {"N": 0.1}, "time": {"end": 2}}
    hake = {"kind": "lines", "from": "rest", "y": "K", "where": {"case": "Hake"}, "label": "Top"}
    build(
        project,
        {"cases": CASES},
        {"order": order, "rest": REST},
        f=SERIES,
        part={"layers": [SERIES | {"where": {"case": ["Hake", "Ling"]}}, hake]},
        errors={"kind": "convergence", "from": "order"},
        named=SERIES | {"where": {"case": "Ling"}, "label": "Euler, step 0.25"},
    )
    whole, part = colours(drawn(project)), colours(drawn(project, "part"))
    assert len(set(whole.values())) == 3
    assert part == {"Ling": whole["Ling"], "Hake": whole["Hake"], "Top = 3": whole["Hake"]}
    euler = colours(drawn(project, "errors"))["Euler"]
    assert colours(drawn(project, "named")) == {"Euler, step 0.25": euler}


def test_a_figure_depends_only_on_its_own_colours(project):
    study = {"models": {"m": STOCK}, "simulations": {"a": RUN}, "figures": {"f": SERIES}}
    before = spec_of(project.study(study), "f")
    study["figures"]["other"] = SERIES | {"label": "Another"}
    assert spec_of(project.study(study), "f") == before
    assert before["catalogue"]["a"]["colours"] == {"Stock": style.BLUE}


def test_no_two_curves_of_a_panel_look_alike(project):
    cases = {f"Lake {K}": {"parameters": {"K": K}} for K in range(1, 13)}
    twice = {"layers": [SERIES | {"where": {"run": "0"}}, SERIES | {"where": {"run": "1"}}]}
    build(project, {"cases": cases, "parameters": {"r": [1, 2]}}, f=SERIES, unnamed=twice)
    for name, count in (("f", 24), ("unnamed", 2)):
        lines = drawn(project, name).key.entries.values()
        assert len({(x.get_color(), str(x._unscaled_dash_pattern)) for x in lines}) == count


def test_ordered_values_get_ordered_colours_and_many_a_short_key(project):
    build(
        project, {"parameters": {"K": [3, 1, 4, 2]}}, f=SERIES, g=SERIES | {"where": {"K": [2, 3]}}
    )
    found = colours(drawn(project))
    lightness = [np.dot(to_rgb(found[f"K = {K}"]), [0.2, 0.7, 0.1]) for K in (1, 2, 3, 4)]
    assert (np.diff(lightness) > 0.1).all()
    assert colours(drawn(project, "g")).items() < found.items()
    build(project, {"parameters": {"K": {"from": 1, "to": 21, "count": 21}}}, f=SERIES)
    assert list(drawn(project).key.entries) == [f"K = {K}" for K in (1, 6, 11, 16, 21)]


def test_lines_are_named_where_nothing_strikes_the_name_at_any_width(project):
    layers = [
        SERIES,
        {"kind": "lines", "from": "rest", "y": "N", "where": {"case": "Ling"}},
        {"kind": "lines", "x": 4, "label": "Opening"},
        {"kind": "lines", "x": 4.3, "label": "Survey"},
    ]
    build(project, {"cases": CASES}, {"rest": REST}, f={"layers": layers})
    sheet = drawn(project)
    assert list(sheet.key.entries) == list(CASES)
    for narrow in (False, True):
        sheet.arrange(narrow)
        sheet.figure.draw_without_rendering()
        (ax,) = sheet.figure.axes
        names = {" ".join(text.get_text().split()) for text in ax.texts}
        assert names == {"Stable at 2", "Unstable at 0", "Opening = 4", "Survey = 4.3"}
        boxes = [Text.get_window_extent(text) for text in ax.texts]
        assert [box.count_overlaps(boxes) for box in boxes] == [1] * 4
        paths = [line.get_transform().transform_path(line.get_path()) for line in ax.lines]
        assert not any(path.intersects_bbox(box, filled=False) for path in paths for box in boxes)


def test_marks_at_one_place_all_show(project):
    marks = {"kind": "equilibria", "from": "rest", "x": "N", "y": 0}
    build(project, {}, {"rest": REST}, f=marks)
    (ax,) = drawn(project).figure.axes
    at_zero = [line for line in ax.lines if list(line.get_xdata()) == [0]]
    assert len({line.get_color() for line in at_zero}) == 3
    assert (np.diff([line.get_markersize() for line in at_zero]) < 0).all()


def test_only_the_state_that_died_gets_a_cross(project):
    model = {
        "states": {"N": {"label": "Seals"}, "P": {"label": "Herring"}},
        "equations": {"N": "-1", "P": "1"},
        "at_zero": {"N": "stop"},
    }
    plane = {"kind": "trajectories", "from": "a", "by": "status"}
    run = {"initial": {"N": [1, 20], "P": 1}}
    build(project, run, model=model, f=SERIES | {"y": "N"}, g=SERIES | {"y": "P"}, plane=plane)
    assert drawn(project).key.entries["Seals reaches zero"].get_marker() == "x"
    assert "x" not in {line.get_marker() for line in drawn(project, "g").figure.axes[0].lines}
    assert {"Survives", "Dies out"} < set(drawn(project, "plane").key.entries)


@pytest.mark.parametrize(
    ("expression", "heading"),
    [
        ("0.15*y", "0.15 × Stock"),
        ("y - (K - y)", "Stock − (Capacity − Stock) (t)"),
        ("(y + K)/(2*K)", "(Stock + Capacity) / (2 × Capacity)"),
        ("-abs(y)^2", "−abs(Stock)^2"),
        ("Some words", "Some words"),
    ],
)
def test_an_expression_is_written_in_words(expression, heading):
    labels = {"y": "Stock", "K": "Capacity"}
    contents = Contents(tables={}, labels=labels, units={"y": "t", "K": "t"})
    assert contents.heading(expression) == heading


def test_the_line_on_a_profile_is_the_cutoff_of_its_interval():
    assert pytest.approx(CUTOFF) == assessment._PROFILE_CUTOFF


def test_a_number_that_is_not_identified_sets_no_axis(project):
    rows = "".join(f"{2000 + i},{10 + i % 3},{5 - i / 10 + i % 2 / 9}\n" for i in range(12))
    project.write("config/studies/d.csv", "year,catch,cpue\n" + rows)
    fit = {"kind": "fit", "data": "d.csv", "production": "schaefer", "bootstrap": 0, "peels": 0}
    project.build({"analyses": {"a": fit}})
    estimates = project.table("estimates")
    loose = estimates["quantity"].isin(["msy", "bmsy"])
    estimates.loc[loose, ["value", "identified"]] = 1e15, False
    estimates.to_parquet(project.folder / "results/s/a/estimates.parquet")
    for name in ("a-biomass", "a-production"):
        (ax,) = drawn(project, name).figure.axes
        assert max(*ax.get_xlim(), *ax.get_ylim()) < 1e13


def test_a_contours_label_moves_out_of_the_way_of_a_curve(project):
    model = {"equations": {"N": "P", "P": "-N"}, "terms": {"E": "N^2 + P^2"}}
    plane = {"kind": "phase_plane", "region": {"N": [-2, 2], "P": [-2, 2]}, "show": False}
    contours = {"kind": "contours", "from": "p", "value": "E", "levels": [1]}
    run = {"initial": {"N": 1, "P": 0}, "method": "rk4"}
    layers = [contours, {"kind": "trajectories", "from": "a"}]
    build(project, run, {"p": plane}, model, f={"layers": layers})
    (ax,) = drawn(project).figure.axes
    (label,) = (text for text in ax.texts if text.get_text() == "1" and text.get_visible())
    orbit = ax.transData.transform_path(ax.lines[0].get_path())
    assert not orbit.intersects_bbox(Text.get_window_extent(label), filled=False)


def test_a_crowd_of_runs_stays_on_the_ramp(project):
    build(project, {"parameters": {"K": {"from": 1, "to": 2, "count": 200}}}, f=SERIES)
    assert not any(line.is_dashed() for line in drawn(project).figure.axes[0].lines)
