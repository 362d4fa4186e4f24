"""From one run's replicates to its rows, without holding all their paths in memory.

A block's `paths` run by time, state and replicate. They go to a scratch file with a row for each
time and state and a column per replicate, so that exact quantiles need only one row at a time. The
risk's interval is that of Wilson (1927).
"""

import tempfile
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from harvestlab.entries.ensemble import Block
from harvestlab.inference.monte_carlo import QUANTILES, effective_count, mean_and_sd, wilson
from harvestlab.solvers.program import AT_ZERO, DIVERGED

_FLOAT_BYTES = 8  # the paths are float64


def joined(parts: list[Block]) -> Block:
    return {key: np.concatenate([part[key] for part in parts], axis=-1) for key in parts[0]}


def by_run(blocks: Iterable[Block]) -> Iterator[Block]:
    """The blocks, cut so that none spans two runs."""
    for block in blocks:
        cuts = [0, *(np.flatnonzero(np.diff(block["run"])) + 1), len(block["run"])]
        for first, last in pairwise(cuts):
            yield {key: values[..., first:last] for key, values in block.items()}


def _interval(hit: np.ndarray, draws: int) -> list[float]:
    if not draws:
        return [float(end) for end in wilson(hit.sum(), len(hit))]
    count = effective_count(hit, np.arange(len(hit)) % draws)
    return [float(end) for end in wilson(hit.mean() * count, count)]


class Summary:
    def __init__(
        self,
        parts: Iterable[Block],
        count: int,
        times: np.ndarray,
        states: list[str],  # and then any terms that are followed
        scratch: Path,
    ) -> None:
        self.count, self.times, kept = count, times, []
        # Per time and state: the quantiles, then the mean, standard deviation and minimum.
        spread = np.empty((len(times) * len(states), len(QUANTILES) + 3))
        with tempfile.TemporaryFile(dir=scratch) as file, np.errstate(all="ignore"):
            done = 0
            for part in parts:
                for row, values in enumerate(part.pop("paths").reshape(len(spread), -1)):
                    file.seek(_FLOAT_BYTES * (row * count + done))
                    file.write(np.ascontiguousarray(values).data)
                kept.append(part)
                done += len(part["run"])
            file.seek(0)
            for row in range(len(spread)):
                values = np.frombuffer(file.read(_FLOAT_BYTES * count))
                values = values[~np.isnan(values)] if np.isnan(values.sum()) else values
                values = values if len(values) else np.array([np.nan])
                moments = *mean_and_sd(values), values.min()
                spread[row] = [*np.quantile(values, QUANTILES), *moments]
        by_state = spread.reshape(len(times), len(states), -1).swapaxes(0, 1)
        self._spread, self._each = dict(zip(states, by_state, strict=True)), joined(kept)
        self.hit = self._each["reached"] < len(times)
        self.hit_at_start = int((self._each["reached"] == 0).sum())
        self.drawn_negative = self._each["drawn_negative"].sum(axis=-1)
        counts, outside = self._each["looked_up"].sum(axis=-1)
        self.outside_policy = float(outside / max(counts, 1))
        self.diverged = self._each["code"] == DIVERGED
        self.extinct = self._each["code"] >= AT_ZERO

    def negative_when_lost(self) -> list[str]:
        by_state = zip(self._spread, self._each["negative"], strict=False)
        return [state for state, negative in by_state if negative[self.diverged].any()]

    @np.errstate(all="ignore")
    def largest_share_of_yield(self) -> float:
        sizes = abs(self._each["totals"][0, ~self.diverged])
        return float(1 / (sizes / sizes.max()).sum()) if sizes.any() else 0.0

    def emptied(self, state: str) -> bool:
        return bool((self._spread[state][:, -1] <= 0).any())

    def quantiles(self) -> pd.DataFrame:
        levels = np.tile(QUANTILES, len(self.times))
        table = pd.DataFrame({"t": self.times.repeat(len(QUANTILES)), "quantile": levels})
        for state, values in self._spread.items():
            table[state] = values[:, : len(QUANTILES)].ravel()
        return table

    def moments(self) -> pd.DataFrame:
        reached = np.bincount(self._each["reached"], minlength=len(self.times) + 1).cumsum()
        table = pd.DataFrame({"t": self.times, "probability": reached[:-1] / self.count})
        for state, values in self._spread.items():
            table[f"{state}_mean"], table[f"{state}_sd"] = values[:, -3:-1].T
        return table

    def row(self, draws: int) -> dict[str, float]:
        """`draws` is the number of fitted draws that the replicates take in turn, if any."""
        totals = self._each["totals"][:, ~self.diverged]
        rate, square, closed = totals if totals.size else np.full((3, 1), np.nan)
        mean, sd = mean_and_sd(rate)
        with np.errstate(all="ignore"):
            variance = (square - rate**2).clip(0)  # of each replicate's yield over time
            variation = np.sqrt(variance.mean()) / abs(mean)
        return {
            "probability": self.hit.mean(),
            "low": _interval(self.hit, draws)[0],
            "high": _interval(self.hit | self.diverged, draws)[1],
            "mean_yield": mean,
            "yield_sd": sd,
            "yield_cv": variation if np.isfinite(variation) else np.nan,
            "time_closed": closed.mean(),
        }
