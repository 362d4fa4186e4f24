"""Rows as CSV that is safe to open in a spreadsheet."""

import csv
import io
from typing import Any

import pandas as pd


def as_csv(frame: pd.DataFrame, digits: int | None = None) -> str:
    """Numbers keep their full precision, unless `digits` says how many are significant."""

    def written(cell: Any) -> Any:
        return f"{cell:.{digits}g}" if digits and isinstance(cell, float) else _inert(cell)

    text = io.StringIO()
    rows = [list(frame.columns), *frame.astype(object).where(frame.notna(), "").to_numpy()]
    csv.writer(text).writerows([map(written, row) for row in rows])
    return text.getvalue()


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    risky = isinstance(cell, str) and (
        cell.lstrip().startswith(("=", "+", "-", "@")) or cell[:1] in ("\t", "\r")
    )
    return f"'{cell}" if risky else cell
