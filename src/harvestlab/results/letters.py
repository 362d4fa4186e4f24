"""Letters: names written in Greek, alike in equations and under figures, and capitals."""

import unicodedata

_GREEK = {  # by name, from Unicode, which spells lambda without its b
    spelling(unicodedata.name(letter).split()[-1].replace("MDA", "MBDA")): spelling(letter)
    for letter in "αβγδεζηθκλμνξρστφχψω"
    for spelling in (str.lower, str.title)
}


def lettered(name: str) -> str:
    """`alpha` is α and `Delta` is Δ. Any other name stays as it is."""
    return _GREEK.get(name, name)


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, this leaves later capitals alone, as in MSY."""
    return text[:1].upper() + text[1:]
