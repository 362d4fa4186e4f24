"""A condition on the columns of a table, such as `year == 1951 or site != "North"`."""

import re

import numpy as np

from harvestlab.model.codegen import on_arrays
from harvestlab.study.datafiles import Table, words
from harvestlab.study.expressions import COMPARISONS, LOGIC, NAME, Node, names, parse
from harvestlab.study.faults import unknown
from harvestlab.study.sheets import DataError, is_numeric

_QUOTED = r""""[^"]*"|'[^']*'|“[^”]*”|`[^`]*`"""
_EXAMPLE = 'as in `year == 1951` or `site != "North"`'


def rows_where(condition: str, table: Table) -> np.ndarray:
    """Whether each row meets it. A comparison with an empty cell is false, except for `!=`."""
    written: dict[str, str] = {}

    def stand_in(found: re.Match[str]) -> str:
        if found[0] in LOGIC:
            return found[0]
        written[name := f"x{len(written)}"] = found[0]
        return name

    # Headers need not be names, so each is replaced by one before the condition is parsed.
    headers = [x for x in sorted(table.header, key=len, reverse=True) if NAME.search(x)]
    word = "|".join([*map(re.escape, headers), NAME.pattern])
    plain = re.sub(rf"{_QUOTED}|(?<![\w.])(?:{word})(?![\w(])", stand_in, condition, flags=re.I)
    try:
        tree = parse(plain)
    except ValueError as error:
        if "in" in written.values():
            raise DataError(
                f"a condition has no `in`; write `{condition}` as tests joined by `or`, {_EXAMPLE}"
            ) from None
        reason = NAME.sub(lambda found: written.get(found[0], found[0]), str(error))
        raise DataError(f"{reason}. A condition is written {_EXAMPLE}") from None
    if tree.op not in (*COMPARISONS, *LOGIC) or not written:
        raise DataError(f"`{condition}` is no test of a column; write one, {_EXAMPLE}")
    values: dict[str, np.ndarray] = {}
    tree = _with_texts_compared(tree, written, table, values)
    for name in set(names(tree)) - set(values):
        text = written.get(name, name)
        if text[0] in "\"'“" and not _is_column(text, table):
            raise DataError(
                f"{text} is text, and can only be compared with a column by `==` or `!=`; write "
                "a number without quotes"
            )
        column = table.column("exclude", text.strip("`\"'“”"))
        values[name] = np.array(table.numbers(column), dtype=float)
    return on_arrays((tree,), {}, list(values))(values)[0] != 0


def _with_texts_compared(
    node: Node, written: dict[str, str], table: Table, values: dict[str, np.ndarray]
) -> Node:
    """The tree with a name, added to `values`, in place of each comparison with a text."""
    if node.op in ("==", "!=") and all(arg.text in written for arg in node.args):
        header, text = (written[arg.text] for arg in node.args)
        if not _is_column(header, table):
            header, text = text, header
        if _is_column(header, table) and (text[0] in "\"'“" or not _is_column(text, table)):
            same = _holds(table, table.column("exclude", header.strip("`\"'“”")), text)
            values[node.args[0].text] = 1.0 * (same == (node.op == "=="))
            return node.args[0]
    args = tuple(_with_texts_compared(arg, written, table, values) for arg in node.args)
    return node._replace(args=args)


def _is_column(text: str, table: Table) -> bool:
    return bool(table.matching([" ".join(words(text))]))


def _holds(table: Table, column: int, text: str) -> np.ndarray:
    text = text[1:-1] if text[0] in "\"'“`" else text
    cells = [
        f"{cell:.15g}" if isinstance(cell := row[column], float) else str(cell)
        for _, row in table.rows
    ]
    same = np.array([cell.casefold() == text.strip().casefold() for cell in cells])
    if not same.any() and not is_numeric(text):
        problem = unknown("value", text, dict.fromkeys(filter(None, cells)))
        raise DataError(f"{table.name}, under `{table.header[column]}`: {problem}")
    return same
