"""Arrowheads, labels and the sizes of marks, which depend on a panel's final size and limits.

Each function first undoes its earlier work, so it may be called again after a resize.
"""

import textwrap
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas, Tag

_ARROW, _TAG = "placed arrow", "placed tag"  # the artists' labels, by which they are found again
# Lengths are in points.
_CLEARANCE = 1.5  # around a label
_REACHES = (5, 13, 24, 40, 60)  # from a point to its label; all but the first get a leader
_TOUCHING = 6  # marks or labelled points this close are hard to tell apart
_RIM = 4  # by which a mark outgrows one that lies on it
_DIRECTIONS = np.radians([45, 0, 135, 90, 180, -45, -135, -90, 22, 158, 68, 112, -22, -158])
_ALONG = np.linspace(1, 0, 41)  # of a line's visible length; the end is preferred
_STRIDE = 4  # of the places along a line, for a label that stands off with a leader
_WRAP = 14  # letters, for a label that has no room on one line
# Costs are in square points of covered curve.
_FAINT = 0.02  # the weight of arrows and bars, beside that of curves
_PALE = 0.5  # the opacity of a band that text can be read on
_LABEL, _OUTSIDE = 5, 1e6
_TURNED, _WRAPPED = 4, 2
_BACKED_FROM = 0.05  # a label that covers more gets a backing, so that nothing strikes it through


class _Spot(NamedTuple):
    """Somewhere that a label could go. Places are in pixels."""

    text: str
    anchor: np.ndarray
    middle: np.ndarray
    size: np.ndarray
    cost: float
    turned: bool = False
    leader: bool = False
    short: float = 0  # points by which the leader stops before a mark


def place_arrows(canvas: Canvas) -> None:
    _remove(canvas.ax, _ARROW)
    for points, colour in canvas.paths:
        unit = (canvas.ax.transScale + canvas.ax.transLimits).transform(points)
        seen = ((unit >= 0) & (unit <= 1)).all(axis=1)
        distance = np.where(seen[1:] & seen[:-1], np.hypot(*np.diff(unit, axis=0).T), 0).cumsum()
        if len(distance) and distance[-1] > 0.04:
            count = int(np.clip(distance[-1] / 0.6, 1, 4)) if len(canvas.paths) < 10 else 1
            for index in np.searchsorted(
                distance, distance[-1] * (np.arange(count) + 0.45) / count
            ):
                head = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "lw": 0}
                canvas.ax.annotate(
                    "",
                    points[index + 1],
                    points[index],
                    arrowprops=head | {"mutation_scale": 14},
                    label=_ARROW,
                    in_layout=False,
                )


def place_tags(canvas: Canvas) -> None:
    """Put each label where it covers the least, as near as can be to what it names."""
    _remove(canvas.ax, _TAG)
    _nest_marks(canvas)
    moved = list(_struck_contour_labels(canvas.ax))
    if not (canvas.tags or moved):
        return
    ax, room = canvas.ax, _Room(canvas.ax)
    points = _merged(canvas)
    for text, place, colour in points:
        others = [np.hypot(*(place - other)) for _, other, _ in points if other is not place]
        crowded = min(others, default=np.inf) < 3 * _TOUCHING * room.point
        room.write(list(_around(room, text, place, crowded)), colour)
    for tag in [*canvas.tags, *moved]:
        if len(tag.points) > 1:
            room.write(list(_beside(room, tag, _visible(ax, tag))), tag.colour)


class _Room:
    """What each pixel of a panel would cost to cover, found by drawing the panel."""

    def __init__(self, ax: Any) -> None:
        from matplotlib.backends.backend_agg import RendererAgg

        self.ax, self.point = ax, ax.figure.dpi / 72
        width, height = np.ceil(ax.figure.bbox.size).astype(int)
        self._renderer = RendererAgg(width, height, ax.figure.dpi)
        strokes = [own for own in ax.collections if not len(own.get_facecolor())]
        self._costs = self._ink([*ax.lines, *ax.texts, *strokes])
        fills = [own for own in (*ax.collections, *ax.patches) if (own.get_alpha() or 1) > _PALE]
        self._costs += _FAINT * self._ink(fills)

    def _ink(self, artists: list[Any]) -> np.ndarray:
        self._renderer.clear()
        for artist in artists:
            artist.draw(self._renderer)
        return np.asarray(self._renderer.buffer_rgba())[::-1, :, 3] / np.float32(255)

    def size(self, text: str) -> np.ndarray:
        trial = self.ax.text(0, 0, text, fontsize=style.TAG_SIZE, transform=None)
        size = trial.get_window_extent(self._renderer).size
        trial.remove()
        return size + 2 * _CLEARANCE * self.point

    def _under(self, spot: _Spot) -> np.ndarray:
        corners = np.round([spot.middle - spot.size / 2, spot.middle + spot.size / 2])
        (left, bottom), (right, top) = corners.clip(0).astype(int)
        return self._costs[bottom:top, left:right]

    def _cost(self, spot: _Spot) -> float:
        spare = np.minimum(spot.middle - self.ax.bbox.min, self.ax.bbox.max - spot.middle)
        beyond = (spot.size / 2 - spare - _CLEARANCE * self.point).clip(0).sum()
        covered = self._under(spot).sum() / self.point**2
        return spot.cost + covered + self._crossed(spot) + _OUTSIDE * beyond

    def _crossed(self, spot: _Spot) -> float:
        """What a leader would run over, apart from the mark that it starts at."""
        length = np.hypot(*(spot.middle - spot.anchor))
        shares = np.arange(_TOUCHING * self.point, length * spot.leader)[:, None] / length
        across, up = (spot.anchor + shares * (spot.middle - spot.anchor)).astype(int).T
        height, width = self._costs.shape
        return self._costs[up.clip(0, height - 1), across.clip(0, width - 1)].sum() / self.point

    def write(self, spots: list[_Spot], colour: str) -> None:
        if not spots:
            return
        spot, least = spots[0], np.inf
        for other in sorted(spots, key=lambda own: own.cost):
            if other.cost >= least:  # so are all the rest, whatever they cover
                break
            if (cost := self._cost(other)) < least:
                spot, least = other, cost
        backed = self._under(spot).sum() / self.point**2 > _BACKED_FROM
        leader = {"color": colour, "lw": 0.6, "shrinkA": 0, "shrinkB": spot.short}
        leader |= {"arrowstyle": "-" if spot.short else "-|>", "mutation_scale": 7}
        written = self.ax.annotate(
            spot.text,
            self.ax.transAxes.inverted().transform(spot.anchor),
            (spot.middle - spot.anchor) / self.point,
            xycoords="axes fraction",
            textcoords="offset points",
            ha="center",
            va="center",
            rotation=90 * spot.turned,
            color=colour,
            fontsize=style.TAG_SIZE,
            bbox={"fc": "white" if backed else "none", "lw": 0, "pad": 1},
            arrowprops=leader if spot.leader else None,
            zorder=4.5,  # over curves and under marks
            label=_TAG,
            in_layout=False,
        )
        self._under(spot)[:] = _LABEL
        if spot.leader:
            self._costs += _LABEL * self._ink([written])


def _around(room: _Room, text: str, place: np.ndarray, crowded: bool) -> Iterator[_Spot]:
    """Among other labelled points, only a leader shows which one a label belongs to."""
    size = room.size(text)
    for reach in _REACHES[1:] if crowded else _REACHES:
        for rank, angle in enumerate(_DIRECTIONS):
            way = np.array([np.cos(angle), np.sin(angle)])
            middle = place + way * reach * room.point + (1.5 * way).clip(-1, 1) * size / 2
            cost = reach / 5 + rank / 50
            yield _Spot(text, place, middle, size, cost, leader=reach > _REACHES[0], short=_RIM)


def _beside(room: _Room, tag: Tag, line: np.ndarray) -> Iterator[_Spot]:
    """On either side of a line, anywhere along it. Beside an upright one it may be turned."""
    if len(line) < 2:
        return
    ways = np.gradient(line, axis=0)
    normals = ways[:, ::-1] * [1, -1] / np.hypot(*ways.T)[:, None].clip(1e-9)
    forms = [(tag.text, False, 0)]
    if not np.ptp(line[:, 0]).round():
        wrapped = textwrap.fill(tag.text.replace("= ", "=\N{NO-BREAK SPACE}"), _WRAP)
        forms += [(wrapped, False, _WRAPPED), (tag.text, True, _TURNED)]
        normals = -normals
    for text, turned, cost in forms:
        size = room.size(text)[:: -1 if turned else 1]
        for rank, (place, normal) in enumerate(zip(line, normals, strict=True)):
            reaches = (1,) if turned or rank % _STRIDE else (1, *_REACHES[1:-1])
            for reach, side in product(reaches, (1, -1)):
                middle = place + side * normal * (np.abs(normal) @ size / 2 + reach * room.point)
                extra = rank / len(line) + (side < 0) / 2 + reach / 3
                yield _Spot(text, place, middle, size, cost + extra, turned, reach > 1)


def _visible(ax: Any, tag: Tag) -> np.ndarray:
    """Evenly spaced points along a line, less those outside the panel."""
    corners = tag.transform.transform(tag.points)
    corners = corners[np.isfinite(corners).all(axis=1)]
    if len(corners) < 2:
        return corners
    distance = np.append(0, np.hypot(*np.diff(corners, axis=0).T).cumsum())
    line = np.column_stack([np.interp(_ALONG * distance[-1], distance, own) for own in corners.T])
    return line[[_inside(ax, place) for place in line]]


def _inside(ax: Any, place: np.ndarray) -> bool:
    return bool(ax.bbox.padded(1).contains(*place))


def _merged(canvas: Canvas) -> list[tuple[str, np.ndarray, str]]:
    """Points that overlap share a label, unless colours tell theirs apart."""
    merged: list[tuple[list[str], np.ndarray, str]] = []
    reach = _TOUCHING / 2 * canvas.ax.figure.dpi / 72
    for tag in (tag for tag in canvas.tags if len(tag.points) == 1):
        at = tag.transform.transform(tag.points[0])
        for texts, place, colour in merged:
            if colour == tag.colour and np.hypot(*(place - at)) < reach:
                texts.append(tag.text)
                break
        else:
            if _inside(canvas.ax, at):
                merged.append(([tag.text], at, tag.colour))
    return [("; ".join(dict.fromkeys(texts)), place, colour) for texts, place, colour in merged]


def _struck_contour_labels(ax: Any) -> Iterator[Tag]:
    """Hide those that a curve of another layer runs through, and give them as tags instead."""
    for contours in ax.collections:
        for index, text in enumerate(getattr(contours, "labelTexts", [])):
            text.set_visible(True)
            box = text.get_window_extent()
            curves = (line.get_transform().transform_path(line.get_path()) for line in ax.lines)
            if any(len(own) and own.intersects_bbox(box, filled=False) for own in curves):
                text.set_visible(False)
                level = list(contours.cvalues).index(contours.labelCValues[index])
                piece = max(contours.allsegs[level], key=len)
                yield Tag(text.get_text(), piece, ax.transData, text.get_color())


def _remove(ax: Any, label: str) -> None:
    for text in list(ax.texts):
        if text.get_label() == label:
            text.remove()


def _nest_marks(canvas: Canvas) -> None:
    """A mark that another would hide grows, and shows as a rim around it."""
    to_points = 72 / canvas.ax.figure.dpi
    above: list[tuple[np.ndarray, float]] = []
    for mark, size in reversed(canvas.landmarks):
        place = mark.get_transform().transform(mark.get_xydata()[0]) * to_points
        hiding = [own for other, own in above if np.hypot(*(other - place)) < _TOUCHING / 2]
        mark.set_markersize(max(hiding) + _RIM if 0 < len(hiding) < 4 else size)
        above.append((place, mark.get_markersize()))
