"""The times after which a model's forcing may repeat, read from how it is written.

These are only proposals. An orbit is tested for whether it does repeat, and for how soon.
"""

import math
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from harvestlab.model.model import Model
from harvestlab.solvers.method import Span
from harvestlab.study.expressions import ROUNDINGS, parse, walk

_TURNS = {"sin": 2 * math.pi, "cos": 2 * math.pi} | dict.fromkeys(ROUNDINGS, 1.0)
_LARGEST_DENOMINATOR = 10**4  # of a ratio of periods; with more, any ratio would pass as a fraction
_SAME_PERIOD = 1e-10  # relative; allows for the rounding of a phase that is far from zero


def proposed_periods(
    model: Model, parameters: Mapping[str, float], time: Span, given: float | None
) -> list[float]:
    """The common period of the seasons, events, waves and `given`, if it fits in `time`.

    Failing that, a multiple of each that covers the others, since those may have no effect.
    """
    periods = list(
        dict.fromkeys([*written_periods(model, parameters, time), *([given] if given else [])])
    )
    if not periods:
        return []
    longest = max(periods)
    ratios = [Fraction(x / longest).limit_denominator(_LARGEST_DENOMINATOR) for x in periods]
    turns = math.lcm(*(ratio.numerator or 1 for ratio in ratios))
    fits = time.span * (1 + _SAME_PERIOD)
    if turns <= fits / longest:
        counts = turns * longest / np.array(periods)
        if np.allclose(counts, counts.round(), rtol=_SAME_PERIOD, atol=0):
            return [turns * longest]
    covering = (x * math.ceil(longest / x * (1 - _SAME_PERIOD)) for x in periods)
    return [x for x in dict.fromkeys(covering) if x <= fits]


def written_periods(model: Model, parameters: Mapping[str, float], time: Span) -> list[float]:
    periods = [event.every for event in model.events if event.every]
    settings = [x.changes for x in model.events] + [x.changes for x in model.triggers]
    changes = [parse(x) for setting in settings for x in setting.values()]
    trees = [*model.equations, *changes, *(trigger.test for trigger in model.triggers)]
    used = model.reach(trees)
    periods += [x.every for name, x in model.forcings.items() if name in used and x.every]
    # The last half of the run, so that a phase which was once held back still counts as even.
    times = time.end - time.span * np.array([0.5, 1 / math.pi, 0])
    for node in (x for tree in [*trees, *model.terms_for(trees).values()] for x in walk(tree)):
        inputs = model.reach([node])
        if node.op in (*_TURNS, "mod") and "t" in inputs and inputs.isdisjoint(model.states):
            phase, *modulus = model.evaluate(node.args, {**parameters, "t": times})
            early, whole = (phase[1:] - phase[0]) / (times[1:] - times[0])
            if whole and math.isclose(early, whole):
                periods.append(abs((modulus[0][0] if modulus else _TURNS[node.op]) / whole))
    return [float(x) for x in periods if 0 < x < math.inf]
