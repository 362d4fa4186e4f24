"""Mathematics that fits any width. Browsers break no formula, so we cut it where it may wrap."""

from xml.etree.ElementTree import Element, tostring

from markupsafe import Markup

_RELATIONS = tuple("=≈≠<>≤≥⇒⟹⇔⟺→")
_OPENING, _CLOSING = tuple("([{"), tuple(")]}")
_GAPS = ("1em", "2em")  # \quad and \qquad, which part the formulas of one line
_LONGEST_WHOLE = 12  # ems; a formula in a sentence is cut only if it is longer
# Rough widths in ems, on the generous side.
_LETTER, _OPERATOR, _BRACKET, _PADDING, _SCRIPT = 0.64, 1.35, 0.5, 0.8, 0.75


def inline(math: Element) -> Markup:
    row = _flattened(math)
    pieces = _pieces(row) if _width(math) > _LONGEST_WHOLE else [row]
    return Markup("".join(_written(piece) for piece in pieces))


def displayed(math: Element) -> Markup:
    """It wraps, and the style shrinks it if its widest piece, of `--ems`, still does not fit."""
    row = _flattened(math)
    if rows := _aligned_rows(row):
        left = max(sum(map(_width, cells[0])) for cells in rows)
        ems = left + max(_widest(cells[1]) for cells in rows)
        inner = "".join(f"<span>{_line(cell)}</span>" for cells in rows for cell in cells)
    else:
        ems, inner = _widest(row), _line(row)
    kind = "aligned" if rows else "line"
    return Markup(
        f'<span class="display"><span class="{kind}" style="--ems:{max(ems, 1):.0f}">'
        f"{inner}</span></span>"
    )


def _aligned_rows(row: list[Element]) -> list[list[list[Element]]]:
    """The two sides of each equation, if the formula is just a column of aligned equations."""
    if not row or row[0].tag != "mtable" or any(x.text not in (".", ",") for x in row[1:]):
        return []
    lines = list(row[0])
    if not all(0 < len(x) <= 2 and x[0].get("columnalign") == "right" for x in lines):
        return []
    rows = [[_flattened(line[0]), _flattened(line[1]) if line[1:] else []] for line in lines]
    if rows:
        rows[-1][1] += row[1:]
    return rows


def _flattened(parent: Element) -> list[Element]:
    """Without the groups that change nothing. One that starts with a sign or bracket does."""
    row = []
    for child in parent:
        plain = child.tag == "mrow" and (len(parent) == 1 or not len(child) or child[0].tag != "mo")
        row += _flattened(child) if plain else [child]
    return row


def _line(row: list[Element]) -> str:
    """Formulas side by side, each of which takes a line of its own before it is cut."""
    formulas: list[list[Element]] = [[]]
    html = ""
    for element in row:
        if element.get("linebreak") == "newline":
            formulas += [[element], []]
        elif element.tag == "mspace" and element.get("width") in _GAPS:
            formulas.append([])
        else:
            formulas[-1].append(element)
    for formula in filter(None, formulas):
        pieces = "".join(_written(piece, displaystyle="true") for piece in _pieces(formula))
        html += "<br>" if formula[0].get("linebreak") == "newline" else f"<span>{pieces}</span>"
    return html


def _pieces(row: list[Element]) -> list[list[Element]]:
    """Cut before each relation, plus and minus that is outside all brackets."""
    pieces: list[list[Element]] = [[]]
    depth = 0
    for element in row:
        sign = element.text if element.tag == "mo" else None
        depth += (sign in _OPENING) - (sign in _CLOSING)
        joins = sign in (*_RELATIONS, "+", "−") and element.get("form") != "prefix"
        if joins and pieces[-1] and not depth:
            element.set("form", "infix")
            pieces.append([])
        pieces[-1].append(element)
    return pieces


def _widest(row: list[Element]) -> float:
    widest = 0.0
    for piece in _pieces(row):
        width = 0.0
        for element in piece:
            width = 0 if element.get("width") in _GAPS else width + _width(element)
            widest = max(widest, width)
    return widest


def _written(piece: list[Element], **attributes: str) -> str:
    math = Element("math", attributes)
    math.extend(piece)
    return tostring(math, encoding="unicode", short_empty_elements=False)


def _width(element: Element) -> float:
    text = element.text or ""
    if element.tag == "mtable":
        columns: dict[int, float] = {}
        for line in element:
            for index, cell in enumerate(line):
                columns[index] = max(columns.get(index, 0), _width(cell) + _PADDING)
        return sum(columns.values())
    if element.tag == "mo" and len(text) == 1:
        return _BRACKET if text in (*_OPENING, *_CLOSING, ",", ".", "/", "|") else _OPERATOR
    widths = [_width(child) for child in element]
    if element.tag in ("mfrac", "mover", "munder", "munderover"):
        return max(widths) + _PADDING / 2
    if element.tag in ("msub", "msup", "msubsup"):
        return widths[0] + _SCRIPT * max(widths[1:])
    extra = {"msqrt": _PADDING, "mroot": _PADDING, "mspace": _PADDING / 2}.get(element.tag, 0)
    return sum(widths) + _LETTER * len(text) + extra
