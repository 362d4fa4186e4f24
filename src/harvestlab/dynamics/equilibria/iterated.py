"""Several steps of a map as one, so that its cycles are equilibria like any other."""

import copy

import numpy as np

from harvestlab.dynamics.equilibria.field import Field


class Iterated(Field):
    """The change over `period` steps, with derivatives by the chain rule."""

    def __init__(self, field: Field, period: int) -> None:
        vars(self).update(vars(field))
        self.period = period
        # Adding a change to a large stock would lose the digits of the deep trough that follows.
        self.step = Field(field.model, field.control, field.model.next).at(field.parameters)

    def over(self, period: int) -> "Iterated":
        other = copy.copy(self)
        other.period = period
        return other

    def orbit(self, point: np.ndarray) -> np.ndarray:
        """A row for the point itself, and for each later one within the period."""
        points = np.repeat(point[None], self.period, axis=0)
        for index in range(1, self.period):
            points[index, : self.size] = self.step.linearise(points[index - 1])[0]
        return points

    def linearise(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        size, here = self.size, point.copy()
        # The axes of several points go first, where matrix products broadcast.
        identity = total = np.eye(size, len(point))
        for _ in range(self.period):
            here[:size], slopes = self.step.linearise(here)
            slopes = slopes.T.swapaxes(-1, -2)
            total = slopes[..., :size] @ total
            total[..., size:] += slopes[..., size:]
        return (here - point)[:size], (total - identity).swapaxes(-1, -2).T

    def rates_and_noise(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        size, here = self.size, point.copy()
        noise = np.zeros_like(point[:size])
        for _ in range(self.period):
            carried = (np.abs(self.step.jacobian(here)) * noise).sum(axis=1)
            here[:size], added = self.step.rates_and_noise(here)
            noise = carried + added
        return (here - point)[:size], noise + np.spacing(np.abs(point[:size]))
