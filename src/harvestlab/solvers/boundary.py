"""What zero is to each state of a noisy model, found from its values and not from its spelling.

By Itô's formula the logarithm of a state with rate f and noise g has the drift f/y - (g/y)^2/2.
While that is bounded below, or falls no faster than the logarithm itself, zero is out of reach
(McKean's argument). For square-root noise this is the condition of Feller (1951), Two singular
diffusion problems. The drift is compared at two tiny sizes, over a spread of all else.
"""

from collections.abc import Mapping
from enum import Enum, auto
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from harvestlab.model.model import Model
from harvestlab.solvers import noise
from harvestlab.solvers.method import Method
from harvestlab.solvers.pulses import telling_times
from harvestlab.study.expressions import Node, parse

_PROBES = 512  # settings of the other states, unless there are more times to try
_DECADES = 4  # that those range over, on each side of their starts
# The first is below any half-saturation in any unit, and the second's square is still a number.
_SIZES = np.array([[1e-60], [1e-120], [0.0]])
_GROWTH = 3  # from the first size to the second a logarithm doubles, and a power grows far more
_GENTLE = 0.05  # of a state: a change this small in a step is much the same in its logarithm
_BALANCE = 1e-9  # relative: rate and noise that balance but for rounding keep zero out of reach


class Zero(Enum):
    PROPORTIONAL = auto()  # out of reach, as rate and noise vanish in proportion to the state
    GENTLE = auto()  # the same, with so little change in a step that Euler's own step will do
    REPELS = auto()  # out of reach otherwise, as with immigration
    FLOOR = auto()  # within reach, but never passed
    OPEN = auto()  # a level like any other


class Boundary(NamedTuple):
    zero: Zero
    # The power of the step in the bias of a risk of reaching zero. Inflow against square-root
    # noise lowers it, since the scale function is then this power of the state.
    order: float = 1.0


def probes(
    model: Model,
    values: Mapping[str, float],
    changes: Mapping[str, str],
    times: np.ndarray,
    drawn: Mapping[str, np.ndarray],
) -> dict[str, Any]:
    """A spread of positive states at these times, and of what a rule would set from a count.

    `drawn` holds a sample of each parameter that is random.
    """

    def spread(stream: str) -> dict[str, np.ndarray]:
        draws = {s: noise.keys(0, f"{stream} {s}", np.arange(len(times))) for s in model.states}
        # Cubed, so that most are near the start.
        return {
            state: (abs(values[state]) or 1.0) * 10 ** (_DECADES * (2 * draw - 1) ** 3)
            for state, draw in draws.items()
        }

    known = {**values, **{k: np.resize(x, len(times)) for k, x in drawn.items()}, "t": times}
    settings = model.evaluate(list(changes.values()), known | spread("count"))
    return known | dict(zip(changes, settings, strict=True)) | spread("state")


def boundaries(
    model: Model,
    values: Mapping[str, float],
    diffusions: Mapping[str, str],
    rules: list[Mapping[str, str]],
    method: Method,
    drawn: Mapping[str, np.ndarray] = MappingProxyType({}),
) -> list[Boundary]:
    """One for each state. `rules` holds each set of changes to parameters that can be in force."""
    trees = [parse(diffusions.get(state, "0")) for state in model.states]
    times = np.full(1, method.time.start)
    if model.reach([*model.equations, *trees]) & {"t", *model.forcings}:
        times = telling_times(model, [*model.equations, *trees], values, method)
    elif any(rules):
        times = np.linspace(*method.time, _PROBES)
    times = np.resize(times, max(len(times), _PROBES, *map(len, drawn.values())))
    places = [probes(model, values, changes, times, drawn) for changes in rules]
    found = {s: Boundary(Zero.OPEN) for s in model.states if values[s] < 0}
    signed: set[str] | None = None
    # A state that can go negative may take others with it, so repeat until no more do.
    while signed != (now := {s for s in found if found[s].zero is Zero.OPEN} - set(model.at_zero)):
        signed = now
        tried = places + [place | {s: -place[s]} for place in places for s in sorted(signed)]
        for state, rate, tree in zip(model.states, model.equations, trees, strict=True):
            if state not in signed:
                both = [model.evaluate([rate, tree], place | {state: _SIZES}) for place in tried]
                found[state] = _judge(np.concatenate(both, axis=-1), method.time.span)
    result = [found[state] for state in model.states]
    if any(model.evaluate(trees, place).any() for place in places):
        gentle = _is_gentle(model, values, trees, places, method.step or 0)
        return [
            Boundary(Zero.GENTLE) if slight and b.zero is Zero.PROPORTIONAL else b
            for b, slight in zip(result, gentle, strict=True)
        ]
    # With no noise at all the steps are Euler's, as in a simulation, wherever those stay positive.
    return [Boundary(Zero.REPELS) if b.zero is Zero.PROPORTIONAL else b for b in result]


def _is_gentle(
    model: Model, values: Mapping[str, float], noises: list[Node], places: list[Any], step: float
) -> np.ndarray:
    """For each state, whether a step from the start changes it little, by rate and by noise."""
    starts = {state: values[state] for state in model.states}
    rates, shocks = (
        np.abs([model.evaluate(trees, place | starts) for place in places]).max(axis=(0, 2))
        for trees in (model.equations, noises)
    )
    return np.maximum(rates * step, shocks * np.sqrt(step)) < _GENTLE * np.abs([*starts.values()])


@np.errstate(all="ignore")
def _judge(found: np.ndarray, span: float) -> Boundary:
    """From the rate and the noise, by size (small, smaller and zero) and by probe."""
    rate, diffusion = found[:, :, ~np.isnan(found[:, :2]).any(axis=(0, 1))]
    growth, variance = rate[:2] / _SIZES[:2], (diffusion[:2] / _SIZES[:2]) ** 2

    def bounded(pair: np.ndarray) -> bool:
        return bool(np.all((pair[1] <= _GROWTH * pair[0] + 1 / span) & (pair[1] < np.inf)))

    if not rate.size:
        return Boundary(Zero.OPEN)
    if bounded(abs(growth)) and bounded(variance):
        return Boundary(Zero.PROPORTIONAL)
    if bounded(np.maximum((1 - _BALANCE) * variance / 2 - growth, 0)):
        return Boundary(Zero.REPELS)
    if np.all((rate[2] >= 0) & (diffusion[2] == 0)):
        inflow = 2 * growth[1] / variance[1]
        return Boundary(Zero.FLOOR, 1 - inflow[inflow < 1].max(initial=0))
    return Boundary(Zero.OPEN)
