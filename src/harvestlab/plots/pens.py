"""The colour, dashes and marker of each curve, such that no two in a figure look the same."""

import colorsys
import re
from collections.abc import Collection, Container, Iterator
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from harvestlab.plots import style

_SHADES = (-0.45, 0.45)  # of a colour whose dashes are all taken
_GOLDEN_TURN = 0.618  # of the hue circle: each further hue falls in the widest gap


class Pen(NamedTuple):
    colour: str
    variant: int = 0  # tells apart the curves that share a colour

    @property
    def dashes(self) -> Any:
        return style.VARIANTS[self.variant]

    @property
    def marker(self) -> str:
        """It goes with the colour, so an entity keeps its marker too."""
        first = style.COLOURS.index(self.colour) if self.colour in style.COLOURS else 0
        return style.MARKERS[(first + self.variant) % len(style.MARKERS)]


def free_pen(wanted: str, taken: Container[Pen], reserved: Collection[str], dashed: bool) -> Pen:
    """The nearest to the `wanted` colour that is not taken. Without one, any not `reserved`."""

    def colours() -> Iterator[str]:
        if wanted:
            yield from [wanted, *(shade(wanted, amount) for amount in _SHADES)]
        yield from (colour for colour in style.COLOURS if colour not in reserved)
        for turn in count():
            yield _written(colorsys.hls_to_rgb(turn * _GOLDEN_TURN % 1, 0.3 + turn % 3 / 10, 0.6))

    variants = range(len(style.VARIANTS) if dashed and wanted else 1)
    pens = (Pen(colour, variant) for colour in colours() for variant in variants)
    return next(pen for pen in pens if pen not in taken)


def entity_in(label: str, known: Container[str]) -> str:
    """The known name that a label begins with, as `Euler` in `Euler, step 0.1`; else the label."""
    starts = [label[: gap.start()] for gap in re.finditer(r"\W|$", label)]
    return next((start for start in reversed(starts) if start and start in known), label)


def ramp(place: int, size: int) -> str:
    """The colour of one of `size` ordered values."""
    stops = np.array([_channels(colour) for colour in style.RAMP])
    share = (place + 0.5) / size if size < 3 else place / (size - 1)  # the ends alone look stark
    return _written([np.interp(share, np.linspace(0, 1, len(stops)), own) for own in stops.T])


def shade(colour: str, amount: float) -> str:
    """Lighter for an amount up to 1, and darker for one down to -1."""
    return _written(_channels(colour) * (1 - abs(amount)) + max(amount, 0))


def _channels(colour: str) -> np.ndarray:
    return np.array(list(bytes.fromhex(colour[1:]))) / 255


def _written(channels: Any) -> str:
    return "#" + bytes(round(255 * share) for share in channels).hex()
