"""The sampler's parts, against distributions whose answers are known."""

import numpy as np
import pytest
from scipy import stats

from harvestlab.inference.sampling.importance import sample
from harvestlab.inference.sampling.mixture import Mixture
from harvestlab.inference.sampling.priors import Prior
from harvestlab.inference.sampling.weights import normalised, overlap, pareto_k, quantiles

SHARES = np.array([0.025, 0.5, 0.975])
EVEN = (np.arange(100_000) + 0.5) / 100_000


@pytest.mark.parametrize(
    ("prior", "expected"),
    [
        (Prior("normal", (-1, 2)), stats.norm(-1, 2).ppf(SHARES)),
        (Prior("normal", (1, 2), low=0), stats.truncnorm(-0.5, np.inf, 1, 2).ppf(SHARES)),
        (Prior("lognormal", (3, 0.5)), stats.lognorm(0.5, scale=3).ppf(SHARES)),
        (Prior("lognormal", (3, 0.5), high=3), stats.lognorm(0.5, scale=3).ppf(SHARES / 2)),
        (Prior("lognormal", (3, 0.5), sign=-1), -stats.lognorm(0.5, scale=3).ppf(SHARES)),
        (Prior("uniform", (1, 9), high=5), 1 + 4 * SHARES),
        (Prior("gamma", (2, 4)), stats.gamma(2, scale=0.25).ppf(SHARES)),
        (Prior("precision_gamma", (4, 0.01)), stats.gamma(4, scale=100).isf(SHARES) ** -0.5),
        (Prior("choice", (5, 1, 2)), [1, 2, 5]),
    ],
)
def test_a_prior_has_its_familys_quantiles(prior, expected):
    assert prior.value(prior.place(SHARES)) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("shape", [-0.3, 0.2, 0.9])
def test_pareto_k_recovers_the_shape_of_a_tail(shape):
    assert pareto_k(stats.genpareto(shape).ppf(EVEN)) == pytest.approx(shape, abs=0.03)


def test_one_weight_that_dominates_has_no_finite_k():
    assert pareto_k(np.append(np.zeros(999), 1)) == np.inf


@pytest.mark.parametrize("shift", [0, 1, 3])
def test_the_overlap_of_two_normals(shift):
    prior = stats.norm.ppf(EVEN)
    found = overlap(prior, prior + shift, normalised(0 * prior))
    assert found == pytest.approx(2 * stats.norm.cdf(-shift / 2), abs=0.005)


def test_the_sampler_finds_a_thin_curved_ridge_far_from_its_start():
    def ridge(points, random):
        x, y = points
        yield -0.5 * ((x - 8) / 0.5) ** 2 - 0.5 * ((y - (x - 8) ** 2) / 0.1) ** 2, points[:1]

    found = sample(ridge, Mixture.single(np.zeros(2), np.ones(2)), 10_000, seed=1)
    assert found.sound
    ends = quantiles(found.points[0], found.weights, tuple(SHARES))
    assert ends == pytest.approx(stats.norm(8, 0.5).ppf(SHARES), abs=0.04)
    assert found.weights @ found.points[1] == pytest.approx(0.25, abs=0.015)


def test_weights_that_no_proposal_can_tame_are_not_sound():
    def wild(points, random):
        while True:
            yield -0.5 * points[0] ** 2 + 7 * random.standard_normal(points.shape[1]), points

    assert not sample(wild, Mixture.single(np.zeros(1), np.ones(1)), 2000, seed=1).sound
