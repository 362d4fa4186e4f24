"""Which columns are the indices, judged by their headers and their numbers.

An error, a limit or a count that is fitted as an index can move MSY tenfold. So where there is
doubt, the study is refused with the line that settles it.
"""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from harvestlab.analyses.fit import headers
from harvestlab.analyses.fit.headers import says
from harvestlab.inference.production.likelihood import FEWEST_POINTS
from harvestlab.study.datafiles import Table, words, written
from harvestlab.study.sheets import DataError

Values = NDArray[np.float64]  # NaN for a gap

FEWEST_TO_JUDGE = 5  # years, below which series can agree by chance
ROUNDING = 0.01  # the relative scatter that rounding leaves between a column and its copy
_IN_STEP = 0.85  # a correlation of yearly changes that separate samples of a stock do not reach
_IN_STEP_BESIDE = 0.7  # the same, for a column that keeps to one side of the other and near it
_NEAR = np.log(3)
_UNRELATED = 0.5  # a correlation below which two columns do not follow the same stock
_LARGEST_ERROR, _LARGEST_COUNT = 0.8, 2000
_KINDS_OF_LABEL = {"area", "fleet", "fishery", "quarter"}  # `Survey area` names no area
_PERCENTILES = {5, 10, 25, 50, 75, 90, 95, 975}


def values(table: Table, column: int) -> Values:
    return np.array(table.glance(column), dtype=float)


def find_indices(table: Table, catch: int | None) -> list[int]:
    """`catch` is None for a table that was given as the indices' own."""
    name = table.header
    others = [column for column in table.numeric_columns() if column != catch]
    found = [column for column in others if headers.names_an_index(name[column])]
    found = [column for column in found if not _belongs_to_another(table, column, found)]
    possible = [c for c in others if c not in found and not headers.names_something_else(name[c])]
    if not found and catch is None:
        found, possible = possible, []
    if not found:
        raise DataError(f"{table.name}: {_no_index(table, others, possible)}")
    doubts = {column: doubt for column in found if (doubt := _doubt(table, column, found))}
    sound = [name[column] for column in found if column not in doubts]
    every = [name[column] for column in found]
    if doubts:
        reasons = "; ".join(f"`{name[column]}` {doubt}" for column, doubt in doubts.items())
        fewer = f"write `index: {written(sound)}`" if sound else "name the index under `index`"
        raise DataError(
            f"{table.name}: {reasons}. If {'they are' if len(doubts) > 1 else 'it is'} not a "
            f"measure of abundance in its own right, {fewer}; "
            f"otherwise write `index: {written(every)}`"
        )
    _note_what_is_amiss(table, found, possible if catch is None else [])
    return found


def _note_what_is_amiss(table: Table, found: list[int], possible: list[int]) -> None:
    name, numeric = table.header, table.numeric_columns()
    every = [name[column] for column in found]
    for column, header in enumerate(name):
        if column not in numeric and column != table.key and headers.names_an_index(header):
            cells = (str(row[column]) for _, row in table.rows)
            if cell := next((x for x in cells if x.lstrip("<>~ ")[:1].isdigit()), None):
                table.note(f"`{header}` is not fitted, since its cells, like `{cell}`, are text")
    for one, other in ((a, b) for a in found for b in found if a != b):
        if _is_excerpt(values(table, one), values(table, other)):
            table.note(
                f"`{name[one]}` repeats some years of `{name[other]}`, which so count twice; to "
                f"count them once, write `index: {written(x for x in every if x != name[one])}`"
            )
    if more := [name[column] for column in possible if not _doubt(table, column, found)]:
        table.note(
            f"only {written(every)} is fitted; if the other columns are indices too, write "
            f"`index: {written(every + more)}`"
        )


def _no_index(table: Table, others: list[int], possible: list[int]) -> str:
    name = table.header
    for column, header in enumerate(name):
        if column not in others and headers.names_an_index(header):
            return f"`{header}` is empty, and a fit needs an index"
    usable = [
        column
        for column in possible
        if np.sum((own := values(table, column)) > 0) >= FEWEST_POINTS
        and not np.any(own <= 0)
        and not _doubt(table, column, possible)
    ]
    likely = [c for c in usable if says(name[c], headers.BIOMASS) or headers.is_rate(name[c])]
    efforts = [
        name[column]
        for column in others
        if says(name[column], headers.EFFORT | headers.COUNT) and not headers.is_rate(name[column])
    ]
    remedies = []
    if efforts:
        remedies.append(f"to use catch over effort, write `effort: {written(efforts[0])}`")
    if usable:
        line = written(name[column] for column in likely or usable)
        remedies.insert(
            0 if likely else len(remedies), f"list those that are, as in `index: {line}`"
        )
    rest = [name[column] for column in others if name[column] not in efforts]
    if rest and not usable:
        remedies.append(f"if one of {written(rest)} is, name it under `index`")
    remedy = "; or ".join(remedies) or "add one, or an `index_file`"
    below = ". A second table in the file is not read; give it a file or sheet" * bool(
        table.left_out
    )
    return f"no column with numbers is plainly an abundance index; {remedy}{below}"


def _belongs_to_another(table: Table, column: int, found: list[int]) -> bool:
    """Whether known words make it the error, a limit or the sample size of another column."""
    header = table.header[column]
    added = {
        word for other in found for word in headers.added_words(header, table.header[other]) or ()
    }
    describing = headers.ERROR | headers.VARIANCE | headers.LIMIT | {"%"}
    return bool(added & describing or (added & headers.COUNT and _is_whole(values(table, column))))


def _is_whole(own: Values) -> bool:
    return not np.any(own % 1 > 0)


def _doubt(table: Table, column: int, found: list[int]) -> str:
    """Why this column may not be an index of its own; empty if there is no such reason."""
    header, own = table.header[column], values(table, column)
    known = own[~np.isnan(own)]
    peers = [other for other in found if other != column]
    plain = headers.is_plain(header)
    if headers.describes_an_index(header) or says(header, headers.SUSPECT):
        return "is headed like an error, a limit or a smoothed series"
    if headers.FOREIGN & set(words(header)) and not headers.is_rate(header):
        return "is headed like something other than the stock"
    if headers.TIME & set(words(header)) or (says(header, headers.COUNT) and _is_whole(own)):
        return "is headed like a date or a count of samples"
    if len(known) >= FEWEST_TO_JUDGE:
        if np.all(np.diff(known) == 1):
            return "counts up in ones"
        if np.ptp(known) == 0 and (peers or not plain):
            return "never changes"
    for other in peers:
        base, theirs = table.header[other], values(table, other)
        added = headers.added_words(header, base)
        if added and (not all(map(_is_label, added)) or set(added) <= _KINDS_OF_LABEL):
            return f"may describe `{base}`, whose name it extends"
        later = other < column
        lesser = added or (later and added is not None)
        lesser = lesser or (not plain and (later or headers.is_plain(base)))
        if later and is_copy(own, theirs):
            if not (_is_excerpt(own, theirs) or _is_excerpt(theirs, own)):
                return f"is `{base}` again, apart from its scale"
        elif lesser and (kind := _likeness(own, theirs)):
            return f"has values like {kind} `{base}`"
    for pair in combinations(peers, 2):
        # The last of the three is blamed, since an estimate usually comes before its limits.
        three = [values(table, member) for member in (*pair, column)]
        if pair[1] < column and _one_follows_from_two(three):
            return f"follows from `{table.header[pair[0]]}` and `{table.header[pair[1]]}`"
    return ""


def _is_label(word: str) -> bool:
    is_number = word.isdigit() and int(word) not in _PERCENTILES
    return is_number or word in headers.LABELS


def logs(*series: Values) -> Values:
    """A row for each series, over the years in which all are positive."""
    together = np.array(series)
    return np.log(together[:, np.all(together > 0, axis=0)])


def correlation(one: Values, other: Values) -> float:
    return float(np.corrcoef(one, other)[0, 1]) if np.ptp(one) and np.ptp(other) else 0.0


def is_copy(one: Values, other: Values) -> bool:
    a, b = logs(one, other)
    if len(a) < FEWEST_POINTS or not np.ptp(a):
        return False
    allowed = ROUNDING if len(a) >= FEWEST_TO_JUDGE else ROUNDING / 100
    return bool(np.std(a - b) < min(allowed, np.std(a) / 10))


def _is_excerpt(part: Values, whole: Values) -> bool:
    known = ~np.isnan(part)
    return known.sum() < np.sum(~np.isnan(whole)) and np.array_equal(part[known], whole[known])


def _likeness(own: Values, index: Values) -> str:
    """What a column would be to an index, if it has numbers in just the same years."""
    a, b = logs(own, index)
    if len(a) < FEWEST_TO_JUDGE or not np.array_equal(np.isnan(own), np.isnan(index)):
        return ""
    beside = (np.all(a < b) or np.all(a > b)) and np.max(np.abs(a - b)) < _NEAR
    if correlation(np.diff(a), np.diff(b)) > (_IN_STEP_BESIDE if beside else _IN_STEP):
        return "a limit, an error or another version of"
    if correlation(a, b) < _UNRELATED:
        known = own[~np.isnan(own)]
        if known.max() < _LARGEST_ERROR:
            return "the errors of"
        if known.max() < _LARGEST_COUNT and _is_whole(known):
            return "a count of samples for"
    return ""


def _one_follows_from_two(three: list[Values]) -> bool:
    """Whether one is the sum or a mean of the others, as an estimate is of its limits."""
    logged = logs(*three)
    if logged.shape[1] < FEWEST_TO_JUDGE:
        return False
    for turn in range(3):
        middle, a, b = np.roll(logged, turn, axis=0)
        total = np.logaddexp(a, b)
        for made in (total, total - np.log(2), (a + b) / 2):
            if np.max(np.abs(middle - made)) < ROUNDING:
                return True
    return False
