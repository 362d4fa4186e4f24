"""What a model predicts for the rows of a table: each on its own, or along one run through time.

The places are the rows in the first case, and the distinct times in the second. A prediction has
the axes expression, place and set of parameters, and is NaN where the model fails.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from harvestlab.model.model import Model
from harvestlab.solvers.sampling import Sampler

Places = Mapping[str, np.ndarray]  # by `t`, or by each name that the data give


@dataclass
class Predictor:
    model: Model
    expressions: list[str]
    constants: Mapping[str, float]  # parameters that are not the model's own
    starts: Mapping[str, str]  # expressions, for the states that are neither estimated nor given
    sampler: Sampler | None  # for a run through time

    def settings(self, estimated: Mapping[str, Any]) -> dict[str, Any]:
        values = {**self.model.parameters, **self.constants, **estimated}
        for state, start in self.starts.items():
            values[state] = self.model.evaluate([start], values)[0]
        return values

    def __call__(
        self, estimated: Mapping[str, np.ndarray], places: Places, rough: bool
    ) -> np.ndarray:
        count = len(next(iter(estimated.values())))
        columns = {name: column[:, None] for name, column in places.items()}
        values = self.settings({**estimated, **({} if self.sampler else columns)})
        if self.sampler:
            states = self.sampler.states(values, count, places["t"], rough)
            values |= dict(zip(self.model.states, states, strict=True)) | columns
        shape = (len(next(iter(places.values()))), count)
        found = [self.model.evaluate([text], values)[0] for text in self.expressions]
        return np.array([np.broadcast_to(x, shape) for x in found])
