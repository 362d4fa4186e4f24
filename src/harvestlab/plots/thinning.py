"""Fewer rows of a long curve, which still show its peaks and troughs."""

from collections.abc import Iterable

import numpy as np
import pandas as pd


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
