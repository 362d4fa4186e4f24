"""Warnings about columns that were taken for indices, and may well be, but may not.

An index's standard error can have just the numbers of a second index on a smaller scale. Only
the header tells them apart, so a header that is not understood earns a warning.
"""

import numpy as np

from harvestlab.analyses.fit import headers
from harvestlab.analyses.fit.columns import FEWEST_TO_JUDGE, Values, correlation, logs, values
from harvestlab.study.datafiles import Table, written

_SMALLEST_CV, _LARGEST_CV = 0.01, 0.7
_WIDEST_LIMIT = np.log(5)
_MOSTLY = 0.8  # of the years
_SAME_LEVEL = 0.1  # between the means of the logs
_SMOOTHER = 0.6  # a running mean of three leaves about a third of the roughness
_UNRELATED = 0.5
# A fleet's catch rate does not describe a survey.
_COMMERCIAL, _SURVEY = frozenset({"cpue", "lpue"}), frozenset({"survey"})


def note_misgivings(table: Table, found: list[int], unused: list[int]) -> None:
    name = table.header
    rivals = found + [column for column in unused if headers.hints_at_an_index(name[column])]
    kept = list(found)
    reasons: list[str] = []
    # Last first, since an estimate usually comes before what describes it.
    for column in reversed(found):
        if headers.is_plain(name[column], headers.SOURCES):
            continue
        is_fleet = headers.says(name[column], _COMMERCIAL) and not headers.says(
            name[column], _SURVEY
        )
        for other in rivals:
            if other == column or (other in found and other not in kept):
                continue
            if is_fleet and headers.says(name[other], _SURVEY):
                continue
            kind = _resemblance(values(table, column), values(table, other), other < column)
            if not kind and headers.says(name[column], headers.RECRUITS):
                kind = "may count only the young fish, unlike"
            if kind:
                kept = [c for c in kept if c != column] or [other]
                reasons.insert(
                    0, f"`{name[column]}` is fitted as an index, but {kind} `{name[other]}`"
                )
                break
    if reasons:
        table.note(
            f"{'; '.join(reasons)}. To fit only the rest, write "
            f"`index: {written(name[c] for c in kept)}`; if all is well, write "
            f"`index: {written(name[c] for c in found)}`"
        )


def _resemblance(own: Values, index: Values, is_later: bool) -> str:
    a, b = logs(own, index)
    # What describes an index has few years without it.
    if len(a) < max(FEWEST_TO_JUDGE, _MOSTLY * np.sum(own > 0)):
        return ""
    gap = a - b
    if len(a) >= _MOSTLY * np.sum(index > 0):
        if np.mean(gap < 0) >= _MOSTLY and np.log(_SMALLEST_CV) < np.median(gap) < np.log(
            _LARGEST_CV
        ):
            return "has the size of an error or a lower limit of"
        is_smoother = np.std(np.diff(a, 2)) < _SMOOTHER * np.std(np.diff(b, 2))
        if is_smoother and abs(gap.mean()) < _SAME_LEVEL:
            return "looks like a smoothed version of"
        is_beside = np.all(gap < 0) or (np.all(gap > 0) and is_later)
        if is_beside and np.max(np.abs(gap)) < _WIDEST_LIMIT:
            return "could be a limit of"
    # Real indices often disagree, but then they seldom cover just the same years.
    if is_later and np.array_equal(own > 0, index > 0) and correlation(a, b) < _UNRELATED:
        return "does not rise and fall with"
    return ""
