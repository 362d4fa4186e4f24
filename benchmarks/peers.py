"""The same work done with other tools."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp


def starts(count: int) -> np.ndarray:
    axes = np.linspace(0.032, 1.5, count), np.linspace(0.53, 52, count)
    return np.reshape(np.meshgrid(*axes, indexing="ij"), (2, -1))


def rates(x: Any, y: Any, catch: Any, exp: Callable[[Any], Any] | None) -> list[Any]:
    """With `exp`, the prey's growth is damped by a Ricker term."""
    growth = 4 * exp(-0.01 * y) if exp else 4
    return [x * (-1 - x + y) - catch, y * (growth - 2 * y - 8 * x)]


def solve_ivp_loop(points: np.ndarray) -> int:
    def gone(t: float, state: np.ndarray) -> float:
        return state[0]

    gone.terminal = True
    runs = (
        solve_ivp(
            lambda t, s: rates(*s, 0.045, None), (0, 50), start, rtol=1e-8, atol=1e-10, events=gone
        )
        for start in points.T
    )
    return sum(run.status == 0 for run in runs)


def heyoka_basin(points: np.ndarray, batch: int, with_exp: bool) -> Callable[[], int]:
    """Compiles, and returns the function that counts the survivors."""
    import heyoka

    def park(integrator: Any, direction: int, lane: int) -> bool:
        # The lane rests at the origin without its catch, so the batch need not stop for it.
        integrator.state[:, lane] = 0
        integrator.pars[:, lane] = 0, 1
        return True

    x, y = heyoka.make_vars("x", "y")
    catch, parked = heyoka.par[0], heyoka.par[1]
    integrator = heyoka.taylor_adaptive_batch(
        list(zip((x, y), rates(x, y, catch, heyoka.exp if with_exp else None), strict=True)),
        np.ones((2, batch)),
        tol=1e-8,
        t_events=[heyoka.t_event_batch(x + parked, callback=park)],
    )

    def count() -> int:
        lost = 0
        for block in points.reshape(2, -1, batch).swapaxes(0, 1):
            integrator.set_time(0.0)
            integrator.reset_cooldowns()
            integrator.state[:], integrator.pars[0], integrator.pars[1] = block, 0.045, 0
            integrator.propagate_until(50.0)
            lost += integrator.pars[1].sum()
        return points.shape[1] - int(lost)

    return count


def euler_maruyama(replicates: int, steps: int, step: float) -> float:
    """The Chinook stock's risk, yield and quantiles, without a correction between steps."""
    random, y = np.random.default_rng(1), np.full(replicates, 2833.0)
    reached, caught, bands = np.zeros(replicates, dtype=bool), np.zeros(replicates), []
    for index in range(steps):
        catch = 0.705 * y
        caught += catch * step
        drift = -1.05 * y * (1 - y / 1043) * (1 - y / 4866) - catch
        y = y + drift * step + 0.15 * step**0.5 * y * random.standard_normal(replicates)
        reached |= y <= 1043
        if (index + 1) % (steps // 100) == 0:
            bands.append(np.quantile(y, [0.05, 0.25, 0.5, 0.75, 0.95]))
    return float(reached.mean())
