"""What an eigenvalue says of stability, in a flow and in a map.

The eigenvalues are those of a `Field`. For a map that is the change over a step, so each is a
multiplier less one, and a multiplier of 1 is a zero eigenvalue just as at the fold of a flow.
"""

import numpy as np


def growth(eigenvalues: np.ndarray, discrete: bool) -> np.ndarray:
    """Positive where a disturbance grows: the real part, or a multiplier's modulus less one."""
    return np.abs(1 + eigenvalues) - 1 if discrete else eigenvalues.real


def critical_multiplier(eigenvalues: np.ndarray) -> int:
    """The index of the multiplier nearest the unit circle, of those that alternate or rotate."""
    oscillates = (eigenvalues.imag > 0) | ((eigenvalues.imag == 0) & (eigenvalues.real < -1))
    return int(np.where(oscillates, np.abs(growth(eigenvalues, True)), np.inf).argmin())
