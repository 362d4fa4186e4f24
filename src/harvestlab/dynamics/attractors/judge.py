"""Deciding which attractor each run has settled on.

The first run that no known attractor holds prompts searches near its end, and whatever is found is
tried on all the later runs. `ends` has a row per state and a column per run.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from harvestlab.dynamics.attractors.cycles import Cycle
from harvestlab.dynamics.attractors.flows import Flow
from harvestlab.dynamics.attractors.kinds import NEAR, Attractor, Continuum, Point
from harvestlab.dynamics.attractors.maps import Chaos, repeating_near
from harvestlab.dynamics.attractors.orbits import LOOK_BACK, orbit_near
from harvestlab.dynamics.attractors.periods import proposed_periods
from harvestlab.solvers.method import Span

_MOST_ATTRACTORS = 400  # bounds the work where each run has an orbit of its own, as round a centre
# Fruitless searches of one kind before it is given up: on the rates, over a period, and longer.
_CHEAP, _DEAR, _DEAREST = 400, 100, 40
_MOST_SEASONS = 100  # that may be needed to make a whole number of a map's steps
_SUBHARMONICS = (2, 3, 4)  # periods of the forcing that a response is also tried for


@dataclass
class _Search:
    near: Callable[[np.ndarray], Attractor | None]
    patience: int


class Judge:
    """Learns the attractors from the runs in order, so its verdicts do not depend on blocks.

    A verdict is an index in `known`, or -1. `period` is one of the forcing's, if the user gave it.
    """

    def __init__(self, flow: Flow, period: float | None = None) -> None:
        self.known: list[Attractor] = []
        self.gave_up = False
        self._searches = _searches(flow, period, self.known)
        self._fruitless: list[np.ndarray] = []

    def verdicts(self, ends: np.ndarray) -> np.ndarray:
        found = np.full(ends.shape[1], -1)
        open_ = np.ones(len(found), dtype=bool)  # still worth a search of its own

        def assign(index: int, first: int) -> None:
            attractor, runs = self.known[index], first + np.flatnonzero(found[first:] < 0)
            if not runs.size:
                return
            held = runs[attractor.holds(ends.take(runs, axis=1))]
            twins = (i for i, x in enumerate(self.known) if attractor.at_same_place(x))
            found[held], open_[held] = next(twins, index), False
            if open_.any():
                open_[open_] = ~attractor.draws(ends[:, open_])

        def pass_over(end: np.ndarray) -> None:
            """Runs that end together, as under a trend, would fail the same searches."""
            open_[open_] = (np.abs(ends.T[open_] - end) > NEAR**2 * np.abs(end)).any(axis=1)

        for index in range(len(self.known)):
            assign(index, 0)
        for end in self._fruitless:
            pass_over(end)
        while open_.any():
            run = int(open_.argmax())
            searches = [search for search in self._searches if search.patience]
            if not searches or len(self.known) >= _MOST_ATTRACTORS:
                self.gave_up = True
                break
            for search in searches:
                new = search.near(ends[:, run])
                if new and not any(new.same_as(old) for old in self.known):
                    self.known.append(new)
                    assign(len(self.known) - 1, run)
                else:
                    search.patience -= 1
                if not open_[run]:
                    break
            else:
                self.gave_up |= len(searches) < len(self._searches)
                self._fruitless.append(ends[:, run].copy())
                pass_over(ends[:, run])
        return found


def _map_searches(flow: Flow, period: float | None, known: Sequence[Attractor]) -> list[_Search]:
    """As `_searches`, for a model that takes whole steps."""
    model, time = flow.model, flow.method.time
    periods = [] if model.autonomous else proposed_periods(model, flow.parameters, time, period)
    # The fewest whole steps that make whole seasons.
    whole = [Fraction(x).limit_denominator(_MOST_SEASONS).numerator for x in periods]
    season = 1 if model.autonomous else next((x for x in whole if 0 < x <= time.span), 0)
    length = season or max(round(LOOK_BACK * time.span), 1)
    still = partial(Continuum.near, flow.over(Span(time.end - length, time.end)))
    searches = [_Search(still, _CHEAP)]
    if season:
        searches += [
            _Search(partial(repeating_near, flow, season), _CHEAP),
            _Search(partial(Chaos.near, flow, season), _DEAREST),
        ]
    if not model.autonomous:  # the forcing may fade, or have no effect
        searches.append(_Search(partial(orbit_near, flow, length, False, known), _DEAR))
    return searches


def _searches(flow: Flow, period: float | None, known: Sequence[Attractor]) -> list[_Search]:
    """The searches that suit a model, in the order in which to try them."""
    model, time = flow.model, flow.method.time
    if model.discrete:
        return _map_searches(flow, period, known)
    cycle = _Search(partial(Cycle.near, flow), _DEAREST)

    def orbit(length: float, periodic: bool, patience: int) -> _Search:
        return _Search(partial(orbit_near, flow, length, periodic, known), patience)

    def continuum(length: float) -> _Search:
        last = flow.over(Span(time.end - length, time.end))
        return _Search(partial(Continuum.near, last), _DEAREST)

    if not model.autonomous:
        periods = proposed_periods(model, flow.parameters, time, period)
        lately = LOOK_BACK * time.span
        first = [orbit(x, True, _DEAR) for x in periods] or [orbit(lately, False, _DEAR)]
        # One state that never jumps cannot overtake itself, so it has no longer response.
        longer = len(model.states) > 1 or model.events or model.triggers or flow.method.tableau
        multiples = [n * x for n in _SUBHARMONICS for x in periods if longer and n * x <= time.span]
        later = [orbit(length, True, _DEAREST) for length in multiples]
        return [*first, continuum(max(periods, default=lately)), *later, cycle]
    # The rates do not show what a trigger will do, nor that a run rests on a switch or a corner.
    rest = orbit(time.span, False, _DEAREST)
    if model.triggers:
        return [cycle, rest, continuum(time.span)]
    plain = [_Search(partial(kind.near, flow), _CHEAP) for kind in (Continuum, Point)]
    return [*plain, cycle, *([rest] if model.switches_on_state(("abs", "min", "max")) else [])]
