"""Users' text, with its placeholders filled in and its mathematics typeset."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

from markupsafe import Markup, escape

from harvestlab.report.fitting import displayed, inline
from harvestlab.report.mathml import formula
from harvestlab.report.tex import read_tex
from harvestlab.results.numbers import show

PLACEHOLDER = re.compile(
    r"\{\{\s*(?:=(?P<formula>[^{}]*?)"
    r"|(?P<name>[^\W\d][\w-]*(?:\.\w+)?)(?:\s*:\s*(?P<digits>[1-9]|1[0-5]))?"
    r"|(?P<kind>[^\W\d]+)\s*:\s*(?P<target>(?!\d+\s*\}\})[\w-]+))\s*\}\}"
)
_TEX = r"```math\s(?P<block>.*?)(?P<closed>```|\Z)|(?<![`\\])\$`(?P<inline>[^`]+)`\$"
_SPECIAL = re.compile(f"{_TEX}|{PLACEHOLDER.pattern}", re.DOTALL)
# In TeX double braces are common, so only a space after them makes a placeholder.
_IN_TEX = re.compile(rf"(?=\{{\{{\s){PLACEHOLDER.pattern}")
_SLOT = re.compile("\ue000([0-9]+)\ue001")
_SLOT_AND_STOP = re.compile(f"{_SLOT.pattern}([.,;:)]*)")
_CODE = r"(?<![\w`])`(?P<code>[^`\s](?:[^`]*[^`\s])?)`"


def with_code(sentence: str, verbatim: Iterable[str]) -> Markup:
    """One of our own sentences, with what it has in backticks set as code.

    It may quote the texts in `verbatim`, whose backticks are the user's and are kept.
    """
    quoted = sorted((text for text in verbatim if "`" in text), key=len, reverse=True)
    pattern = "|".join([*(re.escape(escape(text)) for text in quoted), _CODE])

    def set_code(found: re.Match[str]) -> str:
        return f"<code>{found['code']}</code>" if found["code"] else found[0]

    return Markup(re.sub(pattern, set_code, str(escape(sentence))))


def listed(values: list[Any], digits: int) -> str:
    *others, last = [show(value, digits) for value in values]
    return f"{', '.join(others)} and {last}" if others else last


def special_parts(source: str) -> list[re.Match[str]]:
    """The placeholders in a text, and its pieces of TeX."""
    return list(_SPECIAL.finditer(source))


def is_tex(found: re.Match[str]) -> bool:
    return found["block"] is not None or found["inline"] is not None


def typeset(found: re.Match[str], fill: Callable[[re.Match[str]], str]) -> Markup:
    """A piece of TeX, in which `fill` gives each placeholder's HTML. Raises ValueError."""
    display, parts = found["block"] is not None, []

    def reserve(placeholder: re.Match[str]) -> str:
        parts.append(fill(placeholder))
        return f"{{\\text{{\ue000{len(parts) - 1}\ue001}}}}"

    if display and not found["closed"]:
        raise ValueError("a `math` block is not closed; end it with three backticks")
    source = re.sub("[\ue000\ue001]", "", found["block"] if display else found["inline"])
    try:
        math = read_tex(_IN_TEX.sub(reserve, source), display)
    except ValueError as error:
        raise ValueError(re.sub(rf"\{{\\text\{{{_SLOT.pattern}\}}\}}", "…", str(error))) from None
    for element in math.iter():
        # As plain text, so that the width of the formula is known.
        element.text = _SLOT.sub(
            lambda slot: Markup(parts[int(slot[1])]).striptags(), element.text or ""
        )
    return displayed(math) if display else inline(math)


class Prose:
    """`values` holds each name's values and a caveat, and `places` the numbers and anchors."""

    def __init__(
        self,
        values: Mapping[str, tuple[list[Any], str]],
        places: Mapping[tuple[str, str], Mapping[str, str]] | None = None,
    ) -> None:
        self.values, self._places = values, places or {}

    def text(self, source: str) -> Markup:
        return self._render(source, escape)

    def markdown(self, source: str) -> Markup:
        return self._render(source, _markdown().render)

    def quote(self, name: str, digits: int = 4) -> Markup:
        values, caveat = self.values[name]
        if not values:
            return Markup('<mark title="{}">[{} not found]</mark>').format(caveat, name)
        return escape(listed(values, digits)) + (
            Markup(" <mark>({})</mark>").format(caveat) if caveat else ""
        )

    def link(self, kind: str, name: str) -> Markup:
        return Markup('<a href="#{anchor}">{}&nbsp;{number}</a>').format(
            kind.capitalize(), **self._places[kind, name]
        )

    def _fill(self, found: re.Match[str]) -> Markup:
        if found["kind"]:
            return self.link(found["kind"], found["target"])
        if found["name"]:
            return self.quote(found["name"], int(found["digits"] or 4))
        return formula(found["formula"])

    def _render(self, source: str, convert: Callable[[str], str]) -> Markup:
        # Slots keep the filled-in parts out of the converter's way.
        parts: list[str] = []

        def reserve(found: re.Match[str]) -> str:
            parts.append(typeset(found, self._fill) if is_tex(found) else self._fill(found))
            return f"\ue000{len(parts) - 1}\ue001"

        def restore(found: re.Match[str]) -> str:
            inside_tag = html.rfind("<", 0, found.start()) > html.rfind(">", 0, found.start())
            part, stop = "" if inside_tag else str(parts[int(found[1])]), found[2]
            if stop and part.endswith("</math>"):  # a browser would break the line between them
                start, tag, last = part.rpartition("<math>")
                return f'{start}<span class="whole">{tag}{last}{stop}</span>'
            return part + stop

        html = str(convert(_SPECIAL.sub(reserve, re.sub("[\ue000\ue001]", "", source))))
        return Markup(_SLOT_AND_STOP.sub(restore, html))


@cache
def _markdown() -> Any:
    from markdown_it import MarkdownIt

    # Without HTML or images the page cannot be made to run or fetch anything.
    parser = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")

    def lower_headings(state: Any) -> None:
        for token in state.tokens:
            if token.type in ("heading_open", "heading_close"):
                token.tag = "h4"

    parser.core.ruler.push("lower_headings", lower_headings)
    return parser
