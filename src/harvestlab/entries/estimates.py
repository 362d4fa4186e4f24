"""A calibration's estimates or draws, read when a job opens, and what is said of them."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from harvestlab.entries.fitted import Borrowed
from harvestlab.entries.job import Job
from harvestlab.entries.wording import assignments, some
from harvestlab.results.draws import DRAW, INTERVAL
from harvestlab.results.numbers import show
from harvestlab.results.store import Store
from harvestlab.study.faults import Refusal

_ON_BOUND = 1e-4  # relative
# Caveats that leave the far end of an interval sound. With any other, refits that start from the
# best fit do not roam over all that the data allow.
_OF_BOUNDS = re.compile(r"interval cut by .*|.* at a bound|no (lower|upper) limit")
_FEWEST_DRAWS = round(1 / INTERVAL[0])  # with fewer, not one is expected beyond an interval's end


class Estimates:
    def __init__(self, borrowed: Borrowed, store: Store) -> None:
        self.borrowed, names, source = borrowed, borrowed.estimated, borrowed.source
        tables = {x: store.read(f"{x}.estimates").set_index("quantity") for x in borrowed.sources}
        rows = [tables[own.source].loc[own.quantity] for own in names.values()]
        self._rows = pd.DataFrame(rows, columns=tables[source].columns).set_axis(list(names))
        self.values: dict[str, Any] = {k: float(x) for k, x in self._rows["value"].items()}
        self.values[DRAW] = np.arange(0)
        if borrowed.draws:
            draws = store.read(f"{source}.draws")[: borrowed.draws]
            for name, own in names.items():
                held = np.full(len(draws), self.values[name])
                self.values[name] = draws[own.quantity].to_numpy() if own.source == source else held
            self.values[DRAW] = draws[DRAW].to_numpy()
        if lost := [name for name in names if not np.isfinite(self.values[name]).all()]:
            raise Refusal(f"`{source}` has no finite value of {some(lost)}; see its warnings")

    @cached_property
    def doubted(self) -> pd.DataFrame:
        """The rows of the estimates that bear on the results and are not identified."""
        rows = self._rows.loc[self.borrowed.used]
        return rows[~rows["identified"].astype(bool)]

    @cached_property
    def open_ends(self) -> dict[str, np.ndarray]:
        """For the doubted estimates whose interval has no lower or upper end within the bounds."""
        found = {}
        for name, row in self.doubted.iterrows():
            ends, bounds = (
                row[["low", "high"]].to_numpy(float),
                self.borrowed.estimated[name].bounds,
            )
            found[name] = np.isnan(ends) | np.isclose(ends, bounds, rtol=_ON_BOUND, atol=0)
            found[name] |= not all(map(_OF_BOUNDS.fullmatch, row["caveat"].split("; ")))
        return {name: ends for name, ends in found.items() if ends.any()}

    @property
    def central_draw(self) -> int | None:
        """The draw whose values lie nearest the middle of their orders."""
        if not self.borrowed.draws:
            return None
        places = pd.DataFrame(self.values).set_index(DRAW)[self.borrowed.used].rank(pct=True)
        return int(((places - 0.5) ** 2).sum(axis=1).idxmin())

    @property
    def caveat(self) -> str:
        return f"{some(list(self.doubted.index))} not identified" * bool(len(self.doubted))

    def report(self, job: Job, asked: int, control: str | None) -> None:
        """Comes last, so as to put the caveat before all that the entry found.

        `asked` is the number of draws that the entry names, and `control` what it varies itself.
        """
        borrowed, families = self.borrowed, job.setup.model.families if job.setup.model else {}
        source, count = borrowed.source, borrowed.draws
        if not borrowed.used:
            job.warn(f"`fitted` has no effect: this entry uses none of the estimates of {source}.")
        elif count:
            job.method(
                f"{some(borrowed.used)}: drawn together, from {count:,} bootstrap fits of "
                f"{source}. The spread covers the error of those estimates, not that of the model."
            )
        else:
            values = [f"{name} = {show(self.values[name], 6)}" for name in borrowed.used]
            job.method(f"The estimates of {source} are used as if exact: {some(values)}.")
        held = {name: x for name, x in _carried(borrowed).items() if name != control}
        if carried := assignments(held, families):
            job.method(f"As in {source}, and unlike the model: {some(carried)}.")
        if borrowed.other_events:
            job.warn(
                f"{source} was fitted without {some(borrowed.other_events)}, but here all the "
                "model's events act. Write `events` to say which you mean."
            )
        if asked and not count:
            job.warn("This kind of entry is not repeated for each draw; it uses the estimates.")
        if 0 < count < _FEWEST_DRAWS:
            job.warn(f"{count} draws are too few for a 95% interval; use {_FEWEST_DRAWS} or more.")
        if self.caveat:
            self._lead_with_caveat(job)

    def _lead_with_caveat(self, job: Job) -> None:
        reasons = [f"{k} ({why})" if why else str(k) for k, why in self.doubted["caveat"].items()]
        lead = f"Not to be relied on, as the data do not identify {some(list(self.doubted.index))}."
        for note in [note for note in job.notes if note["level"] == "finding"][:1]:
            note["text"] = f"{lead} {note['text']}"
        others, job.notes = job.notes, []
        job.warn(
            f"{self.borrowed.source} does not identify {some(reasons)}. So these results may "
            "depend on the bounds of its search, and their spread may be far too small."
        )
        job.caveat(self.caveat)
        job.notes += others


def _carried(borrowed: Borrowed) -> Mapping[str, Any]:
    return borrowed.parameters | {name: term.expression for name, term in borrowed.terms.items()}
