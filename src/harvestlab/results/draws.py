"""Order statistics of the runs that `fitted` makes, one for each draw of a calibration."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

DRAW = "draw"  # the column that numbers them
INTERVAL = (0.025, 0.975)
LEVELS = (0.5, *INTERVAL)  # the median, and then the ends of the interval


def quantiles(values: ArrayLike, levels: Sequence[float] = LEVELS) -> np.ndarray:
    """NumPy's linear quantiles, save that infinite values keep their place in the order.

    Gaps are left out, so the caller must count them.
    """
    found = np.asarray(values, dtype=float)
    found = np.sort(found[~np.isnan(found)])
    if not len(found):
        return np.full(len(levels), np.nan)
    places = np.asarray(levels) * (len(found) - 1)
    below, above = found[np.floor(places).astype(int)], found[np.ceil(places).astype(int)]
    with np.errstate(invalid="ignore"):
        between = below + places % 1 * (above - below)
        return np.where(np.isfinite(below) & np.isfinite(above), between, below + above)
