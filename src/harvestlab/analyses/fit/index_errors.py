"""The known errors of an index, and columns that could serve as its errors or its timing."""

import numpy as np

from harvestlab.analyses.fit import headers
from harvestlab.analyses.fit.columns import correlation, values
from harvestlab.study.datafiles import Table, written
from harvestlab.study.sheets import DataError

Series = dict[int, float]  # by year, without the gaps

# An sd of 1 on the log scale already means 95% limits of a seventh and seven times the index.
_LARGE, _IMPOSSIBLE = 1.0, 2.0
_PROPORTIONAL = 0.9  # the correlation with its index of an error in the index's own units
_LEAST_SLOPE = 0.75  # of the one's log on the other's, which is 1 for such an error
_LEAST_CV = 0.02
_FEWEST_TO_JUDGE = 6
_LAST_DAY = 366  # a smaller date is a month or a day, and no year
_SCALE = "give the sd of the log index, which is about its standard error over its value, as 0.2"


def read_errors(table: Table, years: list[int], column: int, name: str, index: Series) -> Series:
    header = table.header[column]
    rows = dict(zip(years, (number for number, _ in table.rows), strict=True))
    given = dict(zip(years, table.numbers(column), strict=True))
    errors = {}
    for year in index:
        if year not in rows:
            raise DataError(f"{table.name} has no row for {year}; add the error of `{name}` then")
        if (error := given[year]) is None or error < 0:
            problem = "missing" if error is None else f"negative ({error:g})"
            raise table.fault(
                rows[year],
                f"`{name}` has a value in {year}, but its error under `{header}` is {problem}; "
                "give one, such as the largest of the other years",
            )
        errors[year] = error
    sizes, levels = np.array(list(errors.values())), np.array(list(index.values()))
    if np.median(sizes) > _IMPOSSIBLE or np.array_equal(sizes, levels):
        raise DataError(
            f"{table.name}: `{header}` is typically {np.median(sizes):.3g}, so it is a percentage "
            f"or is in the units of `{name}`; {_SCALE}"
        )
    if doubt := _doubt_of_scale(header, sizes, levels):
        table.note(f"`{header}` is used as the errors of `{name}`, but {doubt}; {_SCALE}")
    return errors


def _doubt_of_scale(header: str, sizes: np.ndarray, levels: np.ndarray) -> str:
    if headers.says(header, headers.VARIANCE):
        return "is headed like a variance"
    if sizes.max() > _LARGE:
        return f"reaches {sizes.max():.3g}, which is very large for the log scale"
    if len(sizes) >= _FEWEST_TO_JUDGE and np.all(sizes > _LEAST_CV * levels):
        a, b = np.log(sizes), np.log(levels)
        if (tie := correlation(a, b)) > _PROPORTIONAL and tie * a.std() > _LEAST_SLOPE * b.std():
            return "rises and falls with the index, as an error in the index's own units does"
    return ""


def offer_errors(table: Table, indices: list[int], spare: list[int], wanting: list[int]) -> None:
    """Point out the spare columns that look like the errors of the indices `wanting` them."""
    usable = {}
    for column in spare:
        header = table.header[column]
        if not headers.says(header, headers.ERROR):
            continue
        if (owner := _owner(table, column, indices, headers.ERROR)) not in wanting:
            continue
        sizes, levels = values(table, column), values(table, owner)
        known = (sizes >= 0) & (levels > 0)
        if known.any() and _doubt_of_scale(header, sizes[known], levels[known]):
            table.note(
                f"`{header}` looks like the errors of `{table.header[owner]}` and is not used; "
                f"for a Bayesian fit to use it under `errors`, {_SCALE}"
            )
        elif known.any():
            usable[table.header[owner]] = written(header)
    if usable:
        table.note(
            f"the errors under {', '.join(usable.values())} are not used; if they are the sd of "
            f"the log index, or its CV, a Bayesian fit can use `errors: {_mapping(usable)}`"
        )


def offer_timing(
    table: Table, years: list[int], indices: list[int], spare: list[int], wanting: list[int]
) -> None:
    """Point out columns such as `year.index1`, with 2016.625 for a survey in August."""
    shares = {}
    for column in spare:
        if not headers.says(table.header[column], headers.TIME):
            continue
        share = values(table, column) - years
        share = share[~np.isnan(share)]
        owner = _owner(table, column, indices, headers.TIME)
        if owner in indices and np.any(share < 0) | np.any(share >= 1):
            if np.nanmin(values(table, column)) > _LAST_DAY:
                table.note(
                    f"`{table.header[column]}` is not always in its row's year, which is the one "
                    f"used for `{table.header[owner]}`; move each value to the row of its own year"
                )
        elif owner in wanting and share.any():
            shares[table.header[owner]] = f"{share.mean():.3g}"
    if shares:
        table.note(
            "its dates within the year are not used, so each index is taken at the start; to use "
            f"them, write `timing: {_mapping(shares)}`"
        )


def _owner(table: Table, column: int, indices: list[int], kind: frozenset[str]) -> int:
    """The index that a header names, or for a bare `SE` the one just before it; else -1."""
    header = table.header[column]
    named = [i for i in indices if headers.added_words(header, table.header[i]) is not None]
    if named:
        return max(named, key=lambda index: len(table.header[index]))
    bare = set(headers.tokens(header)) <= kind | {"log", "std", "standard", "%"}
    return column - 1 if bare and column - 1 in indices else -1


def _mapping(pairs: dict[str, str]) -> str:
    return "{" + ", ".join(f"{written(name)}: {value}" for name, value in pairs.items()) + "}"
