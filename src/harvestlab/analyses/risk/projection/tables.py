"""Each option's futures as rows, and the differences between options.

A chance is a share of the futures, with the interval of Wilson (1927).
"""

from dataclasses import dataclass, field
from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from harvestlab.analyses.risk.projection.keys import Option
from harvestlab.entries.job import Job
from harvestlab.inference.monte_carlo import QUANTILES, Z, paired_difference, wilson
from harvestlab.inference.production.futures import AssessedStock, Futures

MOST_COMPARED = 30  # options, pair by pair; of more, each is compared with the next
_ROUNDING = 1e-9  # relative; a smaller difference is the arithmetic's

Chance = tuple[float, float, float]  # with the ends of its sampling interval


@dataclass
class Ledger:
    job: Job
    stock: AssessedStock
    years: np.ndarray
    threshold: float
    worth: float  # of one future, in independent draws
    identified: bool
    options: list[Option] = field(default_factory=list)
    last_chances: list[Chance] = field(default_factory=list)  # of ending above Bmsy
    outcomes: list[dict[str, np.ndarray]] = field(default_factory=list)  # of each future

    @property
    def effective(self) -> float:
        return len(self.stock.biomass) * self.worth

    def add(self, option: Option, futures: Futures) -> None:
        status, pressure = futures.biomass / self.stock.bmsy, futures.rate / self.stock.fmsy
        fell, taken = (status <= self.threshold).any(axis=0), futures.catch[:-1].mean(axis=0)
        mean, margin = taken.mean(), Z * taken.std() / np.sqrt(self.effective)
        self._write("runs", option, pd.DataFrame(index=[0]))
        risk = self._chances(fell[None], "probability", "").assign(
            mean_yield=mean, mean_yield_low=max(mean - margin, 0.0), mean_yield_high=mean + margin
        )
        self._write("risk", option, risk)
        above = self._chances(status > 1, "above_bmsy", "")
        overfished = self._chances(pressure > 1 + _ROUNDING, "above_fmsy", "above_fmsy_")
        self._write("status", option, above.join(overfished).assign(year=self.years))
        spreads = {
            "biomass": futures.biomass,
            "b_bmsy": status,
            "yield": futures.catch,
            "f_fmsy": pressure,
        }
        bands = {name: np.quantile(x, QUANTILES, axis=1).T.ravel() for name, x in spreads.items()}
        bands["year"] = self.years.repeat(len(QUANTILES))
        bands["quantile"] = np.tile(QUANTILES, len(self.years))
        self._write("quantiles", option, pd.DataFrame(bands))
        self.options.append(option)
        self.last_chances.append(tuple(above.iloc[-1]))
        self.outcomes.append(
            {"above_bmsy": status[-1] > 1, "probability": fell, "mean_yield": taken}
        )

    def _chances(self, events: np.ndarray, name: str, prefix: str) -> pd.DataFrame:
        hits = events.sum(axis=1)
        low, high = wilson(hits * self.worth, self.effective)
        return pd.DataFrame(
            {name: hits / events.shape[1], f"{prefix}low": low, f"{prefix}high": high}
        )

    def _write(self, table: str, option: Option, rows: pd.DataFrame) -> None:
        blank = {"catch": np.nan, "f_multiple": np.nan, "harvest_rate": np.nan, "rule": ""}
        own = {"run": len(self.options), "case": option.label, option.kind: option.value}
        self.job.write(table, rows.assign(**blank | own, identified=self.identified))

    def difference(self, quantity: str, run: int, other: int) -> tuple[float, float, float, bool]:
        """With its interval, and whether that is clear of zero. Options share their futures'
        draws and shocks, so most of the sampling error cancels."""
        own, others = self.outcomes[run][quantity], self.outcomes[other][quantity]
        value, low, high = paired_difference(own, others, self.effective)
        return value, low, high, bool(max(low, -high) > _ROUNDING * own.mean())

    def write_differences(self) -> None:
        runs = range(len(self.options))
        labels = [option.label for option in self.options]
        rows = [
            (run, labels[run], labels[other], quantity, *self.difference(quantity, run, other))
            for run, other in (pairwise(runs) if runs[MOST_COMPARED:] else combinations(runs, 2))
            for quantity in self.outcomes[run]
        ]
        columns = self.job.setup.contents.tables["differences"]
        self.job.write("differences", pd.DataFrame(rows, columns=columns))

    def ranks(self, quantity: str) -> list[list[Option]]:
        """From the highest down. Options stay together unless sampling error cannot mix them."""
        runs = sorted(range(len(self.options)), key=lambda x: -self.outcomes[x][quantity].mean())
        groups: list[list[Option]] = []
        for place, run in enumerate(runs):
            across = ((higher, lower) for higher in runs[:place] for lower in runs[place:])
            if all(self.difference(quantity, *pair)[-1] for pair in across):
                groups.append([])
            groups[-1].append(self.options[run])
        return groups
