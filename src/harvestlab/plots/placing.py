"""Arrowheads and point labels, which can be placed only once a panel has its limits."""

import numpy as np

from harvestlab.plots.canvas import Canvas


def place_arrows(canvas: Canvas) -> None:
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
                    "", points[index + 1], points[index], arrowprops=head | {"mutation_scale": 14}
                )


def place_tags(canvas: Canvas) -> None:
    """Put each label on the side of its point that covers the least."""
    ax = canvas.ax
    taken = [_filled(line.get_transform().transform(line.get_xydata())) for line in ax.lines]
    for text, place in _merged(canvas):
        centre, size = (
            ax.transData.transform(place),
            np.array([5.6 * len(text) + 4, 11]) * ax.figure.dpi / 72,
        )
        crowd = np.vstack([np.empty((0, 2)), *taken])
        sides = np.array([(1, 0), (1, 1), (-1, 1), (0, 1), (-1, 0), (1, -1), (-1, -1), (0, -1)])
        middles = centre + sides * (size / 2 + 4 * ax.figure.dpi / 72)
        covered = (np.abs(crowd - middles[:, None]) < size / 2).all(axis=2).sum(axis=1)
        outside = ((middles - size / 2 < ax.bbox.min) | (middles + size / 2 > ax.bbox.max)).any(
            axis=1
        )
        middle = middles[(covered + 1e6 * outside).argmin()]
        offset = (middle - centre) * 72 / ax.figure.dpi
        ax.annotate(
            text, place, offset, textcoords="offset points", ha="center", va="center", fontsize=8.5
        )
        taken.append(middle + size * np.mgrid[-0.5:0.5:15j, -0.5:0.5:15j].reshape(2, -1).T)


def _merged(canvas: Canvas) -> list[tuple[str, tuple[float, float]]]:
    """Points that overlap share a label, or theirs could be mistaken for each other's."""
    merged: dict[tuple[float, float], list[str]] = {}
    to_inches = (canvas.ax.transData - canvas.ax.figure.dpi_scale_trans).transform
    for text, place in canvas.tags:
        near = (x for x in merged if np.hypot(*(to_inches(x) - to_inches(place))) < 0.09)
        merged.setdefault(next(near, place), []).append(text)
    return [(", ".join(dict.fromkeys(texts)), place) for place, texts in merged.items()]


def _filled(points: np.ndarray) -> np.ndarray:
    """Points all along a line, however few corners it has."""
    shares = np.linspace(0, 1, max(400 // max(len(points), 1), 2))[:, None, None]
    return np.vstack([points, (points[:-1] + shares * np.diff(points, axis=0)).reshape(-1, 2)])
