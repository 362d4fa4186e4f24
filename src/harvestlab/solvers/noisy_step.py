"""An Euler-Maruyama step that also keeps each replicate's yield and its chance of survival.

The step follows Kloeden and Platen, Numerical Solution of Stochastic Differential Equations (1992),
in a form that suits what zero is to each state. The chance of a dip between two steps is the
Brownian bridge's, as in Gobet (2000), Weak approximation of killed diffusion using Euler schemes.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from harvestlab.model.model import Model
from harvestlab.model.tracing import Value, function, higher, lower, maximum, sqrt, where
from harvestlab.solvers.batch import Batch
from harvestlab.solvers.boundary import Zero
from harvestlab.solvers.brownian import piece_of_step, whole_step
from harvestlab.solvers.fixed_step import end_step
from harvestlab.solvers.program import Program
from harvestlab.solvers.tolerances import HUGE, NONZERO, TINY
from harvestlab.study.expressions import parse

_DEEPEST = 16.0  # in variances of a step: from further away a dip's chance is under 1e-13
_SQUARINGS = 6  # the fewest that keep the chance of a dip within 1e-4
_LOG_TINY = math.log(TINY)  # a state is kept there while its logarithm goes on down
_REPLENISHED = 1e20 * TINY  # no event multiplies a state by this much: it has added to it
_LOG_ZERO = -1e100  # only a loss that does not vanish with the state takes a logarithm there
_LEAP = 20.0  # in a logarithm: growth by 5e8 in a single step is the start of an overflow
_STEEPEST = 0.5  # the share of a positive state that Euler's straight line may take in a step
exp, log = function("exp"), function("log")


class Move(NamedTuple):
    """A state's new value, and its step on the scale where the noise is about constant."""

    new: Any
    before: Any  # heights above the threshold
    after: Any
    variance: Any  # or None, if no dip can come between the two


def noisy_program(
    model: Model,
    varied: Collection[str],
    noise: Mapping[str, str],
    threshold: Mapping[str, float],
    harvest: str | None,
    zeros: Sequence[Zero],
    in_pieces: bool = False,
) -> Program:
    """Adds the rows `key<i>`, `clear`, `caught` and `caught_squared`.

    In pieces it also adds `spared`, the time to be expected before the threshold is met.
    """
    extra = [parse(text) for text in (harvest or "0", *noise.values())]
    program = Program(model, varied, extra)
    t, old = program.t, program.states
    noisy = [model.states.index(state) for state in noise]
    target, step, increments = (piece_of_step if in_pieces else whole_step)(program, noisy)
    program.tape.new_part()
    catch_rate, *rest = program.evaluate([*extra, *model.equations], t, old)
    diffusions, rates = dict(zip(noisy, rest, strict=False)), rest[len(noisy) :]
    new = old.copy()
    clear = was_clear = program.row("clear", 1)  # the chance of not having met the threshold
    for i, (state, zero) in enumerate(zip(model.states, zeros, strict=True)):
        shock = (diffusions[i], increments[i]) if i in noisy else None
        level = threshold.get(state, 0.0)
        if zero is Zero.PROPORTIONAL:
            move = _in_logarithm(program, i, step, rates[i], shock, level)
        elif zero is Zero.GENTLE:
            move = _eased(old[i], _plain(old[i], step, rates[i], shock, level, False), level)
        elif zero is Zero.REPELS:
            move = _kept_positive(old[i], step, rates[i], shock, level)
        else:
            move = _plain(old[i], step, rates[i], shock, level, zero is Zero.FLOOR)
        new[i] = move.new
        program.tape.new_part()
        if state in threshold:
            stays = clear if move.variance is None else clear * (1 - _chance_of_dip(move))
            clear = where(move.after <= 0, 0, stays)
    program.tape.new_part()
    end_step(program, target, step, new)
    lasted = program.updates["t"] - t
    catch_rate = where(lasted > 0, catch_rate, 0)
    program.update(
        clear=where(clear >= 0, clear, was_clear),  # NaN decides nothing
        caught=program.row("caught") + lasted * catch_rate,
        caught_squared=program.row("caught_squared") + lasted * catch_rate * catch_rate,
    )
    if in_pieces:
        program.update(spared=program.row("spared") + lasted * was_clear)
    return program


def take_logarithms(batch: Batch, runs: np.ndarray) -> None:
    """To be called whenever states have been set from outside the steps."""
    for i, state in enumerate(batch.states[:, runs]):
        if f"log{i}" in batch.program.rows:
            kept = batch[f"log{i}"]
            # What had underflowed stays as far down, unless the stock was replenished.
            below = np.where(abs(state) < _REPLENISHED, np.fmin(kept[runs] - _LOG_TINY, 0), 0)
            kept[runs] = np.log(abs(state)) + below
            batch[f"sign{i}"][runs] = np.sign(state)


Shock = tuple[Any, Value] | None  # a state's noise and its Brownian increment


def _plain(old: Value, step: Value, rate: Any, shock: Shock, level: float, floor: bool) -> Move:
    free, variance = old + step * rate, None
    if shock:
        diffusion, increment = shock
        free, variance = free + diffusion * increment, diffusion * diffusion * step
    new = where(old >= 0, maximum(free, 0), free) if floor else free
    return Move(new, old - level, new - level, None if floor and level < 0 else variance)


def _eased(old: Value, euler: Move, level: float) -> Move:
    """Euler's step, whose line bends into a hyperbola where it would fall too steeply."""
    fall = old - euler.new
    bent = (1 - _STEEPEST) * old * (_STEEPEST * old / (fall + NONZERO))
    new = where(fall > _STEEPEST * old, bent, euler.new)
    new = where(old > 0, maximum(new, TINY), new)  # underflow is no death
    return Move(new, euler.before, new - level, euler.variance if level > 0 else None)


def _in_logarithm(
    program: Program, i: int, step: Value, rate: Any, shock: Shock, level: float
) -> Move:
    """Exact for geometric Brownian motion."""
    before, sign = program.row(f"log{i}"), program.row(f"sign{i}")
    inverse = 1 / (program.states[i] + NONZERO)
    growth = step * (rate * inverse)
    after, variance = before + where(growth > _LEAP, HUGE, growth), None
    if shock:
        relative = shock[0] * inverse
        variance = relative * relative * step
        after += relative * shock[1] - 0.5 * variance
    program.update(**{f"log{i}": after})
    program.tape.new_part()
    new = sign * exp(maximum(after, _LOG_TINY))
    if level > 0:
        return Move(new, before - math.log(level), after - math.log(level), variance)
    return Move(new, None, where(after < _LOG_ZERO, 0, new) - level, None)


def _kept_positive(old: Value, step: Value, rate: Any, shock: Shock, level: float) -> Move:
    """Lognormal, with the mean and variance of Euler's step, and a steep fall made exponential.

    The matching of moments is from Andersen and Brotherton-Ratcliffe (2005), Extended Libor market
    models with stochastic volatility.
    """
    change, variance = step * rate, None
    steep = (old > 0) & (change < -_STEEPEST * old)
    new = where(steep, old * exp(change / (old + NONZERO)), old + change)
    if shock:
        diffusion, increment = shock
        relative = diffusion / (where(steep, old, new) + NONZERO)
        variance = log(1 + lower(relative * relative * step, HUGE))
        new = new * exp(sqrt(variance / (step + NONZERO)) * increment - 0.5 * variance)
    new = where(old > 0, maximum(new, TINY), new)  # underflow is no death
    if shock and level > 0:
        before, after = (log(higher(size, NONZERO)) - math.log(level) for size in (old, new))
        return Move(new, before, where(new == new, after, new), variance)
    return Move(new, None, new - level, None)


def _chance_of_dip(move: Move) -> Any:
    """That a path between these heights above a level touched it: exp(-2 before after/variance)."""
    depth = lower(abs(move.before * move.after) / (move.variance + NONZERO), _DEEPEST)
    # A short series for a root of it, then squared: within 1e-4, at a third of the cost of `exp`.
    root = 2 / 2**_SQUARINGS
    chance = 1 + depth * (depth * (root**2 / 2) - root)
    for _ in range(_SQUARINGS):
        chance = chance * chance
    return chance
