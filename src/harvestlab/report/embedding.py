"""Pictures and data as addresses that hold them, as small as they can plainly be made."""

import base64
import re
from dataclasses import dataclass
from urllib.parse import quote

_PIXELS_PER_INCH = 100
_RESERVED = "%#&'<> \t\r\n"  # in an address, in `srcset` or in HTML; the percent sign goes first
_PATH = re.compile(r'(<path [^>]*?\bd=")([^"]*)')
_BETWEEN_NUMBERS = re.compile(r"(?<=\d) (?=[-\d])")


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
    text = "\ufeff" + text.removeprefix("\ufeff")
    return data_address("text/csv;charset=utf-8", text.replace("\r\n", "\n"))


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
    """A path's numbers may be parted by commas, which take one letter here to a space's three."""
    return _PATH.sub(lambda found: found[1] + _BETWEEN_NUMBERS.sub(",", found[2]), svg)
