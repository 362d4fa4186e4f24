"""The table `intervals` of an entry with draws, and the sentences that it gives."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from harvestlab.entries.draw_notes import share
from harvestlab.entries.estimates import Estimates
from harvestlab.entries.job import Job
from harvestlab.entries.runs import MOST_RUNS_LISTED, Runs
from harvestlab.entries.wording import some
from harvestlab.results.catalogue import Contents
from harvestlab.results.draws import INTERVAL, quantiles
from harvestlab.results.numbers import amount, span

TABLE = "intervals"
_COLUMNS = {
    "result": "Result",
    "share": "Share of draws",
    "quantity": "Quantity",
    "median": "Median",
    "low": "95% from",
    "high": "to",
    "identified": "Identified",
    "caveat": "Caveat",
}
_MOST_RESULTS, _MOST_BY_SETTING, _MOST_QUANTITIES = 6, 2, 4  # in words; the table has them all
_FOLLOWS = 0.5  # a rank correlation with a parameter, from which a quantity is taken to follow it
_NEAR_EDGE = 0.5  # of the spread of the draws that have a result; the others may then lie beyond
_DIGITS = 3
_CUT = "at the edge of the search"
Row = dict[str, Any]
Limits = Mapping[str, list[float]]  # of a search, by state or control


@dataclass
class Result:
    """Something that a run may have, such as a fold. `rows` has one for each run that does."""

    name: str
    rows: pd.DataFrame
    quantities: list[str] = field(default_factory=list)
    called: Mapping[str, str] = field(default_factory=dict)  # in sentences, if not by their columns
    cut: Iterable[int] = ()  # runs whose values are only where a search stopped


def by_name(
    rows: pd.DataFrame, names: Iterable[str], quantities: list[str], **keys: Any
) -> Iterator[Result]:
    """A result for each name, the commonest first. A run's namesakes are numbered in order."""
    named = pd.Series(list(names), rows.index, dtype=object)
    order = rows.sort_values(quantities[:1], kind="stable").index
    alike = named[order].groupby([rows["run"][order], named[order]])
    places = zip(alike.cumcount()[rows.index], alike.transform("size")[rows.index], strict=True)
    named += np.array([f" {place + 1} of {size}" * (size > 1) for place, size in places], object)
    for name, own in sorted(rows.groupby(named), key=lambda group: -len(group[1])):
        yield Result(str(name), own, quantities, **keys)


def runs_without(job: Job, rows: pd.DataFrame) -> pd.DataFrame:
    runs = job.kept("runs")
    return runs[~runs["run"].isin(rows["run"])]


def add_table(contents: Contents, settings: list[str]) -> None:
    """A column gives way to a setting of its name, by taking an underscore."""
    own = {name + "_" * (name in settings): label for name, label in _COLUMNS.items()}
    contents.tables[TABLE] = [*settings, *own]
    contents.labels.update(own | contents.labels)


def default_tables(name: str, contents: Contents) -> dict[str, dict[str, Any]]:
    caption = (
        f"Over {contents.draws:,} draws of the fitted values: the share of them with each result, "
        "and its median and 95% interval in those."
    )
    return {name: {"from": f"{name}.{TABLE}", "caption": caption}}


def write_intervals(
    job: Job, runs: Runs, results: list[Result], estimates: Estimates, limits: Limits
) -> None:
    found: list[list[Row]] = [[] for _ in range(runs.each)]
    crowded = set[str]()
    for result in results:
        for setting, rows in result.rows.groupby(result.rows["run"].astype(int) % runs.each):
            edges = _edges_reached(result, rows, runs, limits)
            found[setting] += _rows(result, rows, runs, estimates, edges)
            crowded |= {result.called.get(name, name) for name in edges}
    rows = pd.DataFrame([row for own in found for row in own], columns=list(_COLUMNS))
    columns = job.setup.contents.tables[TABLE]
    # A swept start may follow the draws, and is then given by its median.
    settings = pd.DataFrame(runs.settings(np.arange(runs.count)))[["run", *runs.columns]]
    settings = settings.groupby(settings["run"] % runs.each).agg(
        {name: "first" if name == "case" else "median" for name in ["run", *runs.columns]}
    )
    settings = settings.iloc[np.arange(runs.each).repeat([len(own) for own in found]), 1:]
    table = pd.concat([settings.reset_index(drop=True), rows], axis=1)
    job.write(TABLE, table.set_axis(columns, axis=1))
    if any(_CUT in caveat for caveat in rows["caveat"]):
        job.caveat(f"some draws {_CUT}")
    if crowded:
        job.warn(
            f"Some draws lack a result that others have near the end of the search in "
            f"{some(sorted(crowded))}. Theirs may lie beyond it, which would bias the medians; "
            "search more widely."
        )
    earlier, job.notes = job.notes, []
    for sentence in _sentences(found, runs, job.setup.contents):
        job.finding(sentence)
    job.notes += earlier


def _edges_reached(
    result: Result, rows: pd.DataFrame, runs: Runs, limits: Limits
) -> dict[str, np.ndarray]:
    """By quantity, the ends of the search beyond which the draws without this result may have it.

    Zero is no such end: a stock or a control goes no further.
    """
    if runs.draws - len(rows) <= INTERVAL[0] * runs.draws:
        return {}
    found = {}
    for name in result.quantities:
        if ends := limits.get(result.called.get(name, name)):
            least, most = rows[name].min(), rows[name].max()
            gaps = np.array([least - ends[0], ends[1] - most])
            found[name] = (gaps < _NEAR_EDGE * (most - least)) & (np.array(ends) != 0)
    return {name: sides for name, sides in found.items() if sides.any()}


def _rows(
    result: Result,
    rows: pd.DataFrame,
    runs: Runs,
    estimates: Estimates,
    edges: Mapping[str, np.ndarray],
) -> Iterator[Row]:
    """Of one result under one setting."""
    shared = {"result": result.name, "share": len(rows) / runs.draws, "count": len(rows)}
    shared |= {"identified": not estimates.caveat, "caveat": estimates.caveat}
    quantities = [name for name in result.quantities if rows[name].notna().any()]
    if not quantities:
        yield shared | dict.fromkeys(("median", "low", "high"), np.nan) | {"quantity": ""}
    cut = rows["run"].isin(list(result.cut)).to_numpy()
    drawn = runs.values(rows["run"].to_numpy(int)) if estimates.caveat else {}
    for name in quantities:
        values = rows[name].to_numpy(float)
        median, *ends = quantiles(values)
        opened, caveats = np.zeros(2, bool), [estimates.caveat]
        if estimates.caveat:
            sides = [_open_ends(values, drawn[k], x) for k, x in estimates.open_ends.items()]
            opened |= np.any(sides, axis=0) if sides else True
        if cut.mean() > INTERVAL[0]:
            beyond = quantiles(values[cut])[0]
            opened |= [beyond <= median, beyond >= median]
            caveats.append(f"{cut.sum():,} draws {_CUT}")
        for other, sides_reached in edges.items():
            opened |= _open_ends(values, rows[other].to_numpy(float), sides_reached)
        if edges:
            caveats.append(f"{runs.draws - len(rows):,} draws perhaps lost {_CUT}")
        if gaps := np.isnan(values).sum():
            caveats.append(f"no value in {gaps:,} draws")
        low, high = np.where(opened, np.nan, ends)
        yield shared | {
            "quantity": name,
            "called": result.called.get(name, name),
            "median": median,
            "low": low,
            "high": high,
            "identified": not (estimates.caveat or opened.any()),
            "caveat": "; ".join(filter(None, caveats)),
        }


def _open_ends(values: np.ndarray, parameter: np.ndarray, open_ends: np.ndarray) -> np.ndarray:
    """Which ends of a quantity's interval are only as far as a parameter's search went.

    An end stands if the parameter has a limit on one side, and the quantity clearly follows it.
    """
    ranks = pd.DataFrame({"quantity": values, "parameter": parameter}).dropna().rank()
    correlation = ranks.corr().iloc[0, 1]
    if open_ends.sum() != 1 or not abs(correlation) >= _FOLLOWS:
        return np.ones(2, bool)
    return open_ends if correlation > 0 else open_ends[::-1]


def _sentences(found: list[list[Row]], runs: Runs, contents: Contents) -> Iterator[str]:
    if runs.each > MOST_RUNS_LISTED:
        yield from _of_a_sweep(found, runs, contents)
        return
    for setting, rows in enumerate(found):
        counts = {row["result"]: row["count"] for row in rows}
        names = list(counts)[: _MOST_RESULTS if runs.each == 1 else _MOST_BY_SETTING]
        if counts and 2 * sum(counts[name] for name in names) < runs.draws:
            # Rare results must not crowd out the usual one.
            names = list(dict.fromkeys([max(counts, key=counts.__getitem__), *names]))
        prefix = f"{runs.describe_setting(setting)}: " * bool(runs.columns)
        for name in names:
            own = [row for row in rows if row["result"] == name]
            medians = [
                f"{row['called']} = {_with_interval(row, contents)}"
                for row in own[:_MOST_QUANTITIES]
                if row["quantity"]
            ]
            lead = f"{prefix}{name}, in {share(own[0]['count'], runs.draws)} draws"
            yield f"{lead}: median {', '.join(medians)}." if medians else f"{lead}."


def _of_a_sweep(found: list[list[Row]], runs: Runs, contents: Contents) -> Iterator[str]:
    """For each result, the least and the greatest median of its first quantity."""
    firsts: dict[str, dict[int, Row]] = {}
    for setting, own in enumerate(found):
        for row in own:
            firsts.setdefault(row["result"], {}).setdefault(setting, row)
    for name, rows in list(firsts.items())[:_MOST_RESULTS]:
        count = sum(row["count"] for row in rows.values())
        lead = f"{name}, in {share(count, runs.count)} runs"
        quantity = next(iter(rows.values()))["quantity"]
        alike = [(row["median"], k) for k, row in rows.items() if row["quantity"] == quantity]
        if not quantity:
            yield f"{lead}."
            continue
        least, most = (
            f"{_with_interval(rows[setting], contents)} with {runs.describe_setting(setting)}"
            for _, setting in (min(alike), max(alike))
        )
        yield f"{lead}: the median {rows[alike[0][1]]['called']} runs from {least} to {most}."


def _with_interval(row: Row, contents: Contents) -> str:
    low, high, unit = row["low"], row["high"], contents.unit(row["quantity"])
    if np.isnan(low) and np.isnan(high):
        interval = "no reliable interval"
    elif np.isnan(high):
        interval = f"95%: from {amount(low, unit, _DIGITS)}, with no upper limit"
    elif np.isnan(low):
        interval = f"95%: up to {amount(high, unit, _DIGITS)}, with no lower limit"
    else:
        interval = f"95%: {span(low, high, unit, _DIGITS)}" * bool(low < high)
    return amount(row["median"], unit, _DIGITS) + f" ({interval})" * bool(interval)
