"""The ICES rule for a stock that is assessed with a production model.

Fish at Fmsy, falling in proportion below a trigger and to nothing below a limit, and advise a
percentile of the catch that this gives. A harvest rate is a year's catch over the biomass at its
start. Arrays broadcast together, with equally likely draws along the last axis.
"""

import numpy as np

TRIGGER, LIMIT = 0.5, 0.3  # shares of Bmsy
PERCENTILE = 35  # below the median, so that a less certain assessment advises less


def harvest_rate(b_bmsy: np.ndarray, fmsy: np.ndarray | float) -> np.ndarray:
    return np.where(b_bmsy < LIMIT, 0.0, fmsy * np.minimum(b_bmsy / TRIGGER, 1))


def rule_catch(biomass: np.ndarray, bmsy: np.ndarray, fmsy: np.ndarray) -> np.ndarray:
    """What each draw would allow, were it known to be the true one."""
    return harvest_rate(biomass / bmsy, fmsy) * biomass


def advised_catch(biomass: np.ndarray, bmsy: np.ndarray, fmsy: np.ndarray) -> np.ndarray:
    """For the year that starts with this biomass."""
    return np.percentile(rule_catch(biomass, bmsy, fmsy), PERCENTILE, axis=-1)
