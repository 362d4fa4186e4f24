"""One stock's rows from a table of several."""

from harvestlab.study.datafiles import Table, some, words, written
from harvestlab.study.faults import unknown
from harvestlab.study.sheets import DataError, is_blank

STOCK = ("stock", "stock id", "stockid", "stock name", "species")


def keep_stock(table: Table, column: int, stock: str | None) -> None:
    cells = (row[column] for _, row in table.rows)
    names = [f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in cells]
    stocks = [name for name in dict.fromkeys(names) if not is_blank(name)]
    if stock is None:
        if stocks[1:]:
            raise DataError(
                f"{table.name} holds {len(stocks)} stocks; choose one, as in "
                f"`stock: {written(stocks[0])}`"
            )
        return
    if stock not in stocks:
        raise DataError(f"{table.name}: {unknown('stock', stock, stocks)}")
    nameless = [place for place, name in enumerate(names) if is_blank(name)]
    # Merged cells, and tables made for print, name each stock just once.
    named_once = len(names) - len(nameless) == len(stocks) and not is_blank(names[0])
    if nameless and (named_once or not stocks[1:]):
        for place in nameless:
            names[place] = names[place - 1] if place else stock
        table.note("a row with no stock name was taken to be of the stock named above it")
    elif nameless:
        for place in nameless:
            if stock in names[max(place - 1, 0) : place + 2]:
                raise table.fault(
                    table.rows[place][0],
                    f"`{table.header[column]}` is empty, beside a row of `{stock}`; fill it in",
                )
        numbers = some(table.rows[place][0] for place in nameless)
        table.note(f"the rows with no stock name ({numbers}) were not read")
    if alike := [f"`{name}`" for name in stocks if name != stock and words(name) == words(stock)]:
        table.note(f"the rows of {some(alike)} were not read as `{stock}`")
    table.rows = [row for row, name in zip(table.rows, names, strict=True) if name == stock]
