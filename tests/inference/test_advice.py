import numpy as np
import pytest
from scipy import stats

from harvestlab.inference.production.advice import advised_catch, harvest_rate


def test_the_rate_is_fmsy_above_the_trigger_then_falls_and_is_nothing_below_the_limit():
    status = np.array([0, 0.29, 0.3, 0.4, 0.5, 1, 3])
    assert harvest_rate(status, 0.2) == pytest.approx([0, 0, 0.12, 0.16, 0.2, 0.2, 0.2])


def test_the_advice_is_the_35th_percentile_of_a_lognormal_catch():
    biomass = stats.lognorm(0.2, scale=2000).ppf((np.arange(10_000) + 0.5) / 10_000)
    expected = 0.2 * 2000 * np.exp(0.2 * stats.norm.ppf(0.35))
    assert advised_catch(biomass, 1000, 0.2) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("below", "expected"), [(30, 200), (40, 0)])
def test_nothing_is_advised_once_the_chance_of_being_below_the_limit_passes_35_percent(
    below, expected
):
    biomass = np.where(np.arange(100) < below, 200.0, 1000.0)
    assert advised_catch(biomass, 1000, 0.2) == pytest.approx(expected)
