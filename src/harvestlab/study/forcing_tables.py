"""A forcing's times and values, from a data file."""

from pathlib import Path

from harvestlab.study.datafiles import YEAR, Table
from harvestlab.study.sheets import is_error

_TIME = (*YEAR, "t", "time", "day", "days", "month", "week")


def read_forcing(
    path: Path, time: str | None, value: str | None, sheet: str | None, decimal: str | None
) -> list[tuple[float, float]]:
    table = Table(path, "time", time, _TIME, sheet, decimal)
    if table.left_out and table.left_out[-1] > table.rows[0][0]:
        raise table.fault(table.left_out[-1], "is not like the rows above; mend or remove it")
    others = table.numeric_columns()
    column = others[0] if value is None and len(others) == 1 else table.column("value", value)
    rows = []
    for (number, cells), moment, level in zip(
        table.rows, table.keys(), table.numbers(column), strict=True
    ):
        if level is None:
            held = f"`{cells[column]}`" if is_error(cells[column]) else "empty"
            raise table.fault(
                number, f"`{table.header[column]}` is {held}; fill it in or remove the row"
            )
        rows.append((moment, level))
    return sorted(rows)
