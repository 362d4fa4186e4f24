"""Keeping a step short enough that no pulse, smooth or switched, can hide between its stages.

Error control reacts only to what the stages see. But a narrow pulse can be made only by a few
functions, and each has a known scale: `sin` turns once in a few radians, and `exp` and `tanh` do
all that matters where their argument is small. So the step is also limited by how far those
arguments move, which shows from far away. Coarseness is that distance over the distance allowed.

Samples are vectors with an element for each quantity watched, at times spread over the step.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from harvestlab.model.codegen import Tracer
from harvestlab.model.model import Model
from harvestlab.model.shapes import degrees
from harvestlab.model.tracing import clip, function, higher, lower, sqrt, vector, where
from harvestlab.solvers.error_control import GROW_MOST, SAFETY, SHRINK_MOST
from harvestlab.solvers.tolerances import HUGE, NONZERO
from harvestlab.study.expressions import Node, constant, names

SAMPLED = np.linspace(0, 1, 5)  # shares of the step
_TURN = 1.5  # radians: a quarter of a wave
_NEAR_ZERO = 2.0  # the width of the rise of tanh, erf or a logistic curve
_E_FOLDS = 30.0  # in a step: a peak between the stages then still shows, at over 1e-4 of its height
_EXP_RANGE = 745.0  # beyond this, exp gives zero or infinity
_DIVISOR_CHANGE = 2.5  # of its least value; a parabola that dips to zero unseen changes by 3.8
_GENTLE_POWER = 8  # up to this, a power has no feature much narrower than its base has
_SMALL_BASE = 0.01  # below this a high power is negligible, and its base may pass through zero
# A parabola that bends by under a quarter of its rise has no turn within the step.
_STRAIGHT = 1 / 6
_NOISE = 0.1  # of a guard's blur: a bend that rounding could make

Rule = Callable[[Any, Any], Any]  # the change allowed, given the lowest and highest values
_log = function("log")


class Pulses:
    """The quantities inside a model's expressions whose change must be limited."""

    def __init__(self, model: Model, parts: list[Node]) -> None:
        degree = degrees(model, parts)
        self._watched: list[tuple[Rule, Callable[[Tracer], Any]]] = []

        def watch(rule: Rule, node: Node) -> None:
            if degree[node] > 0:
                self._watched.append((rule, lambda tracer: tracer.value(node)))

        def watch_divisor(node: Node) -> None:
            # A straight one has no dip, and one made with `exp` is watched through its exponent.
            if degree[node] > 1 and all(part.op != "exp" for part in model.parts([node])):
                watch(_for_divisor, node)

        for node in (node for node in parts if degree[node] > 0):
            if node.op in ("sin", "cos"):
                watch(lambda low, high: _TURN, node.args[0])
            elif node.op in ("exp", "tanh", "erf"):
                watch(_for_exponent, node.args[0])
            elif node.op in ("/", "log"):
                watch_divisor(node.args[-1])
            elif node.op == "^":
                exponent = np.nan if names(node.args[1]) else constant(node.args[1])
                if not exponent >= 0:
                    watch_divisor(node.args[0])
                if not abs(exponent) <= _GENTLE_POWER:
                    self._watched.append((_for_exponent, _as_exponent(node)))

    def __len__(self) -> int:
        return len(self._watched)

    def sample(self, tracer: Tracer) -> np.ndarray:
        return vector(quantity(tracer) for _, quantity in self._watched)

    def coarseness(self, samples: Sequence[np.ndarray]) -> Any:
        found: Any = 0.0
        for (rule, _), values in zip(self._watched, zip(*samples, strict=True), strict=True):
            low, high = reduce(lower, values), reduce(higher, values)
            found = _worse((high - low) / rule(low, high), found)
        return found


def bend_coarseness(shares: Sequence[float], samples: Sequence[np.ndarray], blurs: Any) -> Any:
    """For guards: one that bends, and is near zero, may dip below it and come back."""
    found: Any = 0.0
    for values, blur in zip(zip(*samples, strict=True), blurs, strict=True):
        first, rise = values[0], values[-1] - values[0]
        inner = zip(shares[1:-1], values[1:-1], strict=True)
        bend = reduce(higher, (abs(value - first - share * rise) for share, value in inner))
        room = higher(0.5 * reduce(lower, values), _STRAIGHT * abs(rise))
        found = _worse(bend / (room + _NOISE * blur), found)
    return found


def coarse_factor(coarseness: Any) -> Any:
    """The next step as a multiple of this one. It grows slowly, as a bend goes by its square."""
    excess = where(coarseness > 1, coarseness, sqrt(coarseness))
    return clip(SAFETY / (excess + NONZERO), SHRINK_MOST, GROW_MOST)


def _worse(coarseness: Any, so_far: Any) -> Any:
    """What is infinite or undefined sets no limit: error control sees it, if it is in use."""
    return higher(where(coarseness < HUGE, coarseness, 0), so_far)


def _distance_from_zero(low: Any, high: Any) -> Any:
    return higher(higher(low, -high), 0)


def _for_exponent(low: Any, high: Any) -> Any:
    distance = _distance_from_zero(low, high)
    return lower(_NEAR_ZERO + distance, _E_FOLDS + higher(distance - _EXP_RANGE, 0))


def _for_divisor(low: Any, high: Any) -> Any:
    distance = _distance_from_zero(low, high)
    return where(distance > 0, _DIVISOR_CHANGE * distance, HUGE)  # a pole is seen by its error


def _as_exponent(power: Node) -> Callable[[Tracer], Any]:
    def exponent(tracer: Tracer) -> Any:
        base, times = map(tracer.value, power.args)
        return times * _log(higher(abs(base), _SMALL_BASE))

    return exponent
