import math
import subprocess
import sys

import pytest

CIRCLE = {"x": "x*(1 - x^2 - y^2) - y", "y": "y*(1 - x^2 - y^2) + x"}


def outcomes(project, rates, initial, end, model=None, **keys):
    project.analyse(rates, model=model, kind="basin", initial=initial, time={"end": end}, **keys)
    return project.table("starts")["outcome"].tolist()


@pytest.mark.parametrize("options", [{}, {"method": "euler", "step": 0.01}])
def test_a_cycle_is_not_taken_for_a_point(project, options):
    found = outcomes(project, CIRCLE, {"x": [0, 0.1, 1, 2], "y": 0}, 10 * math.pi, **options)
    assert found == ["equilibrium", "cycle", "cycle", "cycle"]
    cycle = project.table("attractors").query("outcome == 'cycle'")
    assert cycle["starts"].tolist() == [3]
    assert cycle["cycle_period"].tolist() == pytest.approx([2 * math.pi], rel=1e-3)


def test_each_attractor_has_its_number(project):
    rates = {"x": "x*(3 - x - 2*y)", "y": "y*(2 - x - y)"}
    assert set(outcomes(project, rates, {"x": [0.1, 3], "y": [0.1, 1]}, 60)) == {"equilibrium"}
    starts = project.table("starts").merge(
        project.table("attractors"), on="attractor", suffixes=("", "_at")
    )
    assert starts[["x_at", "y_at"]].round(6).to_numpy().tolist() == [[3, 0], [0, 2], [3, 0], [3, 0]]


@pytest.mark.parametrize(
    ("rates", "start", "end"),
    [
        ({"x": "x*(1 - x)", "y": "-y"}, 0.01, 3),
        ({"x": "x*(1 - x)", "y": "-y"}, 1e-12, 5),
        ({"x": "-0.001*x - y", "y": "x"}, 1, 20 * math.pi),
        ({"x": "1e-7*(2 - x)", "y": "-y"}, 1, 50),
        ({"x": "1", "y": "-y"}, 1, 50),
    ],
    ids=[
        "on its way",
        "by an unstable point",
        "slow spiral",
        "slow drift",
        "one state still moves",
    ],
)
def test_what_has_not_settled_is_undecided(project, rates, start, end):
    assert outcomes(project, rates, {"x": [start], "y": 0.1}, end) == ["undecided"]
    assert "undecided" in project.notes()


def test_every_other_outcome(project):
    model = {"at_zero": {"x": "stop"}}
    found = outcomes(project, {"x": "(x - 1)*(x - 2)*(x - 3)"}, {"x": [0.5, 1, 1.5, 4]}, 30, model)
    assert found == ["extinct", "equilibrium", "equilibrium", "diverged"]
    assert outcomes(project, {"x": "x - 1"}, {"x": [0.5]}, 30, {"at_zero": {"x": "hold"}}) == [
        "equilibrium"
    ]
    sir = {"S": "-2*S*I", "I": "2*S*I - I"}
    assert outcomes(project, sir, {"S": [0.9, 2], "I": 0.1}, 200) == ["equilibrium"] * 2
    neutral = {"x": "x*(y - 1)", "y": "y*(4 - 8*x)"}
    assert outcomes(project, neutral, {"x": [0.5, 0.6, 1], "y": 1}, 30) == [
        "equilibrium",
        "cycle",
        "cycle",
    ]


@pytest.mark.parametrize(
    ("forcing", "expected"),
    [("sin(2*pi*t)", "cycle"), ("mod(t, 5) < 0.1", "cycle"), ("t < 1", "equilibrium")],
)
def test_models_that_depend_on_time(project, forcing, expected):
    assert (
        outcomes(project, {"x": f"20*(1 - x + ({forcing}))"}, {"x": [0, 3]}, 50) == [expected] * 2
    )


def test_a_point_reached_along_an_axis_is_the_same_attractor(project):
    assert (
        outcomes(project, {"x": "-x", "y": "-y"}, {"x": [0, 1], "y": [0, 1]}, 30)
        == ["equilibrium"] * 4
    )
    assert project.table("attractors")["starts"].tolist() == [4]


def test_attractors_follow_swept_parameters(project):
    project.analyse(
        {"x": "K - x"},
        {"K": 0},
        kind="basin",
        sweep={"K": [1, 2]},
        initial={"x": [0, 5]},
        time={"end": 30},
    )
    assert project.table("starts")["attractor"].tolist() == [0, 0, 1, 1]
    assert project.table("attractors")["x"].tolist() == pytest.approx([1, 2])


def test_threads_change_nothing_and_a_small_job_needs_no_compiler(project):
    initial = {"x": {"from": -2, "to": 2, "count": 20_000}}
    outcomes(project, {"x": "x - x^3"}, initial, 30)
    before = project.files()
    script = "import sys; from harvestlab.pipeline.job import run; "
    script += "run('s/a', 2); print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=project.folder) == b"False\n"
    assert project.files() == before
