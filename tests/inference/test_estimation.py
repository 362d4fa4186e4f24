"""Maximum likelihood on problems with closed forms, none of them a production model."""

from dataclasses import dataclass, field

import numpy as np
import pytest

from harvestlab.inference.estimation.estimate import Estimate, NoFit
from harvestlab.inference.estimation.optimise import minimise
from harvestlab.inference.estimation.problem import Evaluation, Problem
from harvestlab.inference.estimation.profiles import CUTOFF

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@dataclass
class Curve(Problem):
    predict: object
    y: np.ndarray
    box: dict
    sizes: tuple = ()
    fixed: dict = field(default_factory=dict)
    user_bounds: dict = field(default_factory=dict)

    ranges = property(lambda self: self.box)
    observations = property(lambda self: self.y[:, None])
    groups = property(
        lambda self: np.repeat(range(len(self.sizes) or 1), self.sizes or len(self.y))
    )

    def evaluate(self, points, observations=None):
        values = self.values(points)
        residuals = self.observations if observations is None else observations
        residuals = residuals - self.predict(**values)
        return Evaluation(values, residuals, *self.score(residuals), np.zeros(points.shape[1]))

    def quantities(self, found):
        return found.values | {"twice_a": 2 * found.values["a"]}


X = np.arange(20.0)
Y = 3 - 0.5 * X + np.random.default_rng(1).normal(0, 0.4, 20)
BOX = {"a": (0.01, 100), "b": (-10, 10)}


def line(a, b):
    return a + b * X[:, None]


def test_a_line_has_the_estimates_and_intervals_of_least_squares():
    estimate = Estimate(Curve(line, Y, BOX))
    (b, a), covariance = np.polyfit(X, Y, 1, cov="unscaled")
    squares = ((Y - a - b * X) ** 2).sum()
    # The profile is n/2 log(1 + (distance² / variance) / squares).
    half_b, half_a = np.sqrt(np.diag(covariance) * squares * np.expm1(2 * CUTOFF / len(X)))
    for name, value, half in (("a", a, half_a), ("b", b, half_b), ("twice_a", 2 * a, 2 * half_a)):
        assert estimate.estimates[name] == pytest.approx(value, rel=1e-6)
        assert estimate.profiles[name].ends == pytest.approx([value - half, value + half], rel=1e-4)
    resampled, doubtful = estimate.bootstrap(2000, seed=0)
    standard_error = np.sqrt(covariance[0, 0] * squares / (len(X) - 2))
    assert resampled.values["b"].std() == pytest.approx(standard_error, rel=0.05)
    assert not doubtful and estimate.converged and not estimate.overfitted


def test_what_follows_from_a_fixed_parameter_is_fixed():
    estimate = Estimate(Curve(line, Y, {"b": BOX["b"]}, fixed={"a": 3}))
    assert estimate.fixed == {"a", "twice_a"} and list(estimate.profiles) == ["b"]


def test_a_second_optimum_is_a_rival():
    estimate = Estimate(Curve(lambda a, b: line(a, -(b**2)), Y, BOX))
    assert estimate.rivals()["b"] == pytest.approx(-estimate.estimates["b"], rel=1e-5)
    assert estimate.rivals()["b"].size


def test_a_short_group_that_the_fit_can_match_is_overfitted():
    close = np.append(Y[:17], 3 - 0.5 * X[17:] + [0.001, -0.002, 0.001])
    assert Estimate(Curve(line, close, BOX, sizes=(17, 3))).overfitted == [1]
    noisy = np.append(Y[:17], 3 - 0.5 * X[17:] + [2, -3, 2])
    assert Estimate(Curve(line, noisy, BOX, sizes=(17, 3))).overfitted == []


def test_a_model_that_always_fails_has_no_fit():
    with pytest.raises(NoFit):
        Estimate(Curve(lambda a, b: line(a, b) * np.nan, Y, BOX))


def test_a_steep_curved_valley_is_followed_to_its_end():
    def steep(a, b):
        return line(a, 0) + 1e3 * (b - np.sin(3 * a)) * (X[:, None] - X.mean())

    problem = Curve(steep, Y + 3.5, BOX)
    fits = minimise(problem, problem.points({"a": np.array([1.0]), "b": np.sin([3.0])}))
    assert fits.converged[0]
    assert problem.values(fits.points)["a"] == pytest.approx(Y.mean() + 3.5, rel=1e-4)
