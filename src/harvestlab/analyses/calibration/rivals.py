"""Calibrations of the same observations, compared by AIC.

No study writes this entry: it is added to one that has rivals. It reads their `estimates`, so
editing one of them refits only that one. The reading of ΔAIC is from Burnham and Anderson (2002),
Model Selection and Multimodel Inference.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from harvestlab.analyses.calibration.keys import CalibrationKeys
from harvestlab.entries.base import Entry
from harvestlab.entries.job import Job
from harvestlab.entries.setup import Setup
from harvestlab.entries.wording import some
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import show
from harvestlab.study.scope import Scope

Calibrations = Mapping[str, tuple[CalibrationKeys, Setup]]

_SEPARATES = 2  # the least ΔAIC that tells two models apart
_LABELS = {
    "group": "Data set",
    "entry": "Entry",
    "model": "Model",
    "errors": "Errors",
    "parameters": "Parameters",
    "nll": "Negative log-likelihood",
    "aic": "AIC",
    "delta_aic": "ΔAIC",
    "identified": "Identified",
}


class Rivals(Entry):
    TABLES = ("aic",)

    def run(self, job: Job) -> None:
        for number, group in enumerate(job.setup.data["groups"], 1):
            rows = pd.DataFrame([_row(job, rival) for rival in group])
            rows = rows.sort_values("aic", kind="stable", ignore_index=True)
            rows = rows.assign(group=number, delta_aic=rows["aic"] - rows["aic"][0])
            job.write("aic", rows)
            job.finding(_verdict(rows))
            if doubted := list(rows["entry"][~rows["identified"]]):
                job.caveat(f"{some(doubted)} not identified")
            if any(rival["shift"] for rival in group):
                job.finding(
                    f"The errors of {some(list(rows['entry']))} differ, so each likelihood is put "
                    "on the scale of the values, not of their logarithms. Under lognormal errors "
                    "the AIC here therefore differs from that among the entry's own estimates."
                )
        for names in job.setup.data["apart"]:
            job.finding(
                f"{some(names)} do not all fit the same rows and columns of their file, and AIC "
                "cannot compare fits of different observations."
            )

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        if not contents.roles["shown"]:
            return {}
        caption = (
            "Calibrations of the same observations, with the lowest AIC first. The parameters "
            f"include each SD of errors. A ΔAIC under {_SEPARATES} separates nothing."
        )
        columns = contents.roles["shown"]
        return {f"{name}-aic": {"from": name, "columns": columns, "caption": caption}}


def free_name(taken: Iterable[str]) -> str:
    names, name = {name.casefold() for name in taken}, "rivals"
    while name in names:
        name += "_"
    return name


def possible(analyses: Mapping[str, Any]) -> bool:
    """Whether these analyses, as written, include two calibrations."""
    return (
        sum(isinstance(x, dict) and x.get("kind") == "calibration" for x in analyses.values()) > 1
    )


def rivals_of(
    entries: Mapping[str, tuple[Entry, Setup]], scope: Scope
) -> tuple[Entry, Setup] | None:
    """The entry that compares a study's calibrations, if there is anything to say of them."""
    fits = {k: (x, setup) for k, (x, setup) in entries.items() if isinstance(x, CalibrationKeys)}
    sources = {k: (scope.files[x.data.file].resolve(), x.data.sheet) for k, (x, _) in fits.items()}
    samples = _samples(fits, sources)
    alike, by_source = defaultdict(list), defaultdict[Any, dict[str, None]](dict)
    for name in fits:
        alike[samples[name]].append(name)
    for one, other in combinations(fits, 2):
        shared = _headers(fits[one][0]) & _headers(fits[other][0])
        if shared and sources[one] == sources[other] and samples[one] != samples[other]:
            by_source[sources[one]] |= dict.fromkeys([one, other])
    groups = [_described(names, fits) for names in alike.values() if names[1:]]
    if not groups and not by_source:
        return None
    errors = {rival["errors"] for group in groups for rival in group}
    idle = {"group": len(groups) < 2, "errors": len(errors) < 2}
    shown = [name for name in _LABELS if groups and not idle.get(name)]
    setup = Setup(
        contents=Contents(tables={"aic": list(_LABELS)}, labels=_LABELS, roles={"shown": shown}),
        data={"groups": groups, "apart": [list(names) for names in by_source.values()]},
        needs=[rival["entry"] for group in groups for rival in group],
    )
    return Rivals(title="Rival models"), setup


def _headers(keys: CalibrationKeys) -> set[str]:
    return {header.casefold() for header in keys.observed}


def _samples(fits: Calibrations, sources: Mapping[str, Any]) -> dict[str, Any]:
    """Equal for fits of the same observations, which a copy of a file also holds."""
    values = {name: setup.contents.roles["sample"] for name, (_, setup) in fits.items()}
    rows = {name: _rows_seen(setup) for name, (_, setup) in fits.items()}
    # Two parts of one file may hold the same numbers by chance, as small counts do.
    by_chance = {
        values[one]
        for one, other in combinations(fits, 2)
        if (values[one], sources[one]) == (values[other], sources[other])
        and rows[one] != rows[other]
    }
    return {name: (x, rows[name] if x in by_chance else None) for name, x in values.items()}


def _rows_seen(setup: Setup) -> frozenset[int]:
    return frozenset(
        row
        for column in setup.data["observed"].values()
        for row, value in zip(setup.data["rows"], column, strict=True)
        if value is not None
    )


def _described(names: list[str], fits: Calibrations) -> list[dict[str, Any]]:
    """`shift` is added to `nll`. Where it would be the same for all, it is left out."""
    roles = {name: fits[name][1].contents.roles for name in names}
    mixed = len({own["log_jacobian"] for own in roles.values()}) > 1
    return [
        {
            "entry": name,
            "model": own["model"],
            "errors": " and ".join(sorted(set(own["errors"].values()))),
            "shift": own["log_jacobian"] * mixed,
            "estimated": list(fits[name][0].estimate),
            "borrowed": _borrowed(fits[name][1], names),
        }
        for name, own in roles.items()
    ]


def _borrowed(setup: Setup, group: list[str]) -> list[str]:
    """Estimates that it holds fixed, but that were fitted to these same data and so count."""
    origins = [setup.fitted.estimated[x] for x in setup.fitted.used] if setup.fitted else []
    return [own.quantity for own in origins if own.source in group]


def _row(job: Job, rival: dict[str, Any]) -> dict[str, Any]:
    estimates = job.store.read(f"{rival['entry']}.estimates").set_index("quantity")
    nll, aic = estimates["value"][["nll", "aic"]]
    parameters, nll = round(aic / 2 - nll) + len(rival["borrowed"]), nll + rival["shift"]
    return rival | {
        "parameters": parameters,
        "nll": nll,
        "aic": 2 * (nll + parameters),
        "identified": bool(np.all(estimates["identified"][[*rival["estimated"], "aic"]])),
    }


def _verdict(rows: pd.DataFrame) -> str:
    """`rows` has the lowest AIC first."""
    best, others = rows["entry"][0], rows[1:]
    close = others["delta_aic"] < _SEPARATES

    def gaps(own: pd.DataFrame) -> str:
        return some(
            [f"{x.entry} (ΔAIC {show(round(x.delta_aic, 2), 3)})" for x in own.itertuples()]
        )

    said = []
    if close.any():
        said.append(f"AIC does not separate {best}, the lowest, from {gaps(others[close])}.")
    if not close.all():
        said.append(f"AIC favours {best} over {gaps(others[~close])}.")
    if doubted := list(rows["entry"][~rows["identified"]]):
        said.append(
            f"That is only a rough guide, since the data do not identify all of {some(doubted)}."
        )
    return " ".join(said)
