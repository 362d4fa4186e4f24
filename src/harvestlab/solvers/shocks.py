"""Parameters that are drawn anew every so often, and held in between.

Behind each is a standard normal score that follows a first-order autoregression from its long-run
distribution. The parameter is the same quantile of its own distribution: a Gaussian copula, as in
Cario and Nelson (1996), Autoregressive to anything.
"""

import math
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from harvestlab.solvers import noise
from harvestlab.solvers.method import Method
from harvestlab.solvers.tolerances import GRID_SLACK


class Shock(NamedTuple):
    from_normal: Callable[[np.ndarray], np.ndarray]
    every: float
    autocorrelation: float

    def times(self, method: Method) -> np.ndarray:
        """Of the draws, from the start up to and including the end."""
        draws = math.floor(method.time.span / self.every + GRID_SLACK) + 1
        times = method.snap(method.time.start + self.every * np.arange(draws))
        return times.clip(max=method.time.end)

    def draws(self, keys: np.ndarray) -> Iterator[np.ndarray]:
        """They go by their number and not their time, so that the step cannot change them."""
        kept, fresh = self.autocorrelation, math.sqrt(1 - self.autocorrelation**2)
        score = noise.normal(keys, 0)
        for number in count(1):
            yield self.from_normal(score)
            score = kept * score + fresh * noise.normal(keys, number)
