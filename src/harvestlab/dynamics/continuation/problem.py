"""The equilibrium equations in scaled coordinates, where the control is the last coordinate."""

import numpy as np

from harvestlab.dynamics.equilibria.field import Box, Field

EDGE = 1e-9  # a branch this near the region's edge lies on it


class Problem:
    """Scaling by the size of the known equilibria makes every tolerance free of units."""

    def __init__(self, field: Field, box: Box, seeds: np.ndarray) -> None:
        self.field, self.box, self.size = field, box, field.size
        self._populations = np.array([field.model.keeps_sign(i) for i in range(field.size)])
        reach = np.abs(seeds).max(axis=1, initial=0)
        self.scale = np.where(reach > 1e-12 * box.width, np.minimum(reach, box.width), box.width)
        self.scale[-1] = box.width[-1]
        self.low, self.high = box.low / self.scale, box.high / self.scale
        sizes = np.abs(np.nan_to_num(field.linearise(seeds)[1]) * self.scale[:, None]).max(axis=1)
        self.rows = np.array([np.median(row[row > 0]) if row.any() else 1.0 for row in sizes])

    def linearise(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rates, derivatives = self.field.linearise(point * self.scale)
        return rates / self.rows, derivatives * self.scale / self.rows[:, None]

    def eigenvalues(self, derivatives: np.ndarray) -> np.ndarray:
        if not np.isfinite(derivatives).all():
            return np.full(self.size, complex(np.nan))
        jacobian = derivatives[:, :-1] * (self.rows / self.scale[:-1])[:, None]
        return np.linalg.eigvals(jacobian).astype(complex)

    def margin(self, point: np.ndarray) -> float:
        """The distance to the nearest bound, negative outside."""
        return float(np.minimum(point - self.low, self.high - point).min())

    def free(self, point: np.ndarray) -> np.ndarray:
        """Which coordinates move along the branch. An absent species stays at exactly zero."""
        rates, derivatives = self.linearise(point)
        others = np.where(np.eye(self.size, self.size + 1), 0, derivatives)
        return np.append((point[:-1] != 0) | (rates != 0) | others.any(axis=1), True)

    def tangent(self, derivatives: np.ndarray, free: np.ndarray, like: np.ndarray) -> np.ndarray:
        """The branch's unit direction, turned to agree with `like`."""
        matrix = derivatives[free[:-1]][:, free]
        tangent = np.zeros(len(free))
        if not np.isfinite(matrix).all():
            return like
        matrix = matrix / (np.abs(matrix).max(axis=1, keepdims=True) + 1e-300)
        tangent[free] = np.linalg.svd(matrix)[2][-1] if len(matrix) else 1.0
        return -tangent if tangent @ like < 0 else tangent

    def correct(self, guess: np.ndarray, normal: np.ndarray, free: np.ndarray) -> np.ndarray | None:
        """The equilibrium on the plane through `guess`, or None if Newton's method strays."""
        point, last = guess.copy(), np.inf
        for _ in range(12):
            rates, derivatives = self.linearise(point)
            if rates[~free[:-1]].any():
                return None
            matrix = np.vstack([derivatives[free[:-1]], normal])[:, free]
            try:
                step = np.linalg.solve(matrix, np.append(rates[free[:-1]], 0))
            except np.linalg.LinAlgError:
                break
            length = np.abs(step).max()
            if not length < 0.7 * last:
                break
            point[free] -= step
            if (np.abs(step) <= 1e-10 * np.minimum(np.abs(point[free]), 1) + 1e-17).all():
                return point
            last = length
        # Near a crossing, rounding stops the steps from shrinking before they are that small.
        return point if self.is_root(point) else None

    def is_root(self, point: np.ndarray) -> bool:
        rates, noise = self.field.rates_and_noise(point * self.scale)
        return bool((np.abs(rates) <= 100 * noise + 1e-22 * self.rows).all())

    def has_fallen_to_zero(self, before: np.ndarray, point: np.ndarray, free: np.ndarray) -> bool:
        """Whether a species that was present is left only as the corrector's error.

        Its branch has then run into the one without it, which is a curve of its own.
        """
        tiny = self._populations & free[:-1] & (np.abs(point[:-1]) < 1e-12)
        if not tiny.any():
            return False
        rates, noise = self.field.rates_and_noise(point * self.scale)
        gone = (np.abs(rates) > 1e4 * noise) | ((point == 0) & (np.abs(before) < 1e-12))[:-1]
        return bool((tiny & gone).any())

    def crossing_near(self, guess: np.ndarray) -> np.ndarray | None:
        """Where the derivatives lose rank. It is a branch point if it is also an equilibrium.

        Moore's system is regular at a crossing, where the plain corrector is singular.
        """
        size, point, shift = self.size, guess.copy(), 0.0
        with np.errstate(all="ignore"):
            try:
                left = np.linalg.svd(self.linearise(point)[1])[0][:, -1]
                for _ in range(40):
                    rates, derivatives = self.linearise(point)
                    offsets = np.diag(1e-6 * np.clip(np.abs(point), 1e-3, 1))
                    curvature = [
                        left
                        @ (self.linearise(point + dx)[1] - self.linearise(point - dx)[1])
                        / (2 * dx.max())
                        for dx in offsets
                    ]
                    matrix = np.block(
                        [
                            [derivatives, shift * np.eye(size), left[:, None]],
                            [np.array(curvature), derivatives.T, np.zeros((size + 1, 1))],
                            [np.zeros(size + 1), left, 0],
                        ]
                    )
                    residual = [
                        *(rates + shift * left),
                        *(left @ derivatives),
                        (left @ left - 1) / 2,
                    ]
                    if not np.isfinite(matrix).all():
                        return None
                    step = np.linalg.lstsq(matrix, residual, rcond=1e-14)[0]
                    point, left = point - step[: size + 1], left - step[size + 1 : -1]
                    shift -= step[-1]
                    if np.abs(step[: size + 1]).max() < 1e-12 and np.abs(residual).max() < 1e-7:
                        return np.where(np.abs(point) < 1e-13, 0.0, point)
            except np.linalg.LinAlgError:
                pass
        return None
