"""Pictures and data as addresses that hold them, as small as they can plainly be made."""

import base64
import re
from dataclasses import dataclass
from urllib.parse import quote

_PIXELS_PER_INCH = 100
_RESERVED = "%#&'<> \t\r\n"  # in an address, in `srcset` or in HTML; the percent sign goes first
_PATH = re.compile(r'(<path [^>]*?\bd=")([^"]*)')
_PLACE = re.compile(r'(<use [^>]*? x="-?\d+\.\d\d)\d*(" y="-?\d+\.\d\d)\d*')
_FINE_DIGITS = re.compile(r"(?<=\.\d\d)\d+")  # a hundredth of a point is finer than any screen
_GROUP_NAME = re.compile(r'<g id="\w+_\d+"')  # nothing refers to these


@dataclass
class Picture:
    address: str
    width: int
    height: int

    @classmethod
    def of(cls, svg: str, inches: list[float]) -> "Picture":
        width, height = (round(_PIXELS_PER_INCH * length) for length in inches)
        return cls(data_address("image/svg+xml", _compact(svg)), width, height)


def csv_address(text: str) -> str:
    # The byte-order mark is what makes spreadsheets read UTF-8.
    return data_address("text/csv;charset=utf-8", "\ufeff" + text.removeprefix("\ufeff"))


def data_address(media_type: str, text: str) -> str:
    """Percent-encoded, unless base64 is shorter. It is safe as it is between single quotes."""
    packed = base64.b64encode(text.encode())
    for sign in _RESERVED:
        text = text.replace(sign, quote(sign))
    text = re.sub(r"[^!-~]+", lambda found: quote(found[0]), text)
    if len(text) <= len(packed):
        return f"data:{media_type},{text}"
    return f"data:{media_type};base64,{packed.decode()}"


def _compact(svg: str) -> str:
    svg = _PATH.sub(lambda found: found[1] + _compact_path(found[2]), svg[svg.index("<svg") :])
    svg = _GROUP_NAME.sub("<g", _PLACE.sub(r"\1\2", svg))
    return re.sub(r">\n\s*", ">", svg)


def _compact_path(path: str) -> str:
    path = ",".join(_FINE_DIGITS.sub("", path).split())
    for command in "MLQCz":
        path = path.replace(f",{command}", command).replace(f"{command},", command)
    return path
