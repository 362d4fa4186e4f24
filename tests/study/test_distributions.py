import numpy as np
import pytest
from scipy import stats

from harvestlab.study.distributions import Distribution

SCORES = np.linspace(-5, 5, 41)


@pytest.mark.parametrize(
    ("written", "exact"),
    [
        ({"normal": [-1, 0.3]}, stats.norm(-1, 0.3)),
        ({"lognormal": [4866, 0.3]}, stats.lognorm(0.3, scale=4866)),
        ({"uniform": [-2, 5]}, stats.uniform(-2, 7)),
        ({"gamma": [0.5, 4]}, stats.gamma(0.5, scale=1 / 4)),
    ],
)
def test_quantiles(written, exact):
    distribution = Distribution.model_validate(written)
    np.testing.assert_allclose(
        distribution.from_normal(SCORES), exact.ppf(stats.norm.cdf(SCORES)), rtol=1e-8
    )
    assert distribution.median == pytest.approx(exact.median())


def test_a_precision_gamma_is_of_a_standard_deviation():
    sd = Distribution(precision_gamma=[3.79, 0.0102]).from_normal(SCORES)
    below = stats.invgamma(3.79, scale=0.0102).cdf(sd**2)
    np.testing.assert_allclose(below, stats.norm.cdf(SCORES), rtol=1e-6)


def test_choices_are_equally_likely_in_any_order():
    scores = stats.norm.ppf([0, 0.24, 0.26, 0.74, 0.76, 1])
    assert Distribution(choice=[5, 1, 2, 2]).from_normal(scores).tolist() == [1, 1, 2, 2, 5, 5]


@pytest.mark.parametrize(
    ("written", "told"),
    [
        (0.3, "give a distribution"),
        ({}, "exactly one of `normal`"),
        ({"normal": [0, 1], "gamma": [1, 1]}, "exactly one"),
        ({"normal": [0]}, r"write \[mean, sd\]"),
        ({"normal": [0, -1]}, "an sd of 0 or more"),
        ({"lognormal": [0, 1]}, "a median above 0"),
        ({"gamma": [1, 0]}, "a rate above 0"),
        ({"uniform": [2, 1]}, "the lower first"),
        ({"choice": []}, "at least one"),
    ],
)
def test_impossible_arguments(written, told):
    with pytest.raises(ValueError, match=told):
        Distribution.model_validate(written)
