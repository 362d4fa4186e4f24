"""Parameters that have one value in each replicate, and the starts that follow from them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from harvestlab.entries.on_model import ModelEntry
from harvestlab.entries.runs import Runs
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


def with_starts(draws: Draws, entry: ModelEntry, model: ModelSpec, run: int) -> Draws:
    """The same draws and each state's start in this run, which may be written in terms of them."""

    def values(replicates: np.ndarray) -> dict[str, np.ndarray]:
        if not (drawn := draws(replicates)):
            return {}
        defaults: dict[str, Any] = {name: own.value for name, own in model.parameters.items()}
        defaults |= drawn
        settings = {k: x for k, x in {**entry.parameters, **entry.starts}.items() if k not in drawn}
        runs = Runs(defaults, settings, entry.cases, model)
        found = runs.values(np.full(len(replicates), run))
        return drawn | {s: np.broadcast_to(found[s], len(replicates)) for s in model.equations}

    return values
