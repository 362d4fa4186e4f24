"""Turning a file's bytes into text, whatever saved it."""

import codecs
import re
import unicodedata

from harvestlab.study import code_pages

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")  # XML cannot hold these
_PICTURES = 0x2400  # where Unicode's pictures of the control characters begin


def decode(raw: bytes, words_matter: bool = True) -> str:
    """Text with `\\n` line ends. Raises ValueError if the bytes are not text.

    A code page can only be guessed. Where words matter, a doubtful guess is refused.
    """
    try:
        text = raw.decode(_encoding(raw, words_matter))
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise ValueError("this is not a text file in a known encoding; save it as UTF-8")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def printable(text: str) -> str:
    """The text with a visible sign, such as ␇, for each character that would break an SVG."""
    return _CONTROL.sub(_sign, text)


def _sign(found: re.Match[str]) -> str:
    if found[0].isspace():
        return " "
    return chr(_PICTURES + ord(found[0])) if found[0] < " " else "\ufffd"


def _encoding(raw: bytes, words_matter: bool) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if b"\0" in raw:
        return "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        raw.decode("utf-8")
    except UnicodeError:
        return code_pages.evident(raw) if words_matter else code_pages.likeliest(raw)
    return "utf-8"
