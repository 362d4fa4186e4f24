"""The numbers that a calibration uses, read from its data file."""

import re
from itertools import compress
from typing import Any

import numpy as np

from harvestlab.analyses.calibration.conditions import rows_where
from harvestlab.analyses.calibration.keys import CalibrationKeys
from harvestlab.study.datafiles import NO_DATES, Table, some, words, written
from harvestlab.study.layout import is_calendar_time
from harvestlab.study.scope import Scope
from harvestlab.study.sheets import DataError

_PACKED_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])?")  # 20010503, 200105


def read_rows(keys: CalibrationKeys, discrete: bool, scope: Scope) -> dict[str, Any]:
    """Plain data: `rows`, and for each its `inputs` and `observed`, with None for a gap.

    `left_out` and `notes` are sentences: on what the study asked for, and on what it did not.
    """
    source, place = keys.data, scope.at("data", "file")
    expected = [" ".join(words(x)) for x in (*keys.given.values(), *keys.observed)]
    try:
        key = "time" if keys.time else None
        table = Table(
            place.file(source.file), key, keys.time, expected, source.sheet, source.decimal
        )
        place = scope.at("exclude")
        every_time = _times_by_row(table)
        left_out = [_exclude(table, condition) for condition in keys.exclude]
        columns: dict[str, dict[str, int]] = {"inputs": {}, "observed": {}}
        for name, header in keys.inputs.items():
            place = scope.at("time") if keys.time else scope.at("given", name)
            columns["inputs"][name] = table.column(name, header)
        for header in keys.observed:
            place = scope.at("observed", header)
            columns["observed"][header] = table.column("observed", header)
        place = scope.at("data", "file")
        left_out += _drop_incomplete(table, keys, columns["inputs"], columns["observed"])
        data = {
            part: {name: table.numbers(column) for name, column in own.items()}
            for part, own in columns.items()
        }
        for header, values in data["observed"].items():
            _check_observed(table, header, values, keys.errors_of(header) == "lognormal")
        if "t" in keys.inputs:
            _refuse_dates(table, columns["inputs"]["t"], data["inputs"]["t"])
        if keys.time:
            _check_times(table, keys.time, data["inputs"]["t"], discrete)
            if keys.initial:
                _note_late_start(table, keys.time, every_time)
    except DataError as error:
        raise place.give_up(str(error)) from None
    rows = [number for number, _ in table.rows]
    return data | {"rows": rows, "left_out": list(filter(None, left_out)), "notes": table.notes}


def _counted(numbers: list[int]) -> str:
    """Such as `4 rows (2 to 4, 9)`."""
    stretches = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    listed = [f"{own[0]} to {own[-1]}" if own[1:].size else str(own[0]) for own in stretches]
    if len(numbers) == 1:
        return f"row {numbers[0]}"
    return f"{len(numbers):,} rows ({', '.join(listed) if len(listed) < 20 else some(listed)})"


def _drop(table: Table, unwanted: np.ndarray) -> list[int]:
    numbers = [number for number, _ in compress(table.rows, unwanted)]
    table.rows = list(compress(table.rows, ~unwanted))
    return numbers


def _exclude(table: Table, condition: str) -> str:
    numbers = _drop(table, rows_where(condition, table))
    if not table.rows:
        raise DataError(f"`{condition}` leaves no row of {table.name}; name the rows to leave out")
    if not numbers:
        table.note(f"no row has {condition}, so that left nothing out")
        return ""
    return f"Left out of {table.name}, where {condition}: {_counted(numbers)}."


def _drop_incomplete(
    table: Table, keys: CalibrationKeys, inputs: dict[str, int], observed: dict[str, int]
) -> list[str]:
    said = []
    for column in inputs.values():
        lacking = np.array([value is None for value in table.numbers(column)], dtype=bool)
        header = table.header[column]
        if lacking.all():
            raise DataError(f"{table.name} has no row with a number under `{header}`")
        if numbers := _drop(table, lacking):
            if keys.time:
                table.note(f"left out {_counted(numbers)}, with nothing under `{header}`")
            else:
                said.append(f"Left out of {table.name}, for want of {header}: {_counted(numbers)}.")
    for column in observed.values():
        values = zip(table.rows, table.numbers(column), strict=True)
        if gaps := [number for (number, _), value in values if value is None]:
            said.append(f"There is no value of {table.header[column]} in {_counted(gaps)}.")
    return said


def _check_observed(table: Table, header: str, values: list[Any], lognormal: bool) -> None:
    if sum(value is not None for value in values) < 2:
        raise DataError(
            f"{table.name} has fewer than two usable values under `{header}`; add some, or take "
            "it out of `observed`"
        )
    for (number, _), value in zip(table.rows, values, strict=True):
        if lognormal and value is not None and value <= 0:
            raise table.fault(
                number,
                f"`{header}` is {value:g}, and lognormal errors need values above 0. Write "
                f"`errors: {{{written(header)}: normal}}`, empty the cell if it was not measured, "
                f"or leave such rows out with `exclude: {header} <= 0`",
            )


def _refuse_dates(table: Table, column: int, times: list[Any]) -> None:
    """Those that pass for numbers: `20010503`, or `2001 May` and `2001 June` as one year."""
    packed = all(_PACKED_DATE.fullmatch(f"{time:.15g}") for time in times)
    first: dict[float, Any] = {}
    for (number, cells), time in zip(table.rows, times, strict=True):
        cell = f"{time:.0f}" if packed else cells[column]
        if packed or (first.setdefault(time, cell) != cell and is_calendar_time(cell)):
            raise table.fault(number, f"`{cell}` under `{table.header[column]}` {NO_DATES}")


def _times_by_row(table: Table) -> dict[int, float]:
    times = [] if table.key is None else zip(table.rows, table.glance(table.key), strict=True)
    return {number: time for (number, _), time in times if time is not None}


def _note_late_start(table: Table, header: str, every_time: dict[int, float]) -> None:
    """Leaving out the first rows moves the time at which `initial` holds."""
    kept = _times_by_row(table)
    dropped = {time for number, time in every_time.items() if number not in kept}
    start = min(kept.values())
    # Rows that share their times with the rest are another series, which has its own start.
    if (first := min(every_time.values())) < start and dropped.isdisjoint(kept.values()):
        table.note(
            f"`exclude` moves the start of the run, so `initial` holds at {header} {start:.12g} "
            f"and not {first:.12g}. To start at {first:.12g}, empty the observed cells of those "
            "rows instead"
        )


def _check_times(table: Table, header: str, times: list[Any], discrete: bool) -> None:
    if min(times) == max(times):
        raise DataError(f"{table.name} has one `{header}` only, and a run needs two or more")
    for (number, _), time in zip(table.rows, times, strict=True):
        if discrete and time != round(time):
            raise table.fault(
                number,
                f"`{header}` is {time:.12g}, but a model with `next` moves in whole steps of 1; "
                "count the time in its steps",
            )
