"""A closed orbit as polynomials on a mesh, and the linear algebra of Newton's method for it.

Time is scaled so that a period runs from 0 to 1. The orbit is a polynomial on each interval of the
mesh, and meets the equations at the Gauss points. The scheme is that of Doedel, Keller and
Kernévez (1991), Numerical analysis and control of bifurcation problems.

An orbit has shape (nodes, states), in order of time and without repeating its first node.
Indexed by `MEMBERS` it becomes (intervals, nodes of an interval, states).
"""

import numpy as np

INTERVALS, DEGREE = 50, 4  # of the mesh, and of the polynomial on each interval
_NODES = np.linspace(0, 1, DEGREE + 1)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_GAUSS, WEIGHTS = np.polynomial.legendre.leggauss(DEGREE)
_GAUSS, WEIGHTS = (_GAUSS + 1) / 2, WEIGHTS / 2  # moved from [-1, 1] to [0, 1]
_LATE_PIVOT = 1e-4  # shrinks the two full rows, which would fill the factors if pivoted on early
_EVEN_SHARE = 0.2  # the weight of even spacing in a new mesh, so that no interval grows too long


def basis(x: np.ndarray) -> np.ndarray:
    """The Lagrange polynomials of the nodes: a row for each x and a column for each node."""
    return np.vander(x, DEGREE + 1, increasing=True) @ _TO_POWERS


# These turn an interval's values at the nodes into values and slopes at the Gauss points.
VALUE = basis(_GAUSS)
SLOPE = np.vander(_GAUSS, DEGREE, increasing=True) * np.arange(1, DEGREE + 1) @ _TO_POWERS[1:]
# The nodes of each interval; the last interval closes on the first node.
MEMBERS = (np.arange(INTERVALS)[:, None] * DEGREE + np.arange(DEGREE + 1)) % (INTERVALS * DEGREE)


def node_times(mesh: np.ndarray) -> np.ndarray:
    return (mesh[:-1, None] + np.diff(mesh)[:, None] * _NODES[:-1]).ravel()


def adapted(mesh: np.ndarray, orbit: np.ndarray) -> np.ndarray:
    """A mesh that spreads the orbit's highest derivative evenly over the intervals."""
    share = np.abs(_TO_POWERS[-1] @ orbit[MEMBERS]).max(axis=1) ** (1 / DEGREE)
    smoothed = (2 * share + np.roll(share, 1) + np.roll(share, -1)) / 4
    even = _EVEN_SHARE * share.sum() * np.diff(mesh)
    total = np.append(0, np.cumsum(smoothed + even))
    return np.interp(np.linspace(0, total[-1], INTERVALS + 1), total, mesh)


def at_times(mesh: np.ndarray, orbit: np.ndarray, times: np.ndarray) -> np.ndarray:
    interval = np.searchsorted(mesh, times, "right") - 1
    weights = basis((times - mesh[interval]) / np.diff(mesh)[interval])
    return (weights[:, :, None] * orbit[MEMBERS[interval]]).sum(axis=1)


def newton_step(
    jacobians: np.ndarray, border: np.ndarray, residual: np.ndarray, conditions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The step to subtract, and the matrix that carries a disturbance across each interval.

    The residual is slope - span * rate, with shape (intervals, Gauss points, states). `jacobians`
    are those of span * rate, and `border` holds the residual's derivatives by two more unknowns.
    The step is orthogonal to the two `conditions`. Raises LinAlgError if there is no such step.

    Each interval's inner nodes are eliminated first, which leaves a sparse system in the
    intervals' first nodes and those two unknowns.
    """
    size = residual.shape[-1]
    # Derivatives by the nodes, with axes interval, Gauss point, rate, node and state.
    blocks = -VALUE[:, None, :, None] * jacobians[:, :, :, None, :]
    np.einsum("igana->igan", blocks)[...] += SLOPE[:, None, :]
    blocks, border, residual = (
        part.reshape(INTERVALS, DEGREE * size, -1) for part in (blocks, border, residual)
    )
    right = np.concatenate([-blocks[:, :, :size], -border, residual], axis=2)
    # Each later node from its interval's first node, the two unknowns and a constant.
    later = np.linalg.solve(blocks[:, :, size:], right)
    first = np.broadcast_to(np.eye(size, size + 3), (INTERVALS, size, size + 3))
    nodes, ends = np.concatenate([first, later[:, :-size]], axis=1), later[:, -size:]
    conditions = _LATE_PIVOT * conditions / np.abs(conditions).max(axis=1, keepdims=True)
    met = conditions[:, :-2].reshape(2, INTERVALS, -1).swapaxes(0, 1) @ nodes
    firsts, shared = _join(ends, met, conditions[:, -2:])
    known = np.column_stack([firsts, np.tile([*shared, 1], (INTERVALS, 1))])
    return np.append(nodes @ known[:, :, None], shared), ends[:, :, :size]


def _join(ends: np.ndarray, met: np.ndarray, corner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each interval ends where the next begins, and their parts of the conditions sum to zero."""
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    size = ends.shape[1]
    count = INTERVALS * size
    own = np.arange(count).reshape(INTERVALS, size)
    last = np.broadcast_to([count, count + 1], (INTERVALS, 2))
    rows, columns = np.broadcast_arrays(
        np.hstack([own, last])[:, :, None], np.hstack([own, last])[:, None, :]
    )
    parts = np.concatenate([ends, met], axis=1)
    parts[0, size:, size:-1] += corner
    entries = np.append(parts[:, :, :-1], np.full(count, -1.0))
    places = np.append(rows, own), np.append(columns, np.roll(own, -1, axis=0))
    constant = np.append(ends[:, :, -1], met[:, :, -1].sum(axis=0))
    try:
        solved = splu(csc_array((entries, places)), permc_spec="NATURAL").solve(-constant)
    except RuntimeError as error:
        raise np.linalg.LinAlgError from error
    return solved[:-2].reshape(INTERVALS, size), solved[-2:]
