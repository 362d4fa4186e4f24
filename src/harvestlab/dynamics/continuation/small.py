"""NumPy's answers for one small array, without its overhead.

A curve takes thousands of steps on arrays of two or three numbers, where NumPy spends ten times as
long on checking and dispatching as on arithmetic. These call the same LAPACK routines directly.
"""

import math

import numpy as np
from scipy.linalg import lapack


def some(values: np.ndarray) -> bool:
    return bool(np.count_nonzero(values))


def every(values: np.ndarray) -> bool:
    return bool(np.count_nonzero(values) == values.size)


def finite(values: np.ndarray) -> bool:
    return bool(np.count_nonzero(np.isfinite(values)) == values.size)


def least(vector: np.ndarray) -> float:
    """NaN if any entry is."""
    return vector[vector.argmin()]


def largest(vector: np.ndarray) -> float:
    """The largest absolute value, or NaN if any entry is."""
    sizes = np.abs(vector)
    return sizes[sizes.argmax()]


def norm(vector: np.ndarray) -> float:
    return math.sqrt(vector.dot(vector))


def bordered(matrix: np.ndarray, row: np.ndarray) -> np.ndarray:
    return np.concatenate((matrix, row[None]))


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray | None:
    """None if the matrix is singular."""
    _, _, solution, failed = lapack.dgesv(matrix, right)
    return None if failed else solution


def determinant(matrix: np.ndarray) -> float:
    if len(matrix) == 2:
        (a, b), (c, d) = matrix.tolist()
        return a * d - b * c
    factors, pivots, _ = lapack.dgetrf(matrix)
    swaps = sum(row != pivot for row, pivot in enumerate(pivots.tolist()))
    return (-1) ** swaps * math.prod(factors.diagonal().tolist())


def singular_values(matrix: np.ndarray) -> np.ndarray:
    """Largest first. Here and below, the matrix must be finite."""
    _, values, _, failed = lapack.dgesdd(matrix, compute_uv=False)
    _require_converged(failed)
    return values


def null_vector(matrix: np.ndarray) -> np.ndarray:
    _, _, directions, failed = lapack.dgesdd(matrix)
    _require_converged(failed)
    return directions[-1]


def eigenvalues(matrix: np.ndarray) -> np.ndarray:
    real, imaginary, _, _, failed = lapack.dgeev(matrix, compute_vl=False, compute_vr=False)
    _require_converged(failed)
    values = real.astype(complex)
    values.imag = imaginary
    return values


def _require_converged(failed: int) -> None:
    if failed:
        raise np.linalg.LinAlgError("the decomposition did not converge")
