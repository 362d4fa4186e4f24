"""A rectangular grid of states, and reading between its nodes.

Points are arrays whose first axis is the state. What is known at the nodes is a flat array.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import product

import numpy as np

Surface = Callable[[np.ndarray], np.ndarray]  # gives a value at any points

# By the number of states:
_EVEN_CELLS = {1: 32, 2: 10}
_NEAREST_ZERO = {1: 1e-6, 2: 4e-3}  # of the region's top: the first node above zero
_WIDENING = {1: 1.7, 2: 2.5}  # of one cell over the last, on the way up from zero
_MARGIN = {1: (0.06, 0.15, 0.3, 0.6, 1, 2, 4), 2: (0.2, 0.6, 1.5)}  # in widths, above the region
_HALVINGS = 7  # of the cells on the way in to a steady state, with one state
_TOO_CLOSE = 0.4  # of a cell: a node this near to a steady state makes way for it


class Grid:
    def __init__(self, axes: Sequence[np.ndarray]) -> None:
        self.axes = list(axes)
        self.shape = tuple(len(axis) for axis in axes)
        self.size = math.prod(self.shape)
        self.strides = [math.prod(self.shape[state + 1 :]) for state in range(len(axes))]

    @classmethod
    def over(cls, region: np.ndarray, anchors: Sequence[np.ndarray] = ()) -> "Grid":
        """A coarse grid with a node at each anchor, and a margin above the region."""
        return cls(
            [
                _axis(low, high, [anchor[state] for anchor in anchors], len(region))
                for state, (low, high) in enumerate(region)
            ]
        )

    @cached_property
    def nodes(self) -> np.ndarray:
        return np.array(np.meshgrid(*self.axes, indexing="ij")).reshape(len(self.axes), -1)

    @cached_property
    def places(self) -> np.ndarray:
        """Each node's number along each axis."""
        return np.indices(self.shape).reshape(len(self.axes), -1)

    def finer(self) -> "Grid":
        return Grid([halved(axis) for axis in self.axes])

    def cell_at(self, point: np.ndarray) -> np.ndarray:
        return np.array([width for _, _, width in self._located(point)])

    def corners(self, points: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The nodes around each point, with their weights in linear interpolation."""
        sides = [
            [(cell * stride, 1 - share), ((cell + 1) * stride, share)]
            for (cell, share, _), stride in zip(self._located(points), self.strides, strict=True)
        ]
        return _combined(sides)

    def linear(self, values: np.ndarray) -> Surface:
        if len(self.axes) == 1:
            return lambda points: np.interp(points[0], self.axes[0], values)
        return lambda points: np.asarray(
            sum(values[node] * weight for node, weight in self.corners(points))
        )

    def cubic(self, values: np.ndarray) -> Surface:
        """Hermite interpolation, with slopes limited so that it does not overshoot at a kink."""
        layers = [values.reshape(self.shape)]
        for state, axis in enumerate(self.axes):
            layers += [_slopes(layer, axis, state) for layer in layers]
        known = np.ravel(layers)

        def surface(points: np.ndarray) -> np.ndarray:
            sides = []
            for state, (cell, share, width) in enumerate(self._located(points)):
                left, slope = cell * self.strides[state], self.size * 2**state
                right, rest = left + self.strides[state], 1 - share
                rise, bend = share * share * (1 + 2 * rest), width * share * rest
                ends = [(left, 1 - rise), (right, rise)]
                sides.append([*ends, (left + slope, bend * rest), (right + slope, -bend * share)])
            return np.asarray(sum(known[place] * weight for place, weight in _combined(sides)))

        return surface

    def _located(self, points: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """By state: the cell, how far across it, and its width. Points beyond go to the edge."""
        for axis, along in zip(self.axes, points, strict=True):
            cell = np.searchsorted(axis[1:-1], along, side="right")
            width = np.diff(axis)[cell]
            yield cell, np.minimum(np.maximum((along - axis[cell]) / width, 0), 1), width


def halved(axis: np.ndarray) -> np.ndarray:
    return np.insert(axis, np.arange(1, len(axis)), (axis[:-1] + axis[1:]) / 2)


def _combined(
    sides: list[list[tuple[np.ndarray, np.ndarray]]],
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for (place, weight), *others in product(*sides):
        for offset, factor in others:
            place, weight = place + offset, weight * factor
        yield place, weight


def _slopes(values: np.ndarray, axis: np.ndarray, state: int) -> np.ndarray:
    """Centred differences, under the limit of Hyman (1983)."""
    values = np.moveaxis(values, state, -1)
    secants = np.diff(values) / np.diff(axis)
    before = np.concatenate([secants[..., :1], secants], axis=-1)
    after = np.concatenate([secants, secants[..., -1:]], axis=-1)
    steepest = 3 * np.minimum(np.abs(before), np.abs(after))
    slopes = np.gradient(values, axis, axis=-1, edge_order=2)
    return np.moveaxis(np.clip(slopes, -steepest, steepest), -1, state)


def _axis(low: float, high: float, anchors: list[float], states: int) -> np.ndarray:
    even = np.linspace(low, high, _EVEN_CELLS[states] + 1)
    nodes = [low, *(high + (high - low) * np.array(_MARGIN[states]))]
    # A small stock grows in proportion to itself, so near zero the cells are in proportion too.
    joint = 2 if states == 1 else 1
    if low >= 0:
        node = even[joint] / _WIDENING[states]
        while node > max(low * 1.2, _NEAREST_ZERO[states] * high):
            nodes.append(node)
            node /= _WIDENING[states]
    axis = np.unique([*nodes, *even[joint if len(nodes) > len(_MARGIN[states]) + 2 else 1 :]])
    fixed = [low, high, axis[-1]]
    for anchor in anchors:
        cell = np.diff(axis)[np.searchsorted(axis[1:-1], anchor)]
        if not low < anchor < axis[-1] or np.abs(np.array(fixed) - anchor).min() < 1e-3 * cell:
            continue
        steps = cell / 2.0 ** np.arange(1, _HALVINGS + 1) if states == 1 else np.empty(0)
        added = np.array([anchor, *(anchor - steps), *(anchor + steps)])
        reach = cell * (_TOO_CLOSE + (states == 1) / 3)
        kept = axis[(np.abs(axis - anchor) > reach) | np.isin(axis, fixed)]
        axis = np.unique([*kept, *added[(added > low) & (added < axis[-1])]])
        axis = axis[np.append(True, np.diff(axis) > 1e-9 * cell)]
        fixed.append(anchor)
    return axis
