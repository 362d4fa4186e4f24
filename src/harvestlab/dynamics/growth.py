"""The long-run growth of a linear model: its rate, stable structure and reproductive values.

The states fall into classes, within which each feeds every other, directly or not. The theorem of
Perron and Frobenius gives each class a rate, and the fastest sets that of the whole. See Caswell
(2001), Matrix Population Models, chapter 4.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

_ROUNDING = 1e-12  # relative: a rate this near to no growth at all is taken to be exactly that
_SAME_RATE = 1e-10  # relative, between two classes
_CLEAR_LEAD = 1e-5  # relative, with negative entries: rounding splits a repeated eigenvalue


@dataclass
class Growth:
    """`rate` is a multiplier for a map, and per unit of time for a flow.

    `pattern` tells whether the shares of the states settle, repeat every `period` steps, belong to
    classes that are tied for the lead, or do none of these.
    """

    rate: float
    pattern: Literal["stable", "cyclic", "tied", "none"]
    structure: np.ndarray | None = None  # sums to 1
    values: np.ndarray | None = None  # reproductive; the first that is not zero is 1
    period: int = 1


def is_population(matrix: np.ndarray, discrete: bool) -> bool:
    """Whether states that start positive can never turn negative."""
    return bool((matrix >= 0)[discrete | ~np.eye(len(matrix), dtype=bool)].all())


def growth_of(matrix: np.ndarray, discrete: bool) -> Growth:
    if not is_population(matrix, discrete):
        return _of_any_signs(matrix, discrete)
    feeds = _feeds(matrix)
    classes = np.unique(feeds & feeds.T, axis=0)
    blocks = [matrix[np.ix_(own, own)] for own in classes]
    spectra = [np.linalg.eigvals(block) for block in blocks]
    rates = np.array([spectrum.real.max() for spectrum in spectra])
    sizes = np.array([np.abs(spectrum).max() for spectrum in spectra])
    best = int(rates.argmax())
    rate, leading = _rounded(rates[best], sizes[best], discrete), classes[best]
    if discrete and rate == 0:
        return Growth(0.0, "none")
    if (rates[best] - rates <= _SAME_RATE * np.maximum(sizes, sizes[best])).sum() > 1:
        return Growth(rate, "tied")
    member = leading.argmax()  # any one of a class feeds, and is fed by, the same states
    structure = _vector(matrix, rates[best], leading, feeds[:, member])
    values = _by_first(_vector(matrix.T, rates[best], leading, feeds[member]))
    if discrete and (period := _period(blocks[best])) > 1:
        return Growth(rate, "cyclic", None, values, period)
    return Growth(rate, "stable", structure / structure.sum(), values)


def _feeds(matrix: np.ndarray) -> np.ndarray:
    """Whether each column's state ever adds to each row's. A state counts as feeding itself."""
    reach = (matrix != 0) | np.eye(len(matrix), dtype=bool)
    for _ in range(len(matrix).bit_length()):
        reach = reach.astype(float) @ reach > 0
    return reach


def _vector(matrix: np.ndarray, rate: float, leading: np.ndarray, fed: np.ndarray) -> np.ndarray:
    """The eigenvector of the leading class, carried on to the other states that it feeds."""
    values, vectors = np.linalg.eig(matrix[np.ix_(leading, leading)])
    vector, rest = np.zeros(len(matrix)), fed & ~leading
    vector[leading] = np.abs(vectors[:, values.real.argmax()])
    lag = rate * np.eye(rest.sum()) - matrix[np.ix_(rest, rest)]
    vector[rest] = np.abs(np.linalg.solve(lag, matrix[rest] @ vector))
    return vector


def _period(block: np.ndarray) -> int:
    """The greatest common divisor of the lengths of a class's loops."""
    steps = np.append(0, np.full(len(block) - 1, -1))  # from its first state
    for step in range(1, len(block)):
        steps[block[:, steps == step - 1].any(axis=1) & (steps < 0)] = step
    to, origin = np.nonzero(block)
    return int(np.gcd.reduce(steps[origin] + 1 - steps[to]))


def _of_any_signs(matrix: np.ndarray, discrete: bool) -> Growth:
    """There is a structure only if one real eigenvalue leads, with a vector of one sign."""
    values, vectors = np.linalg.eig(matrix)
    rates, size = np.abs(values) if discrete else values.real, np.abs(values).max()
    best = rates.argmax()
    rate, structure = _rounded(rates[best], size, discrete), vectors[:, best].real
    alone = (rates[best] - rates <= _CLEAR_LEAD * size).sum() == 1
    if not alone or (discrete and values[best].real < 0) or structure.min() < 0 < structure.max():
        return Growth(rate, "none")
    return Growth(rate, "stable", np.abs(structure / structure.sum()))


def _rounded(rate: float, size: float, discrete: bool) -> float:
    still = 1.0 if discrete else 0.0
    return still if abs(rate - still) <= _ROUNDING * size else float(rate)


def _by_first(values: np.ndarray) -> np.ndarray:
    return values / values[np.flatnonzero(values)[0]]
