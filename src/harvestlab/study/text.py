"""Turning a file's bytes into text, whatever saved it."""

import codecs
import re
import unicodedata

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gb18030"]


def decode(raw: bytes, words_matter: bool = True) -> str:
    """Text with `\\n` line ends. Raises ValueError if the bytes are not text.

    A code page can only be guessed. That is safe for a few accents, or where only numbers are used.
    """
    try:
        text = raw.decode(_encoding(raw, words_matter))
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise ValueError("this is not a text file in a known encoding; save it as UTF-8")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def _encoding(raw: bytes, words_matter: bool) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if b"\0" in raw:
        return "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        raw.decode("utf-8")
    except UnicodeError:
        if words_matter and re.search(rb"[\x80-\xff]{4}|[\xc2-\xc5][\x80-\xbf]", raw):
            raise
        from charset_normalizer import from_bytes

        matches = from_bytes(raw, cp_isolation=_CODE_PAGES)
        best = matches.best()
        # A few accents fit many code pages equally well, and Western is then the likeliest.
        if best is None or any(
            "cp1252" in match.could_be_from_charset and match.chaos <= best.chaos
            for match in matches
        ):
            return "cp1252"
        return best.encoding
    return "utf-8"
