"""The stability and kind of an equilibrium.

The eigenvalues of the Jacobian decide, once any part that rounding could explain is set to zero.
Row i of a Jacobian is the rate of state i, and column j its derivative by state j. A single zero
eigenvalue is judged by the drift on each side of the point, and an imaginary pair by the first
Lyapunov coefficient. A map is judged likewise by its multipliers, with the unit circle in place of
the imaginary axis. For the theory see Kuznetsov, Elements of Applied Bifurcation Theory.
"""

from dataclasses import dataclass

import numpy as np

from harvestlab.dynamics.equilibria.field import Box, Field
from harvestlab.dynamics.equilibria.iterated import Iterated
from harvestlab.dynamics.equilibria.stability import growth

# An eigenvalue's error is gauged by how far it moves when the Jacobian is shaken at random.
_SHAKE = 1e-14  # relative to each entry: some tens of rounding errors
_SHAKES = 6  # several, since one may happen to leave an eigenvalue in place
_ERROR_MARGIN = 2  # the largest move seen in so few trials can fall short of the error
_ZERO_COMPONENT = 1e-12  # of a unit eigenvector: too small to fix its sign or phase by
_ZERO_IMAGINARY = 1e-14  # relative to a component: what turning its phase leaves behind
_MODULUS_DECIMALS = 12  # moduli that agree to so many tie, and the real part decides their order
_ON_CIRCLE = 1e-15  # what rounding leaves of a multiplier that was put on the unit circle

# The root's own error adds to that of the Jacobian.
_RANK_CUTOFF = 1e-18  # below rounding, to keep the nearly flat directions, where the error is most
_LARGEST_ROOT_ERROR = 1e-5  # of the scale: a linear estimate has no bound at a multiple root
_LEAST_STATE = 1e-6  # of the scale: stands in for a state of zero, which cannot be divided by

_CORNER_OFFSET = 1e-11  # relative: clear of rounding, yet too short to change a smooth derivative
_CORNER_JUMP = 1e-6  # a relative change of a derivative over that offset that marks a corner

# Shares of the scale, nearest first, so that the drift is read before any neighbouring root.
_DRIFT_DISTANCES = 10.0 ** np.arange(-10, -1.9, 0.5)
_CLEAR_DRIFT = 30  # times its rounding error, for its sign to be trusted
_RELAXING_STEPS = 6  # of Newton's method, which starts close by and so needs few


@dataclass
class Equilibrium:
    """For a map, the Jacobian is that of the next values, and its eigenvalues are multipliers."""

    point: np.ndarray
    jacobian: np.ndarray
    eigenvalues: np.ndarray  # least stable first; NaN where there is no derivative
    eigenvectors: np.ndarray  # as columns
    stability: str
    kind: str


def classify(
    field: Field, point: np.ndarray, box: Box, exact_jacobian: np.ndarray | None = None
) -> Equilibrium:
    jacobian = field.jacobian(point) if exact_jacobian is None else exact_jacobian
    size, scale = field.size, box.width
    # What a switch does to a negative stock is of no account, unless the region has such stocks.
    absent = (point == 0) & (box.low == 0)
    if not np.isfinite(jacobian).all() or _on_corner(field, point, scale, jacobian, absent):
        if size == 1:
            one, real_sides = np.ones(1), (1,) if absent[0] else (1, -1)
            judged, sides = _without_overshoot(field, point, scale, real_sides)
            stability = _by_sides(judged, point, scale, one, one, sides, jacobian.item())
        else:
            stability = "unstable" if np.inf in jacobian.diagonal() else "undetermined"
        unknown = np.full((size, size), complex(np.nan, np.nan))
        return Equilibrium(point, unknown.real, unknown[0], unknown, stability, "degenerate")
    doubts = [] if exact_jacobian is not None else _nearby_jacobians(field, point, scale, jacobian)
    discrete = field.model.discrete
    own, *doubts = (x + np.eye(size) if discrete else x for x in (jacobian, *doubts))
    values, vectors = spectrum(own, doubts, discrete)
    stability, kind = _verdict(field, point, scale, jacobian, values, vectors)
    return Equilibrium(point, own, values, vectors, stability, kind)


def spectrum(
    jacobian: np.ndarray, doubts: list[np.ndarray], discrete: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues and vectors, with any part that rounding could account for set to zero.

    Multipliers that it could have moved off the unit circle are put back on it.
    """
    values, vectors = (part.astype(complex) for part in np.linalg.eig(jacobian))
    shakes = np.random.default_rng(0).normal(size=(_SHAKES, *jacobian.shape))
    shaken = jacobian * (1 + _SHAKE * shakes)
    others = np.linalg.eigvals([*shaken, *(m for m in doubts if np.isfinite(m).all())])
    # One row per trial matrix: how far each eigenvalue is from the nearest of the trial's.
    moves = np.abs(others[:, :, None] - values).min(axis=1)
    margin = _ERROR_MARGIN * moves.max(axis=0)
    values.real[np.abs(values.real) <= margin] = 0
    values.imag[np.abs(values.imag) <= margin] = 0
    keys = [-values.imag, -values.real]
    if discrete:
        critical = (np.abs(np.abs(values) - 1) <= margin) & (values != 0)
        values[critical] /= np.abs(values[critical])
        keys.append(-np.abs(values).round(_MODULUS_DECIMALS))
    order = np.lexsort(keys)
    vectors = vectors[:, order]
    # An eigenvector's sign or phase is arbitrary: make its first nonzero component positive.
    leading = vectors[(np.abs(vectors) > _ZERO_COMPONENT).argmax(axis=0), range(len(values))]
    vectors *= np.abs(leading) / leading
    vectors.imag[np.abs(vectors.imag) < _ZERO_IMAGINARY * np.abs(vectors)] = 0
    return values[order], vectors + 0.0


def _verdict(
    field: Field,
    point: np.ndarray,
    scale: np.ndarray,
    jacobian: np.ndarray,
    values: np.ndarray,
    vectors: np.ndarray,
) -> tuple[str, str]:
    discrete, rates = field.model.discrete, values.real
    if discrete:
        rates = np.abs(values) - 1
        rates[np.abs(rates) <= _ON_CIRCLE] = 0
    growing, critical = (rates > 0).any(), values[rates == 0]
    if not len(critical):
        if growing and (rates < 0).any():
            return "unstable", "saddle"
        return "unstable" if growing else "stable", "spiral" if values.imag.any() else "node"
    if growing:
        return "unstable", "degenerate"
    if len(critical) == 1:
        if critical[0].real < 0:  # over two steps, a multiplier of -1 is one of 1
            field = Iterated(field, 2)
            jacobian = field.jacobian(point)
        left = np.linalg.svd(jacobian * scale / scale[:, None])[0][:, -1] / scale
        return _by_sides(field, point, scale, vectors[:, 0].real, left), "degenerate"
    if not critical.imag.all():
        return "undetermined", "degenerate"
    from harvestlab.dynamics.equilibria.hopf import lyapunov_sign, orbits_close

    if len(critical) == 2 and (sign := lyapunov_sign(field, point, scale)):
        return "stable" if sign < 0 else "unstable", "spiral"
    closed = (
        field.size == 2 and not discrete and orbits_close(field, point, scale, critical[0].imag)
    )
    return "neutral" if closed else "undetermined", "centre"


def _without_overshoot(
    field: Field, point: np.ndarray, scale: np.ndarray, sides: tuple[int, ...]
) -> tuple[Field, tuple[int, ...]]:
    """The field and the sides whose drift tells the fate of one state near a corner.

    Where a map throws one side across to the other, that other decides. If it throws both, two
    steps bring each back.
    """
    if not field.model.discrete or len(sides) == 1:
        return field, sides
    offsets = np.array(sides) * _DRIFT_DISTANCES[0] * scale
    changes, noise = field.rates_and_noise(point[:, None] + offsets)
    thrown = ((offsets + changes) * sides < -_CLEAR_DRIFT * noise)[0]
    if thrown.all():
        return Iterated(field, 2), sides
    return field, tuple(side for side, across in zip(sides, thrown, strict=True) if not across)


def _nearby_jacobians(
    field: Field, point: np.ndarray, scale: np.ndarray, jacobian: np.ndarray
) -> list[np.ndarray]:
    """Jacobians that rounding, of the root or of the derivatives, cannot tell from this one."""
    inverse = np.linalg.pinv(jacobian * scale / scale[:, None], _RANK_CUTOFF)
    # Column j is how far the rounding error of rate j could have moved the root.
    shifts = inverse * (field.rates_and_noise(point)[1] / scale)
    shifts /= np.maximum(np.abs(shifts).max(axis=0) / _LARGEST_ROOT_ERROR, 1)
    moved = point[:, None] + np.hstack([shifts, -shifts]) * scale[:, None]
    reach = np.maximum(np.abs(point), _LEAST_STATE * scale)
    nudged = point[:, None] + np.diag(_LEAST_STATE * scale)
    noise = field.rates_and_noise(nudged)[1].diagonal() / reach
    return [*np.moveaxis(field.jacobian(moved), -1, 0), jacobian + np.diag(noise)]


def _on_corner(
    field: Field, point: np.ndarray, scale: np.ndarray, jacobian: np.ndarray, absent: np.ndarray
) -> bool:
    """Whether a switch at the point makes the stability depend on the side it is seen from."""
    if not field.model.switches_on_state(also=("abs", "min", "max")):
        return False
    offsets = np.diag(_CORNER_OFFSET * np.where(point == 0, scale, np.abs(point)))
    offsets = np.hstack([offsets, -offsets[:, ~absent]])
    beside = point[:, None] + offsets
    sides = np.moveaxis(field.jacobian(beside), -1, 0)
    # A power of a small stock also changes its slope abruptly, but with no switch.
    switched = (field.pieces(beside) != field.pieces(point)[:, None]).any(axis=0)
    # The point itself may lie in the piece on one side, yet have the slope of the other.
    switched[field.size :] |= switched[: field.size][~absent]
    sides = sides[np.isfinite(sides).all(axis=(1, 2)) & switched]
    signs = np.sign(growth(np.linalg.eigvals([jacobian, *sides]), field.model.discrete).max(axis=1))
    jumps = np.abs(sides - jacobian) > _CORNER_JUMP * np.abs(sides).max(axis=0, initial=0)
    return bool(jumps.any() and np.ptp(signs))


def _by_sides(
    field: Field,
    point: np.ndarray,
    scale: np.ndarray,
    right: np.ndarray,
    left: np.ndarray,
    sides: tuple[int, ...] = (1, -1),
    slope: float = 0.0,
) -> str:
    """Judge a single flat direction by the drift along it on each side."""
    right = right / np.abs(right / scale).max()
    left = left / (left @ right)
    inward = []
    for side in sides:
        if side > 0 and np.isinf(slope) and not point.any():
            # It outweighs all else, if only at stocks too small to read the drift at.
            inward.append(slope < 0)
            continue
        for distance in side * _DRIFT_DISTANCES:
            moved = _relaxed(field, point + distance * right, right, left)
            rates, noise = field.rates_and_noise(moved)
            drift = left @ rates
            if not np.isfinite(drift):
                break  # the model has only one side here
            if abs(drift) > _CLEAR_DRIFT * np.abs(left) @ noise:
                inward.append(drift * side < 0)
                break
        else:
            return "undetermined"
    if not inward:
        return "undetermined"
    return "stable" if all(inward) else "semi-stable" if any(inward) else "unstable"


def _relaxed(field: Field, point: np.ndarray, right: np.ndarray, left: np.ndarray) -> np.ndarray:
    """Let the decaying directions settle, until the flow points along the flat one."""
    for _ in range(_RELAXING_STEPS if field.size > 1 else 0):
        rates, jacobian = field.linearise(point)
        bordered = np.block([[jacobian, -right[:, None]], [left, 0]])
        try:
            point = point - np.linalg.solve(bordered, np.append(rates, 0))[:-1]
        except np.linalg.LinAlgError:
            return np.full_like(point, np.nan)
    return point
