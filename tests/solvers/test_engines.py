import numba
import numpy as np
import pytest

from harvestlab.entries.integrating import tableau_of
from harvestlab.model.model import Model
from harvestlab.solvers import lane_math, noise
from harvestlab.solvers.engines import choose_engine
from harvestlab.solvers.method import Method, Span
from harvestlab.solvers.program import Program
from harvestlab.solvers.solve import solve
from harvestlab.study.models import ModelSpec
from harvestlab.study.tableaux import BUILT_IN

EVERYTHING = ModelSpec(
    parameters={"C": 0.1},
    forcings={
        "season": {"window": [0.3, 0.8], "every": 2},
        "flow": {"rows": [[-1, 0], [3, 1], [9, 0]], "between": "linear"},
    },
    terms={"odd": "sin(t)*cos(x) + tanh(y)*erf(x) + abs(mod(t, 3) - 1)*sqrt(1 + y^2)^1.5"},
    equations={
        "x": "x*(-1 - x + y) - C + 0.01*odd*flow",
        "y": "y*(4*exp(-0.01*y) - 2*y - 8*x) - (t > 4 and not season)*min(log(2 + y), 3)",
    },
    events={"stock": {"at": 1, "every": 3, "set": {"y": "y + 0.5"}}},
    at_zero={"x": "stop", "y": "hold"},
)


@pytest.mark.parametrize("tableau", [None, tableau_of(BUILT_IN["rk4"])])
def test_all_engines_give_the_same_rows(tmp_path, monkeypatch, tableau):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(1)
    values = {name: random.uniform(0, top, 37) for name, top in (("x", 1), ("y", 5), ("C", 0.1))}
    method = Method(Span(start=-1, end=6), tableau, 0.05)
    one, *others = (
        solve(Model(EVERYTHING), method, values, "grid", x)
        for x in ("floats", "arrays", "compiled")
    )
    assert set(one.status) == {0, 1}
    for other in others:
        assert other.code.tolist() == one.code.tolist()
        np.testing.assert_allclose(other.rows, one.rows, rtol=1e-8, atol=1e-9)


def test_only_large_jobs_are_compiled():
    engines = [choose_engine(runs, 2100) for runs in (1, 4900, 250_000)]
    assert engines == ["floats", "arrays", "compiled"]


@pytest.mark.parametrize(("name", "reference"), [("exp", np.exp), ("log", np.log)])
def test_vectorised_functions_match_the_library(name, reference):
    own = getattr(lane_math, name)
    compiled = numba.njit(lambda x: own(x))
    edges = [0, 1, -1, np.inf, -np.inf, np.nan, 709.7, 710, -800, 5e-324, 1e-310, 1e308]
    points = np.concatenate([edges, np.linspace(-700, 700, 999), np.geomspace(1e-300, 1e300, 999)])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose([compiled(x) for x in points], reference(points), rtol=1e-15)


def test_noise_is_standard_normal_and_uncorrelated():
    from scipy.stats import kstest

    keys = noise.keys(0, "noise", np.arange(100_000))
    draws = [noise.normal(keys, t) for t in (0.0, 0.5, 1.0)]
    draws += [
        noise.normal(noise.keys(*x, np.arange(100_000)), 0.0) for x in ((1, "noise"), (0, "census"))
    ]
    draws.append(np.roll(draws[0], 1))
    assert min(kstest(draw, "norm").pvalue for draw in draws) > 0.001
    assert np.abs(np.corrcoef(draws) - np.eye(6)).max() < 0.015


def test_a_misspelt_row_is_not_dropped_in_silence():
    with pytest.raises(KeyError, match="previuos"):
        Program(Model(EVERYTHING), ()).update(previuos=1)
