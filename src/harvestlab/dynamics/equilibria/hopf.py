"""What the nonlinear terms do where a pair of eigenvalues is purely imaginary.

The sign of the first Lyapunov coefficient says whether the small cycles there attract or repel.
It is computed by the projection formula in Kuznetsov, Elements of Applied Bifurcation Theory,
with second and third derivatives from central differences of the Jacobian. A point is a vector
of the states, then the control if there is one.

Where a map has multipliers on the unit circle, at a flip or a Neimark-Sacker point, the same
terms give the coefficient of its normal form.
"""

import numpy as np
from scipy import linalg

from harvestlab.dynamics.equilibria.field import Field
from harvestlab.dynamics.equilibria.stability import critical_multiplier, growth

_ZERO_STATE = 1e-7  # of the scale: a coordinate this small gives no size to measure steps by
# Near the fourth root of the rounding error, which suits a second difference.
_DIFFERENCE_STEPS = (1e-4, 2e-4)
_AGREEMENT = 0.1  # relative: a coefficient that changes more with the step is the step's artefact
_COEFFICIENT_NOISE = 1e-6  # of the terms summed: above the 1e-8 or so that differencing leaves
_ON_CIRCLE = 1e-6  # a multiplier further off has jumped across it, at a corner
_RESONANT = 1e-6  # a multiplier's power this near 1 is 1

# The trial orbit around a possible centre. Lengths are shares of the point's own size.
_ORBIT_OFFSET = 0.1  # far enough out for nonlinear terms to show
_ORBIT_PERIODS = 3  # of the linear oscillation, since a wide orbit can be slower
_ORBIT_CLOSED = 1e-10  # the largest gap after a turn
_ORBIT_RTOL, _ORBIT_ATOL = 1e-12, 1e-14  # keep the integrator's error below that gap


def local_scale(point: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The size of each coordinate, or the given scale where it is zero."""
    return np.where(np.abs(point) > _ZERO_STATE * scale, np.minimum(np.abs(point), scale), scale)


def critical_pair(eigenvalues: np.ndarray) -> int:
    """The index of the rotating eigenvalue that is nearest to the imaginary axis."""
    with np.errstate(all="ignore"):
        damping = np.abs(eigenvalues.real / eigenvalues.imag)
    return int(np.where(eigenvalues.imag > 0, damping, np.inf).argmin())


def lyapunov_sign(field: Field, point: np.ndarray, scale: np.ndarray) -> int:
    """The sign of the first Lyapunov coefficient: -1 if small cycles attract, 0 if unclear."""
    # Differences suit the point's own size, unless that is small only by chance.
    for unit in (local_scale(point, scale), scale):
        fine, coarse = (
            _coefficient(field, point, unit[: field.size], x) for x in _DIFFERENCE_STEPS
        )
        if fine and abs(coarse / fine - 1) < _AGREEMENT:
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
    if field.model.discrete:
        index = critical_multiplier(eigenvalues)
        multiplier = 1 + eigenvalues[index]
        # With a turn in three or four steps, other terms are as large as these.
        resonant = multiplier.imag and np.abs(multiplier ** np.array([3, 4]) - 1).min() < _RESONANT
        # Year classes that never mix put several on the circle at once, and then no one decides.
        on_circle = (np.abs(growth(eigenvalues, True)) < _ON_CIRCLE) & (eigenvalues.imag >= 0)
        if resonant or not on_circle[index] or on_circle.sum() > 1:
            return 0
        overtone, turn = multiplier**2 - 1, multiplier.conjugate()
    else:
        index = critical_pair(eigenvalues)
        overtone, turn = 2j * eigenvalues[index].imag, 1
    q = right[:, index]
    p = left[:, index].conj() / (left[:, index].conj() @ q)

    def second(direction: np.ndarray) -> np.ndarray:
        return (jacobian(step * direction) - jacobian(-step * direction)) / (2 * step)

    def third(direction: np.ndarray) -> np.ndarray:
        return (jacobian(step * direction) + jacobian(-step * direction) - 2 * centre) / step**2

    # With A the Jacobian, and B and C the second and third derivatives of the rates, the terms are
    # p·C(q, q, q*), -2 p·B(q, A⁻¹ B(q, q*)) and p·B(q*, (2iω - A)⁻¹ B(q, q)).
    # In a map with multiplier μ, μ² - 1 takes the place of 2iω, and the sum is divided by μ.
    # `along_q` is the matrix B(q, ·), and the sum of the two `third`s is C(q, q*, ·).
    along_q = second(q.real) + 1j * second(q.imag)
    try:
        steady = np.linalg.solve(centre, along_q @ q.conj())
        doubled = np.linalg.solve(overtone * np.eye(size) - centre, along_q @ q)
    except np.linalg.LinAlgError:
        return 0
    terms = np.array(
        [
            p @ (third(q.real) + third(q.imag)) @ q,
            -2 * p @ along_q @ steady,
            p @ along_q.conj() @ doubled,
        ]
    )
    total = (turn * terms.sum()).real
    noise = _COEFFICIENT_NOISE * (np.abs(terms).sum() + np.abs(p) @ np.abs(centre) @ np.abs(q))
    return float(total) if abs(total) > noise else 0


def orbits_close(field: Field, point: np.ndarray, scale: np.ndarray, frequency: float) -> bool:
    """In the plane, whether an orbit some way from the point returns to where it began."""
    from scipy.integrate import solve_ivp

    unit = local_scale(point, scale)
    period, start = 2 * np.pi / frequency, np.array([_ORBIT_OFFSET, 0.0])

    def rates(t: float, offset: np.ndarray) -> np.ndarray:
        return field.linearise(point + offset * unit)[0] / unit

    def section(t: float, offset: np.ndarray) -> float:
        return offset[1]

    span = (0, _ORBIT_PERIODS * period)
    run = solve_ivp(
        rates, span, start, "DOP853", events=section, rtol=_ORBIT_RTOL, atol=_ORBIT_ATOL
    )
    # The start is itself on the section, and is no return.
    returns = [
        y[0] for t, y in zip(run.t_events[0], run.y_events[0], strict=True) if t > period / 4
    ]
    return any(abs(x - start[0]) < _ORBIT_CLOSED for x in returns)
