"""An archived table against the same table rebuilt."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

_FLOOR = 1e-6  # of a column's largest value: smaller ones are compared as if they were this large
# Another release's solver makes other errors, which go with a column's scale and not each value.
_FLOOR_ACROSS_RELEASES = 0.1
_ORDERS_ACROSS_RELEASES = 1e-3  # an order is a slope through errors near those of the reference run
# Their rows are wherever the method's steps fell along a curve, which a new release may change.
_CURVES = ("branches", "curve", "cycles", "nullclines", "manifolds")


class Comparison(NamedTuple):
    differences: list[str]
    passed_over: int = 0  # archived rows that the rebuild has no match for, and need not have


def compare(stored: Path, rebuilt: Path, tolerance: float, same_release: bool) -> Comparison:
    if not rebuilt.exists():
        return Comparison(["the rebuild has no such table"])
    try:
        old, new = pq.ParquetFile(stored), pq.ParquetFile(rebuilt)
    except pa.ArrowException:
        return Comparison(["not a readable table"])
    before, after = old.schema_arrow.names, new.schema_arrow.names
    found = [f"the rebuild has no column `{name}`" for name in before if name not in after]
    if same_release:  # another may have written fewer columns
        found += [f"the archive has no column `{name}`" for name in after if name not in before]
    if found:
        return Comparison(found)
    count, floor = old.metadata.num_rows, _FLOOR if same_release else _FLOOR_ACROSS_RELEASES
    if stored.stem == "orders" and not same_release:
        tolerance = max(tolerance, _ORDERS_ACROSS_RELEASES)
    if count == new.metadata.num_rows:
        found = _differences(old, new, tolerance, floor, slice(None), slice(None))
    else:
        found = [f"{count} rows in the archive, {new.metadata.num_rows} rebuilt"]
    if not found or same_release:
        return Comparison(found)
    if stored.stem in _CURVES:
        return Comparison([], count)
    if stored.stem == "trajectories":
        both = _moments(old).merge(_moments(new), on=["run", "t", "again"])
        rows = both["row_x"].to_numpy(), both["row_y"].to_numpy()
        return Comparison(_differences(old, new, tolerance, floor, *rows), count - len(both))
    return Comparison(found)


def _moments(file: pq.ParquetFile) -> pd.DataFrame:
    """What identifies each row of a trajectory. An event gives a time again."""
    rows = file.read(["run", "t"]).to_pandas()
    return rows.assign(again=rows.groupby(["run", "t"]).cumcount(), row=rows.index)


def _differences(
    old: pq.ParquetFile,
    new: pq.ParquetFile,
    tolerance: float,
    floor: float,
    old_rows: slice | np.ndarray,
    new_rows: slice | np.ndarray,
) -> list[str]:
    found = []
    for name in old.schema_arrow.names:
        a = old.read([name])[name].to_pandas().iloc[old_rows]
        b = new.read([name])[name].to_pandas().iloc[new_rows].set_axis(a.index)
        if a.dtype.kind in "fi" and b.dtype.kind in "fi":
            size = np.abs(b[np.isfinite(b)].to_numpy()).max(initial=0)
            same = np.isclose(a, b, rtol=tolerance, atol=tolerance * floor * size, equal_nan=True)
        else:
            same = ((a.astype(object) == b.astype(object)) | (a.isna() & b.isna())).to_numpy()
        if not same.all():
            row = a.index[same.argmin()]
            found.append(
                f"`{name}` differs in {(~same).sum()} row(s), first in row {row}: "
                f"{a[row]} archived, {b[row]} rebuilt"
            )
    return found
