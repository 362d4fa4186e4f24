"""The kinds of ending in a basin, in words: which stocks survive, and whether they settle."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

EXTINCTION = "Extinction"
_GONE = 1e-9  # of a state's largest start: what is left of a stock that tends to zero
_MOST_NAMED = 4  # states that are lost
_MOTIONS = {"cycle": "in a cycle", "chaos": "in chaos"}
_OTHER = {"extinct": EXTINCTION, "diverged": "Divergence", "undecided": "Not yet settled"}


def fates(attractors: pd.DataFrame, names: Mapping[str, str], sizes: np.ndarray) -> list[str]:
    """One for each row. `names` has what to call each state, and `sizes` its largest start."""
    gone = np.abs(attractors[list(names)].to_numpy(float)) <= _GONE * sizes
    called = np.array(list(names.values()))
    return [
        fate(outcome, called[lost].tolist(), len(names))
        for outcome, lost in zip(attractors["outcome"], gone, strict=True)
    ]


def fate(outcome: str, lost: list[str], states: int) -> str:
    if len(lost) == states:
        return EXTINCTION if states == 1 else f"{EXTINCTION} of all"
    if outcome in _OTHER:
        return f"{EXTINCTION} of {lost[0]}" if lost else _OTHER[outcome]
    motion = _MOTIONS.get(outcome, "at rest")
    if lost[_MOST_NAMED:]:
        lost = [lost[0], f"{len(lost) - 1} more"]
    if lost:
        return f"Loss of {' and '.join(lost)}, the others {motion}"
    return f"{'Survival' if states == 1 else 'All survive'}, {motion}"
