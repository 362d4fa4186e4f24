"""The known history of a simulated stock, which figures draw beside the estimates."""

from pathlib import Path

from harvestlab.analyses.fit.series import SERIES
from harvestlab.study.datafiles import YEAR, Table, words
from harvestlab.study.sheets import DataError


def read_truth(path: Path, years: list[int]) -> tuple[dict[str, list[float | None]], list[str]]:
    """Each of SERIES in these years, with None where the file has no value; and its notes."""
    table = Table(path, "year", None, YEAR)
    keys, found = table.keys(), {}
    for name in SERIES:
        usual = [" ".join(words(name))]
        values = table.numbers(table.column("truth", None, usual)) if table.matching(usual) else []
        found[name] = list(map(dict(zip(keys, values, strict=False)).get, years))
    if all(value is None for values in found.values() for value in values):
        raise DataError(
            f"{table.name} has no `biomass`, `b_bmsy` or `f_fmsy` for {years[0]} to {years[-1]}; "
            "give a column one of these headers"
        )
    return found, table.notes
