"""Parameters that have one value in each replicate, and the starts that follow from them."""

from collections.abc import Callable, Mapping

import numpy as np

from harvestlab.analyses.risk.settings import RiskSettings
from harvestlab.solvers import noise
from harvestlab.study.distributions import Distribution
from harvestlab.study.models import ModelSpec

# From replicates' numbers to their values, by name. A replicate's values must depend on its number
# alone, and any number may be asked for, even one beyond the entry's `replicates`.
Draws = Callable[[np.ndarray], dict[str, np.ndarray]]


def from_distributions(distributions: Mapping[str, Distribution], seed: int) -> Draws:
    def draws(replicates: np.ndarray) -> dict[str, np.ndarray]:
        return {
            name: own.from_normal(
                noise.normal(noise.keys(seed, f"uncertain {name}", replicates), 0)
            )
            for name, own in distributions.items()
        }

    return draws


def with_starts(draws: Draws, entry: RiskSettings, model: ModelSpec, run: int) -> Draws:
    """The same draws, the fitted values, and each start, which may be written in terms of them."""

    def values(replicates: np.ndarray) -> dict[str, np.ndarray]:
        if not ((drawn := draws(replicates)) or entry.fitted_draws):
            return {}
        drawn = entry.fitted_in(replicates) | drawn
        found = entry.runs_with(model, drawn).values(np.full(len(replicates), run))
        own = [name for name in drawn if name in model.parameters or name in entry.uncertain]
        return {x: np.broadcast_to(found[x], len(replicates)) for x in [*own, *model.equations]}

    return values
