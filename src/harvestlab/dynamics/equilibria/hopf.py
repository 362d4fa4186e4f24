"""What the nonlinear terms do where a pair of eigenvalues is purely imaginary."""

import numpy as np
from scipy import linalg

from harvestlab.dynamics.equilibria.field import Field


def local_scale(point: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The size of each coordinate, or the given scale where it is zero."""
    return np.where(np.abs(point) > 1e-7 * scale, np.minimum(np.abs(point), scale), scale)


def critical_pair(eigenvalues: np.ndarray) -> int:
    """The index of the rotating eigenvalue that is nearest to the imaginary axis."""
    with np.errstate(all="ignore"):
        return int(
            np.where(
                eigenvalues.imag > 0, np.abs(eigenvalues.real / eigenvalues.imag), np.inf
            ).argmin()
        )


def lyapunov_sign(field: Field, point: np.ndarray, scale: np.ndarray) -> int:
    """The sign of the first Lyapunov coefficient: -1 if small cycles attract, 0 if unclear."""
    # Differences suit the point's own size, unless that is small only by chance.
    for unit in (local_scale(point, scale), scale):
        fine, coarse = (_coefficient(field, point, unit[: field.size], x) for x in (1e-4, 2e-4))
        if fine and abs(coarse / fine - 1) < 0.1:
            return int(np.sign(fine))
    return 0


def _coefficient(field: Field, point: np.ndarray, unit: np.ndarray, step: float) -> float:
    """Kuznetsov's formula up to a positive factor, or 0 if rounding could account for it."""
    size = field.size

    def jacobian(offset: np.ndarray) -> np.ndarray:
        moved = point.copy()
        moved[:size] += offset * unit
        return field.jacobian(moved) * unit / unit[:, None]

    centre = jacobian(np.zeros(size))
    eigenvalues, left, right = linalg.eig(centre, left=True)
    index = critical_pair(eigenvalues)
    frequency, q = eigenvalues[index].imag, right[:, index]
    p = left[:, index].conj() / (left[:, index].conj() @ q)

    def second(direction: np.ndarray) -> np.ndarray:
        return (jacobian(step * direction) - jacobian(-step * direction)) / (2 * step)

    def third(direction: np.ndarray) -> np.ndarray:
        return (jacobian(step * direction) + jacobian(-step * direction) - 2 * centre) / step**2

    along_q = second(q.real) + 1j * second(q.imag)
    try:
        steady = np.linalg.solve(centre, along_q @ q.conj())
        doubled = np.linalg.solve(2j * frequency * np.eye(size) - centre, along_q @ q)
    except np.linalg.LinAlgError:
        return 0
    terms = np.array(
        [
            p @ (third(q.real) + third(q.imag)) @ q,
            -2 * p @ along_q @ steady,
            p @ along_q.conj() @ doubled,
        ]
    )
    total = terms.sum().real
    noise = 1e-6 * (np.abs(terms).sum() + np.abs(p) @ np.abs(centre) @ np.abs(q))
    return float(total) if abs(total) > noise else 0


def orbits_close(field: Field, point: np.ndarray, scale: np.ndarray, frequency: float) -> bool:
    """In the plane, whether an orbit some way from the point returns to where it began."""
    from scipy.integrate import solve_ivp

    unit = local_scale(point, scale)
    period, start = 2 * np.pi / frequency, np.array([0.1, 0.0])

    def rates(t: float, offset: np.ndarray) -> np.ndarray:
        return field.linearise(point + offset * unit)[0] / unit

    def section(t: float, offset: np.ndarray) -> float:
        return offset[1]

    run = solve_ivp(rates, (0, 3 * period), start, "DOP853", events=section, rtol=1e-12, atol=1e-14)
    returns = [
        y[0] for t, y in zip(run.t_events[0], run.y_events[0], strict=True) if t > period / 4
    ]
    return any(abs(x - start[0]) < 1e-10 for x in returns)
