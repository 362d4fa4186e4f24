"""Which Windows code page a file is in. The bytes do not say, so the spelling has to."""

import re

_WESTERN = "cp1252"
_CODE_PAGES = [_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gb18030"]
# The accented letters of one word all belong to one of these.
_ALPHABETS = {
    "French": "àâæçéèêëîïôœùûü",
    "German, Dutch and Nordic": "äåæéëïöøüß",
    "Icelandic and Faroese": "áæðéíóöøúýþ",
    "Spanish, Catalan and Italian": "àáçèéìíïñòóùúü",
    "Portuguese": "àáâãçéêíóôõú",
    "Polish": "ąćęłńóśźż",
    "Czech and Slovak": "áäčďéěíĺľňóôŕřšťúůýž",
    "Hungarian": "áéíóöőúüű",
    "Croatian and Slovene": "čćđšž",
    "Romanian": "ăâîşţ",
    "Turkish": "âçğıİîöşûü",
    "Lithuanian": "ąčęėįšųūž",
    "Latvian": "āčēģīķļņšūž",
}
# Signs that rightly touch a letter: m³, £m, ¿Qué?, nº and ºC. `z³` is the Polish `zł`.
_SIGNS_IN_USE = re.compile(
    r"(?<![a-z])(?:[a-y]|[a-z]m|ft|in|yd)³(?:[dhs]|yr)?(?![a-z])|(?<=[_\d])\w³|µ"
    r"|[£¥](?:k|m|bn)\b|\b(?:gb|jp|k|m)[£¥]|[¿¡](?=[^?!]{0,300}[?!])|\b[nm][ºª]|º[cfnsew]\b",
    re.I,
)
_SIGN = "[£¥³¹¼¾¿¡¯ªº]"  # each is a letter in another code page
# Where Western languages do not put a letter, but the one that shares its byte is at home.
_MISPLACED = re.compile(
    rf"[a-z]{_SIGN}|{_SIGN}[a-z]"
    r"|\bè\w|è[aeiouyí]|èn[aiyíý]|ê[bdgkz]|ì\w|ù\w|[^\Wiortcbsnz]ù|ò[aeouá]|eò\b"  # č, ę, ě, ů, ň
    r"|\bøe[^nr]|[pt]øe|[aeo]øe|[ao]ø\b|ø[íá]"  # ř
    r"|ñ(?![aeiouáéíóú])|œ(?![dinu])|[aeiouy]æ\b|ã(?![eo]|s?\b)|õ(?!e)"  # ń, ś, ć, ă, ő
    r"|[^aeiou\W]ë\b"  # ė
    r"|\bð|þ\b|[aeiouý]þ[^aoóáæjr]|ý[ðþ]ý",  # ğ, ş, ı
    re.I,
)
_WORD = re.compile(r"[^\W\d_]+")


def likeliest(raw: bytes) -> str:
    from charset_normalizer import from_bytes

    matches = from_bytes(raw, cp_isolation=_CODE_PAGES)
    best = matches.best()
    # A few accents fit many code pages equally well, and Western is then the likeliest.
    if best is None or any(
        _WESTERN in match.could_be_from_charset and match.chaos <= best.chaos for match in matches
    ):
        return _WESTERN
    return best.encoding


def evident(raw: bytes) -> str:
    """The code page, if just one reading looks like words. Otherwise raises ValueError."""
    readings = {raw.decode(page, "replace"): page for page in (likeliest(raw), _WESTERN)}
    sound = [page for text, page in readings.items() if _is_spelt_well(text)]
    # Long runs of high bytes are another script, and the pairs are UTF-8 mixed in.
    if len(sound) != 1 or re.search(rb"[\x80-\xff]{4}|[\xc2-\xc5][\x80-\xbf]", raw):
        raise ValueError("the encoding of its accented letters cannot be told; save it as UTF-8")
    return sound[0]


def _is_spelt_well(text: str) -> bool:
    text = _SIGNS_IN_USE.sub(" ", "\n".join(x for x in text.split("\n") if not x.isascii()))
    # With no other sign of Icelandic or Czech, these are likelier the Turkish `ı` and `ğ`.
    lone = re.search("[ýÝð]", text) and not re.search(r"[áæéíóúšž]|\bþ", text, re.I)
    if lone or "\ufffd" in text or _MISPLACED.search(text):
        return False
    return all(map(_is_word, set(_WORD.findall(text))))


def _is_word(word: str) -> bool:
    accented = [c for c in word if not c.isascii() and c.isalpha() and c not in "ªº"]
    capital_inside = (
        any(c.isupper() and not c.isascii() for c in word[1:]) and word[1:].upper() != word[1:]
    )
    return not capital_inside and any(
        all(c in letters or c.lower() in letters for c in accented)
        for letters in _ALPHABETS.values()
    )
