"""Whether a motion is what it looks like, judged by how a small disturbance of it grows.

What looks like rest or a cycle must also attract, and Newton's method must put it where the run is.
Chaos needs a disturbance that grows steadily while the run goes on covering the same ground.
Each judgement sets the motion's exponent, and may change its outcome.
"""

import numpy as np

from harvestlab.dynamics.attractors.exponents import RESOLVED
from harvestlab.dynamics.attractors.motion import Motion

_ARRIVED = 1e-3  # of each state's size; the longest step that Newton's method may still take
_NEUTRAL = 1e-9  # a multiplier this near 1 may be 1, as when a total is conserved
_NEUTRAL_BY_NEIGHBOURS = 1e-4  # likewise, where it comes from two neighbouring runs
# Natural logarithms of growth. Shear alone, as on a torus, gives about the log of the turns made.
_CHAOTIC, _STILL_GROWING = 20.0, 1.0


def judge_wandering(own: Motion, times: np.ndarray, logs: np.ndarray) -> None:
    first = min(1, len(times) - 2)  # until then the disturbance is finding its direction
    own.lyapunov = (logs[-1] - logs[first]) / (times[-1] - times[first])
    quarters = np.diff(logs[np.linspace(0, len(logs) - 1, 5).astype(int)])
    if own.stationary and own.doubt == "moving":
        if logs[-1] - logs[first] > _CHAOTIC and (quarters > _STILL_GROWING).all():
            own.outcome, own.doubt = "chaos", ""
        else:
            own.doubt = "wandering"


def judge_return(
    own: Motion, move: np.ndarray, matrix: np.ndarray, factor: float, period: float, exact: bool
) -> None:
    present = own.unit > 0
    move, matrix = move[present], matrix[np.ix_(present, present)]
    if not np.isfinite(matrix).all() or not present.any():
        return
    grown = np.log(np.abs(np.linalg.eigvals(matrix)).max(initial=0)) + factor
    own.lyapunov = grown / period if exact or grown > np.log(RESOLVED) else np.nan
    neutral = _NEUTRAL if exact else _NEUTRAL_BY_NEIGHBOURS
    _confirm(own, grown > neutral, move, matrix * np.exp(factor) - np.eye(len(move)), neutral)


def judge_rest(
    own: Motion, rates: np.ndarray, jacobian: np.ndarray, span: float, slid: bool
) -> None:
    present = own.unit > 0
    rates, jacobian = rates[present] * span, jacobian[np.ix_(present, present)] * span
    if not np.isfinite(jacobian).all() or not present.any():
        return
    neutral = _NEUTRAL * max(np.abs(jacobian).max() * _ARRIVED, 1)
    if (slid or own.outcome == "extinct") and _is_far(rates, jacobian, neutral):
        return  # it is held at a switch or at zero, where the rates do not vanish
    grown = np.linalg.eigvals(jacobian).real.max()
    own.lyapunov = grown / span
    _confirm(own, grown > neutral, rates, jacobian, neutral)


def _is_far(move: np.ndarray, slope: np.ndarray, neutral: float) -> bool:
    step = np.linalg.lstsq(slope - neutral * np.eye(len(move)), move, rcond=0)[0]
    return bool((np.abs(step) > _ARRIVED).any())


def _confirm(own: Motion, grows: bool, move: np.ndarray, slope: np.ndarray, neutral: float) -> None:
    if own.outcome == "extinct" and not (grows and own.high.any()):
        return  # where nothing at all is left, nothing can grow back
    if grows or _is_far(move, slope, neutral):
        own.outcome, own.period = "undecided", np.nan
        own.doubt = "unstable" if grows else "moving"
