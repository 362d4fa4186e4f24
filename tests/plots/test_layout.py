import contextlib
import io
import json
from itertools import combinations
from xml.etree import ElementTree

import matplotlib
import pandas as pd
import pytest

from harvestlab.pipeline import job
from harvestlab.plots import style
from harvestlab.plots.render import compose
from harvestlab.results.store import Store

MODEL = {
    "states": {"N": {"label": "Stock", "unit": "t"}},
    "time_unit": "day",
    "parameters": {"r": 1, "K": 10, "h": 0.25, "spare": 1},
    "equations": {"N": "r*N*(1 - N/K) - h*N"},
}
RUN = {"initial": {"N": 6}, "time": {"end": 5}, "show": False}
SIMULATIONS = {
    "swept": RUN | {"parameters": {"K": [10, 20, 40], "h": 0.3, "r": 1}, "points": 6},
    "plain": RUN | {"method": "euler", "step": 0.5},
}


def series(source, **keys):
    return {"kind": "series", "from": source, **keys}


def study(figure, **simulations):
    entries = SIMULATIONS | simulations
    return {"models": {"m": MODEL}, "simulations": entries, "figures": {"f": figure}}


def page(project, figure, **simulations):
    project.build(study(figure, **simulations))
    with contextlib.chdir(project.folder):
        job.run("s/figures/f")
    folder = project.folder / "results/s/figures"
    return json.loads((folder / "f.page.json").read_text()) | json.loads(
        (folder / "f.json").read_text()
    )


@pytest.fixture
def sheet(project):
    def drawn(figure, **simulations):
        project.build(study(figure, **simulations))
        with contextlib.chdir(project.folder):
            spec = job.load("s/figures/f")[1]
            found = compose(spec["drawing"], Store.of(spec))
        found.arrange()
        return found

    with matplotlib.rc_context(style.SETTINGS):
        yield drawn


def words(svg):
    return [x.text for x in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def test_the_settings_are_those_of_the_runs_drawn(project):
    layers = [series("swept", where={"K": [10, 40]}, label="Fished"), series("plain")]
    assert page(project, {"layers": layers})["settings"] == (
        "N₀ = 6. Fished: r = 1; h = 0.3; K = 10, 40; adaptive steps. Euler with step 0.5"
    )


def test_cases_are_spelt_out_in_the_symbols_of_the_equations(project):
    cases = {"Slow": {"parameters": {"alpha": 0.02}}, "Fast": {"parameters": {"alpha": 2}}}
    entry = RUN | {"terms": {"alpha": "1"}, "cases": cases}
    assert page(project, series("two"), two=entry)["settings"].startswith(
        "Slow (α = 0.02), Fast (α = 2); N₀ = 6"
    )


def test_the_written_value_of_an_overridden_parameter_redraws_nothing(project):
    project.build(study(series("swept")), page=True)
    project.edit('"h": 0.25', '"h": 0.2')
    assert "s/figures/f" not in project.build(page=True)


def test_the_data_is_what_is_drawn_and_safe_in_a_spreadsheet(project):
    scaled = series("swept", x="t/365", where={"K": [10, 20]}, label="=1+1")
    layers = [scaled, series("plain", x="t/365")]
    found = page(project, {"layers": layers, "x_axis": {"label": "Years"}})
    rows = pd.read_csv(io.StringIO(found["csv"]))
    own = rows[rows["Drawn as"] == "'=1+1"]
    assert (len(own), len(rows), found["sampled"]) == (12, 23, "")
    assert own["Years"].max() == 0.0136986
    stored = project.table("trajectories", "swept")["N"][:12]
    assert own["Stock (t)"].tolist() == pytest.approx(stored.tolist(), rel=1e-5)


def test_long_data_is_sampled_and_says_so(project):
    found = page(project, series("long"), long=RUN | {"method": "euler", "step": 1e-4})
    times = pd.read_csv(io.StringIO(found["csv"]))["Time (day)"]
    assert len(found["csv"]) < 30_000 and times.min() == 0 and times.max() > 4.99
    assert times.diff().max() < 1.5 * times.diff().mean()
    assert "50,001 rows" in found["sampled"]
    assert "results/s/long/trajectories.parquet" in found["sampled"]


def test_the_narrow_form_stacks_the_panels_and_keeps_the_words(project):
    title = 'a < b & d="1.2345"'
    found = page(project, series("swept", split="K", title=title))
    assert found["narrow"]["inches"][0] < 4 and found["narrow"]["inches"][1] > 6
    assert words(found["narrow"]["svg"]).count("Stock (t)") == 3
    assert f"{title}, K = 40" in words(found["narrow"]["svg"])


def test_frames_keep_their_limits_and_colours(sheet):
    layers = [series("swept", label="Swept"), series("plain", label="Plain")]
    found = sheet({"layers": layers, "frames": "K", "share": "none"})
    assert found.frames == ["K = 10", "K = 20", "K = 40"]
    looks = set()
    for frame in range(3):
        found.arrange(frame=frame)
        (ax,) = (ax for ax in found.figure.axes if ax.get_visible())
        assert ax.get_title("left") == found.frames[frame] and len(found.figure.legends) == 1
        assert ax.get_position().width > 0.8 and len(ax.lines) == 2
        looks.add((ax.get_xlim(), ax.get_ylim(), *(line.get_color() for line in ax.lines)))
    assert len(looks) == 1


def test_too_many_frames_are_picked_evenly(project):
    many = RUN | {"parameters": {"K": {"from": 1, "to": 30, "count": 30}}, "points": 2}
    found = page(project, series("many", frames="K"), many=many)
    assert [len(found["frames"]), found["frames"][-1]["label"]] == [12, "K = 30"]
    assert "K = 1" not in words(found["frames"][-1]["narrow"]["svg"])
    assert "12 of the 30 values of K" in found["notes"][0]["text"]


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"frames": "Kk"}, "unknown swept setting or column `Kk`"),
        ({"frames": "h"}, "`h` has one value in every run"),
        ({"frames": "K", "split": "K"}, "also the `split`"),
    ],
)
def test_frames_need_a_column_that_varies(project, keys, fault):
    assert fault in project.refusal(study(series("swept", **keys)))


@pytest.mark.parametrize(
    ("share", "scales"), [(None, 2), ("y", 1), ("both", 1), ("x", 3), ("none", 3)]
)
def test_panels_of_one_quantity_share_their_scale(sheet, share, scales):
    panels = [series("swept"), series("plain"), series("plain", y="100*N")]
    found = sheet({"panels": panels, "share": share})
    assert len({ax.get_ylim() for ax in found.figure.axes}) == scales


def test_a_stock_is_drawn_from_zero_unless_told_otherwise(sheet):
    panels = [series("plain"), series("plain", y_axis={"range": [5, 8]}), series("plain", y="N+1")]
    lows = [ax.get_ylim()[0] for ax in sheet({"panels": panels}).figure.axes]
    assert lows[:2] == [0, 5] and lows[2] > 6


@pytest.mark.parametrize("narrow", [False, True])
def test_panels_and_their_ticks_stay_apart(sheet, narrow):
    title = "A rather long title, which has to be wrapped"
    panels = [series("plain", x="t*123456", y=f"N*{10**n}", title=title) for n in (1, 4, 5)]
    found = sheet({"panels": panels})
    found.arrange(narrow)
    boxes = [ax.get_tightbbox() for ax in found.figure.axes]
    assert not any(a.padded(5).overlaps(b.padded(5)) for a, b in combinations(boxes, 2))
    assert max(box.x1 for box in boxes) <= found.figure.bbox.x1
    ticks = [x.get_window_extent().padded(3) for x in found.figure.axes[0].get_xticklabels()]
    assert not any(a.overlaps(b) for a, b in combinations(ticks, 2))


def test_a_colour_bar_is_no_panel_and_follows_its_frame(project):
    cube = RUN | {"parameters": {"K": [10, 20], "h": [0, 0.2], "r": [1, 2]}, "points": 2}
    keys = {"kind": "heatmap", "from": "cube.runs", "x": "K", "y": "h", "value": "N_end"}
    found = page(project, keys | {"frames": "r", "label": "Left"}, cube=cube)
    assert "coloured by Left" in found["alt"] and "panels" not in found["alt"]
    assert [words(frame["svg"]).count("Left") for frame in found["frames"]] == [1, 1]
    assert words((project.folder / "results/s/figures/f.svg").read_text()).count("Left") == 1


def test_the_data_includes_the_other_tables_that_a_kind_draws(project):
    diagram = {"kind": "bifurcation", "control": "h", "range": [0, 2], "region": {"N": [-5, 20]}}
    project.build({"models": {"m": MODEL}, "analyses": {"b": diagram}}, page=True)
    text = json.loads((project.folder / "results/s/figures/b.page.json").read_text())["csv"]
    assert {*pd.read_csv(io.StringIO(text))["Drawn as"]} == {"branches of b", "points of b"}


def test_a_label_is_written_once_however_often_the_figure_is_laid_out(project):
    layers = [series("plain"), {"kind": "lines", "y": 3, "label": "Limit"}]
    drawn = words(page(project, {"layers": layers})["narrow"]["svg"])
    assert sum("Limit" in text for text in drawn) == 1


def test_frames_match_values_that_differ_by_rounding(project):
    listed, stepped = ({"parameters": {"h": x}} for x in ([0.1, 0.3], [0.1, 0.1 + 0.2]))
    figure = {"layers": [series("a"), series("b", label="Stepped")], "frames": "h"}
    frames = page(project, figure, a=RUN | listed, b=RUN | stepped)["frames"]
    assert frames[0]["svg"].count("<path") == frames[1]["svg"].count("<path")
