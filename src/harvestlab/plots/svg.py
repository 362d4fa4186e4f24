"""A figure as SVG, without the bytes that no reader would miss."""

import io
import re
import zlib
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

_SVG = "http://www.w3.org/2000/svg"
_NO_STAMPS = dict.fromkeys(("Date", "Creator", "Format", "Type"))
_DECIMAL = re.compile(r"-?\d+\.\d+")
_COMMAND = re.compile(r"\s*([MLQCz])\s*")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
ElementTree.register_namespace("", _SVG)
ElementTree.register_namespace("xlink", "http://www.w3.org/1999/xlink")


def as_svg(figure: Any) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=_NO_STAMPS)
    root = ElementTree.fromstring(_NOT_XML.sub("", text.getvalue()))
    classes: dict[str, str] = {}
    _tidy(root, classes)
    sheet = next(root.iter(f"{{{_SVG}}}style"))
    rules = (f".{name}{{{style}}}" for style, name in classes.items())
    sheet.text = "".join([sheet.text or "", *rules])
    return ElementTree.tostring(root, encoding="unicode")


def _tidy(parent: Element, classes: dict[str, str]) -> None:
    kept: list[Element] = []
    for element in parent:
        element.tail = None
        if len(element):
            element.text = None
            _tidy(element, classes)
        _shorten(element, classes)
        idle = element.tag.endswith("}g") and element.attrib.keys() <= {"id"}
        for part in element if idle else [element]:
            if kept and _alike(kept[-1], part, classes):
                kept[-1].attrib["d"] += part.attrib["d"]
            else:
                kept.append(part)
    parent[:] = kept


def _shorten(element: Element, classes: dict[str, str]) -> None:
    """A tenth of a point is finer than a screen or a printer shows, except in a small marker."""
    keys, places = element.attrib, 2 if "id" in element.attrib else 1
    if keys.get("transform", "").startswith("rotate(-0 "):
        del keys["transform"]
    for name in keys.keys() & {"d", "x", "y"} if not element.tag.endswith("}image") else ():
        keys[name] = _DECIMAL.sub(lambda x: f"{round(float(x[0]), places):.10g}", keys[name])
    if "d" in keys:
        keys["d"] = _COMMAND.sub(r"\1", keys["d"]).strip()
    if style := keys.pop("style", ""):
        # Named by content, so that figures set in one document cannot clash.
        keys["class"] = classes.setdefault(style, f"s{zlib.crc32(style.encode()):x}")


def _alike(first: Element, second: Element, classes: dict[str, str]) -> bool:
    """Whether two paths look the same when drawn as one, as the arrows of a field do."""
    if "d" not in first.attrib or "d" not in second.attrib or "id" in first.attrib:
        return False
    if first.attrib | {"d": ""} != second.attrib | {"d": ""}:
        return False
    return not any("opacity" in style for style, x in classes.items() if x == first.get("class"))
