"""The tables and sentences that describe a linear model by its growth rate and stable structure."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from harvestlab.dynamics.growth import Growth, growth_of, is_population
from harvestlab.entries.intervals import Result
from harvestlab.entries.job import Job
from harvestlab.entries.on_model import ModelEntry
from harvestlab.entries.runs import MOST_RUNS_LISTED, Runs
from harvestlab.entries.sweeps import is_long, sweep_figure
from harvestlab.model.linear import matrix_of
from harvestlab.model.model import Model
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import show
from harvestlab.study.models import ModelSpec

TABLES = ("growth", "structure")

_COLUMNS = {
    "growth": {"growth_rate": "Growth rate", "pattern": "Structure"},
    "structure": {
        "state": "State",
        "stable_share": "Stable share",
        "reproductive_value": "Reproductive value",
    },
}
_RUNS_TRIED = 12  # spread over a sweep; if the model is linear in none, the rest are not looked at
_MOST_RUNS, _MOST_ROWS = 10_000, 200_000  # each run costs an eigenvalue problem
_MOST_STATES_IN_WORDS = 6
_DIGITS = 4


def layout(model: ModelSpec, settings: list[str]) -> dict[str, list[str]]:
    """A column gives way to a name of the model's, by taking an underscore."""
    taken = {*model.quantities, *model.totals, *model.families}
    taken |= {f"{name}_rate" for name in (*model.equations, *model.families)}

    def free(name: str) -> str:
        return free(f"{name}_") if name in taken else name

    return {table: [*settings, *map(free, own)] for table, own in _COLUMNS.items()}


def describe(entry: ModelEntry, model: ModelSpec, contents: Contents) -> None:
    """The role `projects` says that every run is the linear projection of a stock."""
    runs = entry.runs(model)
    if not (matrices := _sample(Model(model), runs)):
        return
    stocks = sum(is_population(matrix, model.discrete) for matrix in matrices)
    contents.roles["projects"] = stocks == min(runs.count, _RUNS_TRIED) and _fits(runs, model)
    for table, labels in _COLUMNS.items():
        contents.labels.update(zip(_own(contents, table), labels.values(), strict=True))
    if model.time_unit and not model.discrete:
        contents.units[_own(contents, "growth")[0]] = f"1/{model.time_unit}"


def report(entry: ModelEntry, job: Job) -> set[int]:
    """Write the tables and sentences. Returns the runs in which the model projects a stock."""
    model, runs = job.model, entry.runs(job.model.spec)
    if not _sample(model, runs):
        return set()
    if not _fits(runs, model.spec):
        job.method("The model is linear, but the sweep is too large to list its growth rates.")
        return set()
    found, stocks, solved = {}, set(), {}
    for run, matrix in _matrices(model, runs, range(runs.count)):
        if (key := matrix.tobytes()) not in solved:
            solved[key] = growth_of(matrix, model.discrete)
        found[run] = solved[key]
        if is_population(matrix, model.discrete):
            stocks.add(run)
    _write(job, runs, found)
    if len(solved) == 1 and len(found) == runs.count:
        job.finding(_in_words(found[0], model, 0 in stocks))
    elif len(found) <= MOST_RUNS_LISTED:
        for run, growth in found.items():
            job.finding(runs.prefix(run) + _in_words(growth, model, run in stocks))
    else:
        job.finding(_summary(list(found.values()), runs.count, model.discrete))
    return stocks


def result_of_draws(job: Job) -> Result:
    rate = _own(job.setup.contents, "growth")[0]
    return Result("Linear growth", job.kept("growth"), [rate], {rate: "rate"})


def default_tables(entry: ModelEntry, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
    if not contents.roles.get("projects") or is_long(entry) or _sweeps_starts(contents):
        return {}
    meaning = "as a factor for each step" if contents.discrete else "per head and unit of time"
    captions = {
        "growth": f"Growth in the long run, {meaning}.",
        "structure": "Each state's share of the stock in the long run, and what one individual "
        "in it adds to later numbers, relative to the first that adds any.",
    }
    return {
        f"{name}-{table}": {"from": f"{name}.{table}", "caption": caption}
        for table, caption in captions.items()
    }


def figure(entry: ModelEntry, name: str, contents: Contents) -> dict[str, Any]:
    """The growth rate over a sweep of parameters. Empty if there is nothing to draw."""
    swept = [column for column in contents.swept.values() if column != "case"]
    if not contents.roles.get("projects") or _sweeps_starts(contents):
        return {}
    source, rate = f"{name}.growth", _own(contents, "growth")[0]
    drawn = sweep_figure(entry, source, [rate], {})
    if not drawn and len(swept) == 1:
        layer = {"kind": "series", "from": source, "x": swept[0], "y": rate, "style": "markers"}
        drawn = {"panels": [layer]}
    caption = f"The long-run growth rate. The stock grows where it is above {contents.discrete:d}."
    return drawn and drawn | {"caption": caption}


def _sweeps_starts(contents: Contents) -> bool:
    """Such runs would repeat each other's rows."""
    return not set(contents.swept.values()).isdisjoint(contents.states)


def _own(contents: Contents, table: str) -> list[str]:
    return contents.tables[table][-len(_COLUMNS[table]) :]


def _fits(runs: Runs, model: ModelSpec) -> bool:
    return runs.count <= min(_MOST_RUNS, _MOST_ROWS // len(model.equations))


def _sample(model: Model, runs: Runs) -> list[np.ndarray]:
    """The matrices of some runs, from the first to the last."""
    if len(model.states) < 2 or model.spec.events:
        return []
    tried = np.linspace(0, runs.count - 1, min(runs.count, _RUNS_TRIED)).round().astype(int)
    return [matrix for _, matrix in _matrices(model, runs, tried)]


def _matrices(model: Model, runs: Runs, members: Iterable[int]) -> Iterator[tuple[int, np.ndarray]]:
    """Of the runs in which the model is linear. A rule at zero that can come into play bends it."""
    known: dict[tuple[float, ...], np.ndarray | None] = {}
    for run in members:
        values = runs.at(run)
        key = tuple(values[name] for name in model.parameters)
        if key not in known:
            known[key] = matrix_of(model, dict(zip(model.parameters, key, strict=True)))
        matrix = known[key]
        if matrix is not None and (not model.at_zero or is_population(matrix, model.discrete)):
            yield run, matrix


def _write(job: Job, runs: Runs, found: dict[int, Growth]) -> None:
    states, members, each = job.model.states, np.array(list(found)), found.values()
    unknown = np.full(len(states), np.nan)
    columns: dict[str, list[Any]] = {
        "growth": [[x.rate for x in each], [x.pattern for x in each]],
        "structure": [
            states * len(members),
            np.ravel([unknown if x.structure is None else x.structure for x in each]),
            np.ravel([unknown if x.values is None else x.values for x in each]),
        ],
    }
    for table, rows in (("growth", members), ("structure", members.repeat(len(states)))):
        own = dict(zip(_own(job.setup.contents, table), columns[table], strict=True))
        job.write(table, pd.DataFrame(runs.settings(rows) | own))


def _in_words(growth: Growth, model: Model, stock: bool) -> str:
    rate = _rate(growth.rate, model.discrete)
    if not stock:
        what = "modulus of a multiplier" if model.discrete else "real part of an eigenvalue"
        return f"The model is linear, with a growth rate of {rate}: the largest {what}."
    lead = f"The model is linear, with a growth rate of {rate}"
    if growth.pattern == "none":
        return f"{lead}: nothing renews the stock, and it is gone within {len(model.states)} steps."
    return f"{lead}: {_trend(growth, model)}. {_structure(growth, model.states)}"


def _rate(rate: float, discrete: bool) -> str:
    """With digits enough to tell a multiplier from 1."""
    close = -int(np.log10(abs(rate - 1))) if discrete and rate != 1 else 0
    return show(rate, max(_DIGITS, close + 3))


def _trend(growth: Growth, model: Model) -> str:
    change = growth.rate - model.discrete
    if change == 0 and growth.pattern == "tied":
        return "the stock neither grows nor shrinks exponentially, though a part of it may pile up"
    if change == 0:
        return "in the long run the stock neither grows nor shrinks, and its start sets its size"
    if model.discrete:
        pace = f"{'grows' if change > 0 else 'shrinks'} by {show(100 * abs(change))}% a step"
        return f"in the long run the stock {pace}" + " on average" * (growth.pattern == "cyclic")
    time = f"{show(np.log(2) / abs(change))} {model.spec.time_unit or 'units of time'}"
    return f"in the long run the stock {'doubles' if change > 0 else 'halves'} every {time}"


def _structure(growth: Growth, states: list[str]) -> str:
    if growth.values is None:
        return (
            "Separate parts of it share that rate, so there is no single stable structure: "
            "the outcome depends on the start, or the shares keep shifting."
        )
    if growth.structure is None:
        text = f"It has no stable structure: the shares come round every {growth.period} steps, "
        text += "in waves that the start sets and that never fade."
    else:
        listed = len(states) <= _MOST_STATES_IN_WORDS
        shown = range(len(states)) if listed else [int(growth.structure.argmax())]
        shares = ", ".join(f"{show(100 * growth.structure[i])}% in {states[i]}" for i in shown)
        text = f"Its stable structure {'is' if listed else 'has the largest share,'} {shares}."
    if barren := [state for state, value in zip(states, growth.values, strict=True) if not value]:
        names = " or ".join(barren) if len(barren) <= 3 else "states of no reproductive value"
        text += f" This does not hold for a stock that starts only in {names}."
    return text


def _summary(found: list[Growth], count: int, discrete: bool) -> str:
    rates = np.array([growth.rate for growth in found])
    where = "" if len(found) == count else f" in {len(found):,} of {count:,} runs"
    low, high = (_rate(rate, discrete) for rate in (rates.min(), rates.max()))
    text = f"The model is linear{where}, with growth rates from {low} to {high}. "
    text += (
        f"The rate is above {int(discrete)} in {(rates > discrete).sum():,} of {len(found):,} runs"
    )
    unsettled = sum(growth.pattern != "stable" for growth in found)
    return text + f", and there is no stable structure in {unsettled:,}" * bool(unsettled) + "."
