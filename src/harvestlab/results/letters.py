"""Names that are written as Greek letters, alike in equations and under figures."""

import unicodedata

_GREEK = {  # by name, from Unicode, which spells lambda without its b
    spelling(unicodedata.name(letter).split()[-1].replace("MDA", "MBDA")): spelling(letter)
    for letter in "αβγδεζηθκλμνξρστφχψω"
    for spelling in (str.lower, str.title)
}


def lettered(name: str) -> str:
    """`alpha` is α and `Delta` is Δ. Any other name stays as it is."""
    return _GREEK.get(name, name)
