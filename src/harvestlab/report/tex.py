"""TeX as MathML, of which only known elements and attributes get through."""

import re
import sys
from xml.etree.ElementTree import Element

_TOKENS = {"mi", "mn", "mo", "mtext"}
_CHILDREN = {  # of the elements that take a fixed number
    **dict.fromkeys(("mfrac", "mroot", "msub", "msup", "mover", "munder"), 2),
    **dict.fromkeys(("msubsup", "munderover"), 3),
}
_ELEMENTS = {
    *_TOKENS, *_CHILDREN, "math", "menclose", "mpadded", "mphantom", "mrow", "mspace", "msqrt",
    "mstyle", "mtable", "mtd", "mtr",
}  # fmt: skip
_ATTRIBUTES = {
    "accent", "accentunder", "columnalign", "depth", "displaystyle", "fence", "form", "height",
    "largeop", "linebreak", "linethickness", "lspace", "mathvariant", "maxsize", "minsize",
    "movablelimits", "notation", "rspace", "scriptlevel", "stretchy", "voffset", "width",
}  # fmt: skip
_PLAIN_VALUE = re.compile(r"[\w.+-]+")
# Each environment that we accept, by the name under which the converter lays it out.
_ENVIRONMENTS = {
    **dict.fromkeys(("aligned", "align", "align*", "split"), "align*"),
    **dict.fromkeys(("gathered", "gather", "gather*"), "matrix"),
    **{x: x for x in ("array", "cases", "matrix", "pmatrix", "bmatrix", "vmatrix", "smallmatrix")},
}
# These would link, colour or restyle the page, or could expand without end.
_REFUSED = re.compile(
    r"\\(href|class|style|unicode|(?:text)?color|f?colorbox|def|let|(?:re)?new[a-z]+|Declare\w+)\b"
)
_FAULTS = {
    "ExtraLeftOrMissingRightError": r"each `\left` needs its `\right`",
    "MissingEndError": r"each `\begin` needs its `\end`",
    "MissingSuperScriptOrSubscriptError": "a `^` or `_` has nothing after it",
    "DoubleSubscriptsError": "a symbol has two subscripts; group them in braces",
    "DoubleSuperscriptsError": "a symbol has two superscripts; group them in braces",
}
_INCOMPLETE = "a command lacks an argument, or has one that it cannot take"
_QUOTED = 50  # characters of a faulty formula, enough to find it by


def read_tex(source: str, display: bool) -> Element:
    """Raises ValueError, which quotes the formula and says what is wrong with it."""
    try:
        return _convert(source, display)
    except ValueError as error:
        flat = " ".join(source.split())
        quoted = flat[:_QUOTED] + "…" * (len(flat) > _QUOTED)
        raise ValueError(f"in the TeX `{quoted}`: {error}") from None


def _convert(source: str, display: bool) -> Element:
    from latex2mathml.converter import convert_to_element

    _check_source(source)
    source = re.sub(r"\\(begin|end)\s*\{([^{}]*)\}", _environment, source)
    source = re.sub(r"\\\\\[[\d.]+[a-z]{2}\]", r"\\\\", source)  # the style spaces the rows
    try:
        math = convert_to_element(source, display="block" if display else "inline")
    except Exception as error:  # the converter's errors share no base class
        raise ValueError(_FAULTS.get(type(error).__name__, _INCOMPLETE)) from None
    for element in list(math.iter()):
        _admit(element)
    for element in list(math.iter()):
        _mend_shape(element)
        _mend_spacing(element)
    return math


def _check_source(source: str) -> None:
    """For faults that the converter would pass over in silence."""
    if not source.strip():
        raise ValueError("it is empty")
    if found := _REFUSED.search(source):
        raise ValueError(f"the command `{found[0]}` is not supported")
    if re.search(r"[\a\b\f\v]", source):
        raise ValueError("YAML took a backslash as an escape; use single quotes or a `|` block")
    bare = re.sub(r"\\[\\{}%]", "", source)
    if "%" in bare:
        raise ValueError(r"`%` would hide the rest of the line; write `\%`")
    if bare.count("{") != bare.count("}"):
        raise ValueError("its braces do not pair up")


def _environment(found: re.Match[str]) -> str:
    if found[2] not in _ENVIRONMENTS:
        raise ValueError(f"unknown environment `{found[2]}`; use {', '.join(_ENVIRONMENTS)}")
    return f"\\{found[1]}{{{_ENVIRONMENTS[found[2]]}}}"


def _admit(element: Element) -> None:
    text = element.text or ""
    if element.tag not in _ELEMENTS:
        raise ValueError(f"it needs `{element.tag}`, which the report does not show")
    if len(element) != _CHILDREN.get(element.tag, len(element)):
        raise ValueError(_INCOMPLETE)
    if element.tag == "mtext":
        text = re.sub(r"\\([%$&#_])", r"\1", text)
    if command := re.search(r"\\[a-zA-Z]+", text):
        where = " inside text" * (element.tag == "mtext")
        raise ValueError(f"unknown command `{command[0]}`{where}")
    if element.tag == "mi" and text == "&":
        raise ValueError(r"`&` needs an environment such as `aligned`; for the sign write `\&`")
    # The converter writes symbols as character references, even in a tree.
    element.text = re.sub(r"&#x([0-9A-Fa-f]{1,6});", _character, text)
    element.attrib = {
        name: value
        for name, value in element.attrib.items()
        if name in _ATTRIBUTES and _PLAIN_VALUE.fullmatch(value)
    }


def _character(found: re.Match[str]) -> str:
    code = int(found[1], 16)
    return chr(code) if code <= sys.maxunicode and chr(code).encode(errors="ignore") else found[0]


def _mend_shape(element: Element) -> None:
    if element.tag == "mi" and re.fullmatch("[Γ-Ω]", element.text or ""):
        element.attrib.setdefault("mathvariant", "normal")
    elif element.tag == "mover" and element[1].tag == "mo":
        element.set("accent", "true")
    elif element.tag == "msub" and element[0].text in ("lim", "max", "min"):
        element.tag = "munder"
        element[0].set("movablelimits", "true")
    elif element.tag == "msup" and set(element[1].text or " ") <= set("′″‴"):
        element.tag = "mrow"  # a prime is raised already


def _mend_spacing(parent: Element) -> None:
    """Where a browser would set the converter's output otherwise than TeX does."""
    if parent.tag in _CHILDREN:
        return
    children = list(parent)
    for before, element, after in zip(
        [None, *children], children, [*children[1:], None], strict=False
    ):
        text = element.text or ""
        function = len(text) > 1 and text.isalpha()  # such as ln
        if element.tag == "mi" and (function or text in ("±", ":", ";")):
            element.tag = "mo"
        if element.tag != "mo":
            continue
        if function:
            opens = after is None or after.text in ("(", "[")
            leads = before is None or before.tag == "mo"
            element.set("lspace", "0" if leads else "0.17em")
            element.set("rspace", "0" if opens else "0.17em")
        elif text in ("/", "|", "."):
            element.attrib |= {"lspace": "0", "rspace": "0"}
        elif text in ("−", "+", "±") and before is not None and _awaits_operand(before):
            element.set("form", "prefix")


def _awaits_operand(element: Element) -> bool:
    return element.tag == "mspace" or (element.tag == "mo" and element.text not in tuple(")]}|!"))
