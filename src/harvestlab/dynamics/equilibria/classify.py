"""The stability and kind of an equilibrium."""

from dataclasses import dataclass

import numpy as np

from harvestlab.dynamics.equilibria.field import Field


@dataclass
class Equilibrium:
    point: np.ndarray
    jacobian: np.ndarray
    eigenvalues: np.ndarray  # largest real part first; NaN where there is no derivative
    eigenvectors: np.ndarray  # as columns
    stability: str
    kind: str


def classify(
    field: Field, point: np.ndarray, scale: np.ndarray, exact_jacobian: np.ndarray | None = None
) -> Equilibrium:
    jacobian = field.jacobian(point) if exact_jacobian is None else exact_jacobian
    size = field.size
    if not np.isfinite(jacobian).all() or _on_corner(field, point, scale, jacobian):
        one = np.ones(1)
        stability = _by_sides(field, point, scale, one, one) if size == 1 else "undetermined"
        unknown = np.full((size, size), complex(np.nan, np.nan))
        return Equilibrium(point, unknown.real, unknown[0], unknown, stability, "degenerate")
    doubts = [] if exact_jacobian is not None else _nearby_jacobians(field, point, scale, jacobian)
    values, vectors = spectrum(jacobian, doubts)
    stability, kind = _verdict(field, point, scale, jacobian, values, vectors)
    return Equilibrium(point, jacobian, values, vectors, stability, kind)


def spectrum(jacobian: np.ndarray, doubts: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues and vectors, with any part that rounding could account for set to zero."""
    values, vectors = (part.astype(complex) for part in np.linalg.eig(jacobian))
    shaken = jacobian * (1 + 1e-14 * np.random.default_rng(0).normal(size=(6, *jacobian.shape)))
    others = np.linalg.eigvals([*shaken, *(m for m in doubts if np.isfinite(m).all())])
    margin = 2 * np.abs(others[:, :, None] - values).min(axis=1).max(axis=0)
    values.real[np.abs(values.real) <= margin] = 0
    values.imag[np.abs(values.imag) <= margin] = 0
    order = np.lexsort((-values.imag, -values.real))
    vectors = vectors[:, order]
    leading = vectors[(np.abs(vectors) > 1e-12).argmax(axis=0), range(len(values))]
    vectors *= np.abs(leading) / leading
    vectors.imag[np.abs(vectors.imag) < 1e-14 * np.abs(vectors)] = 0
    return values[order], vectors + 0.0


def _verdict(
    field: Field,
    point: np.ndarray,
    scale: np.ndarray,
    jacobian: np.ndarray,
    values: np.ndarray,
    vectors: np.ndarray,
) -> tuple[str, str]:
    growing, critical = (values.real > 0).any(), values[values.real == 0]
    if not len(critical):
        if growing and (values.real < 0).any():
            return "unstable", "saddle"
        return "unstable" if growing else "stable", "spiral" if values.imag.any() else "node"
    if growing:
        return "unstable", "degenerate"
    if len(critical) == 1:
        left = np.linalg.svd(jacobian * scale / scale[:, None])[0][:, -1] / scale
        return _by_sides(field, point, scale, vectors[:, 0].real, left), "degenerate"
    if not critical.imag.all():
        return "undetermined", "degenerate"
    from harvestlab.dynamics.equilibria.hopf import lyapunov_sign, orbits_close

    if len(critical) == 2 and (sign := lyapunov_sign(field, point, scale)):
        return "stable" if sign < 0 else "unstable", "spiral"
    closed = field.size == 2 and orbits_close(field, point, scale, critical[0].imag)
    return "neutral" if closed else "undetermined", "centre"


def _nearby_jacobians(
    field: Field, point: np.ndarray, scale: np.ndarray, jacobian: np.ndarray
) -> list[np.ndarray]:
    """Jacobians that rounding, of the root or of the derivatives, cannot tell from this one."""
    shifts = np.linalg.pinv(jacobian * scale / scale[:, None], 1e-18) * (
        field.rates_and_noise(point)[1] / scale
    )
    shifts /= np.maximum(np.abs(shifts).max(axis=0) / 1e-5, 1)
    moved = point[:, None] + np.hstack([shifts, -shifts]) * scale[:, None]
    reach = np.maximum(np.abs(point), 1e-6 * scale)
    noise = field.rates_and_noise(point[:, None] + np.diag(1e-6 * scale))[1].diagonal() / reach
    return [*np.moveaxis(field.jacobian(moved), -1, 0), jacobian + np.diag(noise)]


def _on_corner(field: Field, point: np.ndarray, scale: np.ndarray, jacobian: np.ndarray) -> bool:
    """Whether a switch at the point makes the stability depend on the side it is seen from."""
    if not field.model.switches_on_state(also=("abs", "min", "max")):
        return False
    offsets = np.diag(1e-11 * np.where(point == 0, scale, np.abs(point)))
    sides = np.moveaxis(field.jacobian(point[:, None] + np.hstack([offsets, -offsets])), -1, 0)
    sides = sides[np.isfinite(sides).all(axis=(1, 2))]
    signs = np.sign(np.linalg.eigvals([jacobian, *sides]).real.max(axis=1))
    jumps = np.abs(sides - jacobian) > 1e-6 * np.abs(sides).max(axis=0, initial=0)
    return bool(jumps.any() and np.ptp(signs))


def _by_sides(
    field: Field, point: np.ndarray, scale: np.ndarray, right: np.ndarray, left: np.ndarray
) -> str:
    """Judge a single flat direction by the drift along it on each side."""
    right = right / np.abs(right / scale).max()
    left = left / (left @ right)
    inward = []
    for side in (1, -1):
        for distance in side * 10.0 ** np.arange(-10, -1.9, 0.5):
            moved = _relaxed(field, point + distance * right, right, left)
            rates, noise = field.rates_and_noise(moved)
            drift = left @ rates
            if not np.isfinite(drift):
                break  # the model has only one side here
            if abs(drift) > 30 * np.abs(left) @ noise:
                inward.append(drift * side < 0)
                break
        else:
            return "undetermined"
    if not inward:
        return "undetermined"
    return "stable" if all(inward) else "semi-stable" if any(inward) else "unstable"


def _relaxed(field: Field, point: np.ndarray, right: np.ndarray, left: np.ndarray) -> np.ndarray:
    """Let the decaying directions settle, until the flow points along the flat one."""
    for _ in range(6 if field.size > 1 else 0):
        rates, jacobian = field.linearise(point)
        bordered = np.block([[jacobian, -right[:, None]], [left, 0]])
        try:
            point = point - np.linalg.solve(bordered, np.append(rates, 0))[:-1]
        except np.linalg.LinAlgError:
            return np.full_like(point, np.nan)
    return point
