"""Fewer rows of a long curve, which still show its peaks and troughs."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

_MOST_HELD = 20_000  # rows of one table: more than a figure or its download could hold


def thinned(rows: pd.DataFrame, drawn: Iterable[np.ndarray], stride: int) -> pd.DataFrame:
    """Of every `stride` rows, the first, the last, and each drawn value's lowest and highest."""
    if rows.empty:
        return rows
    starts = np.arange(0, len(rows), stride)
    kept = [starts, np.minimum(starts + stride, len(rows)) - 1]
    for values in drawn:
        numbers = np.full((len(starts), stride), np.nan)
        numbers.flat[: len(rows)] = pd.to_numeric(values, errors="coerce")
        kept += [
            starts + np.nan_to_num(sign * numbers, nan=np.inf).argmin(axis=1) for sign in (1, -1)
        ]
    return rows.iloc[np.unique(kept)]


def sampled(pieces: Iterable[pd.DataFrame]) -> tuple[pd.DataFrame, int]:
    """Evenly spaced rows of a table that may not fit in memory, and its length."""
    kept, total, stride = None, 0, 1
    for rows in pieces:
        kept = pd.concat([kept, rows[-total % stride :: stride]], ignore_index=True)
        total += len(rows)
        while len(kept) > _MOST_HELD:
            kept, stride = kept[::2], 2 * stride
    return kept, total


def evenly(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    """At most so many rows, spread from the first to the last."""
    return rows.iloc[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)]
