"""The Floquet multipliers of a cycle, and the places along a family where one of them is -1.

See Kuznetsov, Elements of Applied Bifurcation Theory, on the flip bifurcation of cycles.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np

_LOCATED = 1e-9  # of the step along the family
_AT_FLIP = 1e-4  # how near -1 the multiplier must then be
_REAL = 1e-6  # relative: rounding can split a double multiplier into a complex pair


class Lost(Exception):
    """A multiplier changes sides between two cycles, but cannot be followed through -1."""


def multipliers(flow: np.ndarray, transfers: np.ndarray) -> np.ndarray:
    """In order of their real parts, from the rates at each interval's start and its transfer.

    Seen across the flow, the multiplier of 1 that every cycle has drops out.
    """
    across = np.linalg.qr(flow[:, :, None], mode="complete").Q[:, :, 1:]
    reduced = np.roll(across, -1, axis=0).mT @ transfers @ across
    monodromy = reduce(np.matmul, reduced[::-1])
    if not np.isfinite(monodromy).all():
        return np.full(len(monodromy), complex(np.inf))
    return np.sort_complex(np.linalg.eigvals(monodromy))


def passing(before: np.ndarray, after: np.ndarray) -> list[int]:
    """The ranks of the multipliers that may have passed through -1 between two cycles."""
    both = np.array([before, after])
    real = (np.abs(both.imag) <= _REAL * np.abs(both)).any(axis=0) & np.isfinite(both).all(axis=0)
    return np.flatnonzero(real & ((before.real < -1) != (after.real < -1))).tolist()


def flip_between(
    multiplier_at: Callable[[float], complex], before: complex, after: complex
) -> float | None:
    """The share of the way at which a multiplier is -1, or None if a complex pair passes by."""
    from scipy.optimize import brentq

    def excess(share: float) -> float:
        value = before if share == 0 else after if share == 1 else multiplier_at(share)
        return float(np.arcsinh(value.real + 1))  # tames a multiplier that grows exponentially

    share = brentq(excess, 0, 1, xtol=_LOCATED, disp=False)
    miss = multiplier_at(share) + 1
    if not abs(miss.real) < _AT_FLIP:
        raise Lost
    return share if abs(miss.imag) < _AT_FLIP else None
