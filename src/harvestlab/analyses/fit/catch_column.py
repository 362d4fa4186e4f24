"""Which column is the catch, and whether other columns hold more of it."""

from itertools import product

import numpy as np

from harvestlab.analyses.fit import headers
from harvestlab.analyses.fit.columns import FEWEST_TO_JUDGE, ROUNDING, Values, is_copy, values
from harvestlab.analyses.fit.headers import says
from harvestlab.study.datafiles import Table, words, written
from harvestlab.study.sheets import DataError

_WHOLE_CATCH = frozenset({"catch", "catches", "removals", "ct"})
_CAUGHT = _WHOLE_CATCH | {"landings"}
_UNLANDED = frozenset({"discards", "discard", "discarded", "rejets", "descartes", "utkast"})
_EXTRA = frozenset({"unreported", "unallocated", "iuu", "recreational", "bycatch"})
_NOT_A_WEIGHT = headers.EFFORT | headers.INDEX | headers.BIOMASS | headers.COUNT
_NOT_A_WEIGHT |= {"tac", "quota", "advice", "advised", "value", "price", "%", "log", "cumulative"}


def find_catch(table: Table, alone: bool) -> int:
    """`alone` says that the indices are in another table, so that one column needs no name."""
    numeric = table.numeric_columns()
    named = table.matching(headers.CATCH)
    if alone and not named and len(numeric) == 1:
        header = table.header[numeric[0]]
        if not (headers.describes_an_index(header) or says(header, headers.EFFORT)):
            named = numeric
    doubts = {column: _doubt_of_catch(table, column, numeric) for column in named}
    sound = [column for column in named if not doubts[column]]
    if len(sound) == 1:
        _note_what_is_not_counted(table, sound[0], numeric)
        return sound[0]
    if sound or not numeric:
        # Of landings and catch, the question should offer the whole.
        largest = max(sound, key=lambda column: np.nansum(values(table, column)), default=None)
        return table.column("catch", None, headers.CATCH, likeliest=largest)
    likely = [
        header
        for column in numeric
        if column not in named
        and not (headers.is_rate(header := table.header[column]) or says(header, headers.INDEX))
    ]
    options = likely + [table.header[c] for c in numeric if table.header[c] not in likely]
    problem = (
        f"`{table.header[named[0]]}` {doubts[named[0]]}"
        if named
        else "no column is plainly the catch"
    )
    raise DataError(
        f"{table.name}: {problem}. Which of {written(options)} is each year's whole catch? "
        f"Say so under `data`, as in `catch: {written(options[0])}`. "
        "If it is split over columns, add one with their sum"
    )


def _doubt_of_catch(table: Table, column: int, numeric: list[int]) -> str:
    header, own = table.header[column], values(table, column)
    if headers.is_rate(header) or says(header, headers.INDEX):
        return "looks like a catch rate"
    if headers.describes_an_index(header) or says(header, frozenset({"log", "ln", "%"})):
        return "does not look like the catch itself"
    indices = [other for other in numeric if headers.names_an_index(table.header[other])]
    if len(numeric) > len(indices) + 1:  # another column could be the catch
        if words(header) == ["harvest"] and not np.any(own > 2):
            return "looks like a fishing mortality"
        for other in indices:
            if is_copy(own, values(table, other)):
                return f"is proportional to `{table.header[other]}`, like a catch rate"
        efforts = [c for c in numeric if says(table.header[c], headers.EFFORT) and c != column]
        for effort, other in product(efforts, set(numeric) - {column, *indices, *efforts}):
            made = own * values(table, effort)
            # With a steady effort, any multiple of the catch would pass.
            if is_copy(made, whole := values(table, other)) and not is_copy(own, whole):
                return f"is `{table.header[other]}` over `{table.header[effort]}`, a catch rate"
    return ""


def _note_what_is_not_counted(table: Table, catch: int, numeric: list[int]) -> None:
    name, own = table.header, values(table, catch)
    amounts = {
        column: np.nan_to_num(values(table, column))
        for column in numeric
        if column != catch
        and not (headers.is_rate(header := name[column]) or headers.describes_an_index(header))
        and not says(header, _NOT_A_WEIGHT)
    }
    for column, amount in amounts.items():
        rest = [part for other, part in amounts.items() if other != column]
        is_total = words(name[column]) == ["total"] or (
            says(name[column], frozenset({"total"})) and says(name[column], _CAUGHT)
        )
        is_more = amount.sum() > np.nansum(own) * (1 + ROUNDING) and not is_copy(amount, own)
        if is_more and (is_total or _is_sum(amount, own, rest)):
            table.note(
                f"`{name[catch]}` is the catch, and `{name[column]}` is not counted; if that is "
                f"all that was killed, write `catch: {written(name[column])}`"
            )
            return
    # By convention a catch includes its discards, and landings do not.
    kinds = _CAUGHT | _EXTRA | (frozenset() if says(name[catch], _WHOLE_CATCH) else _UNLANDED)
    # A multiple of the catch is the same in other units, unless it is an assumed share.
    parts = [
        column
        for column, amount in amounts.items()
        if says(name[column], kinds)
        and (says(name[column], _EXTRA | _UNLANDED) or not is_copy(amount, own))
    ]
    is_whole = says(name[catch], frozenset({"total"})) and says(name[catch], _WHOLE_CATCH)
    for column in () if is_whole else parts:
        others = [other for other in amounts if other != column]
        sums = [amounts[other] for other in others]
        sums.append(sum((amounts[c] for c in parts if c != column), np.zeros(len(own))))
        if not _is_sum(own, amounts[column], sums):
            table.note(
                f"`{name[catch]}` is the catch, and `{name[column]}` is not counted; "
                "the catch should be all that was killed"
            )


def _is_sum(whole: Values, part: Values, others: list[Values]) -> bool:
    """Whether `whole` is `part` plus one of the others, or plus them all."""
    known = (whole > 0) & ~np.isnan(part)
    return bool(known.sum() >= FEWEST_TO_JUDGE) and any(
        np.allclose((part + rest)[known], whole[known], rtol=ROUNDING)
        for rest in (*others, np.sum(others, axis=0))
    )
