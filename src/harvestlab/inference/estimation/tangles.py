"""Parameters that the data cannot tell apart, from the slopes of the residuals at the best fit.

With each parameter's slopes scaled to length 1, a small singular value is a joint change that
leaves the fit as it was: the collinearity of Brun, Reichert and Künsch (2001).
"""

from collections.abc import Collection

import numpy as np

from harvestlab.inference.estimation.optimise import residual_slopes
from harvestlab.inference.estimation.problem import Problem

_IDLE = 1e-6  # sigmas, for a change by a factor of e
_EXACTLY, _NEARLY = 1e-6, 0.05  # singular values: the error of the slopes, and a narrow ridge
_INVOLVED = 1e-3  # of a joint change; a parameter with a smaller part in it stays put


def tangles(problem: Problem, point: np.ndarray, unlimited: Collection[str]) -> list[list[str]]:
    """Sets that can change together. A set of one has no effect at all.

    A ridge that is not quite level counts only among the `unlimited`, whose intervals are open.
    """
    slopes, names = np.nan_to_num(residual_slopes(problem, point)), np.array(problem.free)
    lengths = np.linalg.norm(slopes, axis=0)
    acts = lengths > _IDLE
    linked = np.diag(~acts)
    for among, limit in ((acts, _EXACTLY), (acts & np.isin(names, list(unlimited)), _NEARLY)):
        _, sizes, axes = np.linalg.svd(slopes[:, among] / lengths[among], full_matrices=False)
        level = axes[sizes < limit]
        linked[np.ix_(among, among)] |= np.abs(level.T @ level) > _INVOLVED
    for _ in names:
        linked = linked | linked @ linked
    sets = dict.fromkeys(tuple(names[row].tolist()) for row in linked if row.any())
    return [list(own) for own in sets]
