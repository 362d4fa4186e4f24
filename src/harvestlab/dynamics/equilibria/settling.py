"""Starts for a large model, found by letting stocks of every size run towards rest.

Newton's method seldom reaches a living stock from a loose region of many ages, but the model's own
dynamics do. They are followed roughly, by implicit Euler steps that lengthen: the pseudo-transient
continuation of Kelley and Keyes (1998). A map is run as the flow with the same equilibria.
"""

import numpy as np

from harvestlab.dynamics.equilibria.field import Box, Field
from harvestlab.dynamics.equilibria.tolerances import LARGE_MODEL

_SIZES = np.geomspace(1e-7, 1, 8)  # of the region
_CONTROLS = (0, 0.02, 0.2, 1)  # shares of the range; a stock may live only near one end
_STEPS = 1.3 ** np.arange(24)  # in units of the quickest state's time; they sum to about 1,800


def settled(field: Field, box: Box) -> np.ndarray:
    """Columns, with the control last if there is one. A small model needs none."""
    size = field.size
    if size <= LARGE_MODEL:
        return np.empty((len(box.low), 0))
    nearest = np.clip(0, box.low, box.high)
    points = nearest[:, None] + np.outer(box.high - nearest, _SIZES)
    if field.control:
        points = np.tile(points, len(_CONTROLS))
        points[-1] = box.low[-1] + box.width[-1] * np.repeat(_CONTROLS, len(_SIZES))
    with np.errstate(all="ignore"):
        for step in _STEPS:
            rates, slopes = (np.nan_to_num(x, posinf=0, neginf=0) for x in field.as_written(points))
            jacobians = np.moveaxis(slopes[:, :size], -1, 0)
            quickest = np.abs(jacobians.diagonal(axis1=1, axis2=2)).max(axis=1)
            inertia = np.where(quickest > 0, quickest, 1)[:, None, None] / step * np.eye(size)
            try:
                moves = np.linalg.solve(inertia - jacobians, rates.T[:, :, None])
            except np.linalg.LinAlgError:
                continue  # the step just matches a rate of growth, and the next will not
            points[:size] += np.nan_to_num(moves[:, :, 0].T)
            points = box.clip(points)
    return points
