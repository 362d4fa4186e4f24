"""Generated fisheries, each written in many ways that must all give one answer."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harvestlab.model.model import Model
from harvestlab.solvers.method import Method, Span
from harvestlab.solvers.solve import solve
from harvestlab.study.models import ModelSpec

END = 6.0
# Fishing rates, each in two spellings. `a` is between 0.3 and 0.7, and `w` is narrow.
FISHING = [
    ("5*sin(pi*(T - a))^200", "5*((1 - cos(2*pi*(T - a)))/2)^100"),
    ("exp(-((T - 8*a)/w)^2)/w/4", "0.25/w/exp((8*a - T)*(8*a - T)/w/w)"),
    ("where(X > a, 3, 0)", "3 - 3*(a >= X)"),
    ("where(X + 0.2*Y > a + 0.02*T, 3, 0)", "3*(not X <= a + 0.02*T - Y/5)"),
    ("min(1, max(0, 5*(X - a)))", "2.5*(abs(X - a) - abs(X - a - 0.2) + 0.2)"),
    ("where(a < Y < a + w, 9, 0)", "9*(abs(Y - a - w/2) < w/2)"),
    ("where(mod(T, 1) < w, 0.2/w, 0)", "(T - floor(T) < w)*0.2/w"),
    ("max(0, sin(2*pi*T) - a)", "where(sin(2*pi*T) > a, sin(2*pi*T) - a, 0)"),
    ("0.2*floor(5*X)", "0.2*(5*X - mod(5*X, 1))"),
    ("season*(X > a)*2", "where(season and not X <= a, 2, 0)"),
]


def ends(seed, origin=0.0, tick=1.0, units=(1.0, 1.0), order="xy", spelling=0, **how):
    """Both stocks at the end, from three starts, in the first units."""
    random = np.random.default_rng(seed)

    def fishing():
        text = FISHING[random.integers(len(FISHING))][spelling]
        numbers = {"a": random.uniform(0.3, 0.7), "w": 10 ** random.uniform(-3, -1.5)}
        return re.sub(r"\b[aw]\b", lambda found: repr(float(numbers[found[0]])), f"({text})")

    rates = {
        "x": f"x*(1.5*(1 - X) - 0.3*Y - {fishing()} - {fishing()})/{tick}",
        "y": f"y*(0.5 + 0.3*X - 0.7*Y - 0.1*{fishing()})/{tick}",
    }
    events = {
        "stock": {"at": origin + 0.7 * tick, "every": 1.1 * tick, "set": {"x": "1.2*x"}},
        "cull": {"when": f"Y > {random.uniform(0.6, 1)}", "set": {"y": "y/2"}},
    }
    spec = ModelSpec(
        terms={"X": f"x/{units[0]}", "Y": f"y/{units[1]}", "T": f"(t - {origin})/{tick}"},
        forcings={"season": {"window": [origin + 0.2 * tick, origin + 0.6 * tick], "every": tick}},
        equations={state: rates[state] for state in order},
        events=events if random.random() < 0.5 else {},
    )
    starts = dict(
        zip("xy", random.uniform(0.05, 1, (2, 3)) * np.array(units)[:, None], strict=True)
    )
    method = Method(Span(origin, origin + END * tick), step=how.pop("step", 0.1) * tick)
    solution = solve(Model(spec), method, starts, **{"keep": "grid"} | how)
    assert not solution.status.any()
    return solution.states[[order.index(x) for x in "xy"]] / np.array(units)[:, None]


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_what_is_saved_changes_nothing_at_all(seed):
    expected = ends(seed).tolist()
    for how in ({"step": END}, {"step": 0.0137}, {"keep": "steps"}):
        assert ends(seed, **how).tolist() == expected


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_one_answer_however_the_model_is_written_or_run(seed):
    expected = ends(seed)
    for how in (
        {"origin": 1990.0},
        {"origin": -2.9, "tick": 1 / 365},
        {"tick": 3e7},
        {"units": (1e9, 1e-9)},
        {"order": "yx", "spelling": 1},
        {"engine": "arrays"},
        {"keep": "end"},
    ):
        assert ends(seed, **how) == pytest.approx(expected, rel=2e-6), how
