"""Users' text, with `{{ name }}` filled in from results and `{{= expression }}` typeset."""

import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from markupsafe import Markup, escape

from harvestlab.report.mathml import formula
from harvestlab.results.numbers import show

PLACEHOLDER = re.compile(
    r"\{\{\s*(?:=(?P<formula>[^{}]*?)|(?P<name>[^\W\d][\w-]*(?:\.\w+)?)(?:\s*:\s*(?P<digits>[1-9]|1[0-5]))?)\s*\}\}"
)
_SLOT = re.compile("\ue000([0-9]+)\ue001")


def listed(values: list[Any], digits: int) -> str:
    *others, last = [show(value, digits) for value in values]
    return f"{', '.join(others)} and {last}" if others else last


class Prose:
    """`values` holds each name's values and a caveat."""

    def __init__(self, values: Mapping[str, tuple[list[Any], str]]) -> None:
        self.values = values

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

    def _render(self, source: str, convert: Callable[[str], str]) -> Markup:
        # Slots keep the filled-in parts out of the converter's way.
        parts: list[str] = []

        def reserve(found: re.Match[str]) -> str:
            name = found["name"]
            parts.append(
                self.quote(name, int(found["digits"] or 4)) if name else formula(found["formula"])
            )
            return f"\ue000{len(parts) - 1}\ue001"

        def restore(found: re.Match[str]) -> str:
            inside_tag = html.rfind("<", 0, found.start()) > html.rfind(">", 0, found.start())
            return "" if inside_tag else parts[int(found[1])]

        html = str(convert(PLACEHOLDER.sub(reserve, re.sub("[\ue000\ue001]", "", source))))
        return Markup(_SLOT.sub(restore, html))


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
