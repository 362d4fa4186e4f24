"""How numbers are written for readers."""

import math
import re
from collections.abc import Collection
from typing import Any

MISSING = "–"
SETTING_DIGITS = 5  # in the line under a figure
_MOST_LISTED = 6  # values of one setting; more are given as a range
_SMALLEST_PLAIN, _LARGEST_PLAIN = 1e-4, 1e12  # beyond these a power of ten is easier to read
_GROUPED_FROM = 10_000  # four-digit numbers go ungrouped, so that years read as years
_ROUNDING = 1e-12  # relative
_MULTIPLES = {"hundred": 1e2, "thousand": 1e3, "million": 1e6}
_MULTIPLE = re.compile(rf"({'|'.join(_MULTIPLES)})s? (?:of )?", re.IGNORECASE)
_DIGITS, _RAISED = "0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
# A number as `show` writes it, but not the digits of a name.
NUMBER = re.compile(rf"(?<![\w.])−?\d+(?:,\d{{3}})*(?:\.\d+)?(?:×10)?[{_RAISED}]*")


def show(value: Any, digits: int = 4) -> str:
    """`digits` significant digits, though whole numbers keep all of theirs."""
    if isinstance(value, str):
        return value
    if value is None or math.isnan(value):
        return MISSING
    size = abs(value)
    if math.isinf(value):
        text = "∞"
    elif size == 0 or _SMALLEST_PLAIN <= size < _LARGEST_PLAIN:
        decimals = max(digits - 1 - math.floor(math.log10(size)), 0) if size else 0
        text = f"{size:{',' if size >= _GROUPED_FROM else ''}.{decimals}f}"
        text = text.rstrip("0").rstrip(".") if decimals else text
    else:
        text = scientific(size, digits)
    return f"−{text}" if value < 0 else text


def read_shown(text: str) -> float:
    """The value of a match of NUMBER."""
    plain = text.rstrip(_RAISED)
    power = text.removeprefix(plain).translate(str.maketrans(_RAISED, _DIGITS))
    if power:
        plain = plain.removesuffix("×10") if "×" in plain else plain.removesuffix("0")
    return float(f"{plain.removesuffix('×10').replace('−', '-').replace(',', '')}e{power or 0}")


def amount(value: float, unit: str, digits: int = 4) -> str:
    """A number with its unit, as one would say it: 1.2 in hundreds of fish is 120 fish."""
    while found := _MULTIPLE.match(unit):
        value = float(f"{value:.{digits}g}") * _MULTIPLES[found[1].lower()]
        unit = unit[found.end() :]
    return f"{show(value, digits)} {unit}".strip()


def span(low: float, high: float, unit: str, digits: int = 4) -> str:
    """Two amounts, with the unit said once."""
    return f"{amount(low, unit, digits).partition(' ')[0]} to {amount(high, unit, digits)}"


def sampled(value: float, kind: str) -> str:
    """A `chance` or an `amount` from random draws, without the digits that a seed would move."""
    if kind == "chance" and not math.isnan(value):
        return "< 0.01" if value < 0.01 else "> 0.99" if value > 0.99 else f"{value:.2f}"
    setting = float(f"{value:.{SETTING_DIGITS}g}")
    if math.isclose(value, setting, rel_tol=_ROUNDING):  # the same in every draw, as a set catch is
        return show(setting, SETTING_DIGITS)
    return show(float(f"{value:.3g}"), 3)


def listed(values: Collection[float]) -> str:
    if len(values) <= _MOST_LISTED:
        return ", ".join(show(value, SETTING_DIGITS) for value in values)
    low, high = (show(end(values), SETTING_DIGITS) for end in (min, max))
    return f"{low} to {high} ({len(values):,} values)"


def scientific(size: float, digits: int) -> str:
    mantissa, exponent = f"{size:.{digits - 1}e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".") if digits > 1 else mantissa
    power = str(int(exponent)).translate(str.maketrans(_DIGITS, _RAISED))
    return f"10{power}" if mantissa == "1" else f"{mantissa}×10{power}"
