"""A step, of a flow or a map, that also keeps each replicate's yield and chance of survival.

A flow's is the Euler-Maruyama step of Kloeden and Platen, Numerical Solution of Stochastic
Differential Equations (1992), in a form that suits what zero is to each state. The chance of a dip
between two steps is the Brownian bridge's, as in Gobet (2000), Weak approximation of killed
diffusion using Euler schemes.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from harvestlab.model.model import Model
from harvestlab.model.tracing import Value, function, higher, lower, maximum, sqrt, vector, where
from harvestlab.solvers.batch import Batch
from harvestlab.solvers.boundary import Zero
from harvestlab.solvers.brownian import piece_of_step, whole_step
from harvestlab.solvers.fixed_step import add_map_step, end_step
from harvestlab.solvers.program import Program
from harvestlab.solvers.tolerances import HUGE, NONZERO, TINY
from harvestlab.study.expressions import Node, parse

_DEEPEST = 16.0  # in variances of a step: from further away a dip's chance is under 1e-13
_SQUARINGS = 6  # the fewest that keep the chance of a dip within 1e-4
_LOG_TINY = math.log(TINY)  # a state is kept there while its logarithm goes on down
_REPLENISHED = 1e20 * TINY  # no event multiplies a state by this much: it has added to it
_LOG_ZERO = -1e100  # only a loss that does not vanish with the state takes a logarithm there
_LEAP = 20.0  # in a logarithm: growth by 5e8 in a single step is the start of an overflow
_STEEPEST = 0.5  # the share of a positive state that Euler's straight line may take in a step
_NUDGE = 1e-6  # of a step's noise, for the difference that gives its effect on a term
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
    """Adds the rows `key<i>`, `clear`, `caught`, `caught_squared` and, for terms, `undefined`.

    In pieces it also adds `spared`, the time to be expected before the threshold is met.
    """
    extra = [parse(text) for text in (harvest or "0", *noise.values())]
    program = Program(model, varied, [*extra, *map(parse, threshold)])
    t, old = program.t, program.states
    noisy = [model.states.index(state) for state in noise]
    target, step, increments = (piece_of_step if in_pieces else whole_step)(program, noisy)
    program.tape.new_part()
    catch_rate, *rest = program.evaluate([*extra, *model.equations], t, old)
    diffusions, rates = dict(zip(noisy, rest, strict=False)), rest[len(noisy) :]
    new = old.copy()
    clear = was_clear = program.row("clear", 1)  # the chance of not having met the threshold
    for i, (state, zero) in enumerate(zip(model.states, zeros, strict=True)):
        own = (diffusions[i], increments[i]) if i in noisy else None
        level = threshold.get(state, 0.0)
        if zero is Zero.PROPORTIONAL:
            move = _in_logarithm(program, i, step, rates[i], own, level)
        elif zero is Zero.GENTLE:
            move = _eased(old[i], _plain(old[i], step, rates[i], own, level, False), level)
        elif zero is Zero.REPELS:
            move = _kept_positive(old[i], step, rates[i], own, level)
        else:
            move = _plain(old[i], step, rates[i], own, level, zero is Zero.FLOOR)
        new[i] = move.new
        program.tape.new_part()
        if state in threshold:
            stays = clear if move.variance is None else clear * (1 - _chance_of_dip(move))
            clear = where(move.after <= 0, 0, stays)
    program.tape.new_part()
    end_step(program, target, step, new)
    for term in (name for name in threshold if name in model.terms):
        move = _of_term(program, parse(term), threshold[term], step, diffusions)
        stays = clear if move.variance is None else clear * (1 - _chance_of_dip(move))
        clear = where((move.before <= 0) | (move.after <= 0), 0, stays)
        _note_if_undefined(program, move.before)
    lasted = _keep_accounts(program, catch_rate, clear)
    if in_pieces:
        program.update(spared=program.row("spared") + lasted * was_clear)
    return program


def map_program(
    model: Model,
    varied: Collection[str],
    changing: Collection[str],
    threshold: Mapping[str, float],
    harvest: str | None,
) -> Program:
    """The same rows for a map, whose parameters that are `changing` may differ at each step."""
    catch = parse(harvest or "0")
    program = Program(model, varied, [catch, *map(parse, threshold)])
    add_map_step(program)
    for old in program.states:  # underflow is no death
        new = program.updates[old.name]
        program.update(**{old.name: where((old <= TINY) & (new >= 0) & (new < old), old, new)})
    clear = program.row("clear", 1)
    for name, level in threshold.items():
        if name in model.terms:
            (before,) = program.evaluate([parse(name)], program.t, program.states)
            clear = where(before <= level, 0, clear)
            _note_if_undefined(program, before)
        # The next states with this step's shock or quota would give a value that never occurs.
        if model.reach([parse(name)]).isdisjoint([*changing, *model.forcings]):
            clear = where(_after_step(program, parse(name)) <= level, 0, clear)
    _keep_accounts(program, program.evaluate([catch], program.t, program.states)[0], clear)
    return program


def _keep_accounts(program: Program, catch_rate: Any, clear: Any) -> Value:
    """Returns how long the step lasted."""
    lasted, was_clear = program.updates["t"] - program.t, program.row("clear")
    catch_rate = where(lasted > 0, catch_rate, 0)
    program.update(
        clear=where(clear >= 0, clear, was_clear),  # NaN decides nothing
        caught=program.row("caught") + lasted * catch_rate,
        caught_squared=program.row("caught_squared") + lasted * catch_rate * catch_rate,
    )
    return lasted


def _after_step(program: Program, tree: Node) -> Any:
    new = vector(program.updates[state.name] for state in program.states)
    return program.evaluate([tree], program.updates["t"], new)[0]


def _note_if_undefined(program: Program, value: Any) -> None:
    """A term that is not a number may hide a fall, unless one has come already."""
    so_far = program.updates.get("undefined", program.row("undefined"))
    program.update(undefined=where(value == value, so_far, so_far + program.row("clear")))


def _of_term(
    program: Program, term: Node, level: float, step: Value, diffusions: Mapping[int, Any]
) -> Move:
    """By Itô's formula each state's noise enters a term through the term's slope in that state."""
    (before,) = program.evaluate([term], program.t, program.states)
    used, variances = program.model.reach([term]), []
    for i, diffusion in diffusions.items():
        if program.model.states[i] in used:
            nudged = program.states.copy()
            nudged[i] = nudged[i] + _NUDGE * sqrt(step) * abs(diffusion)
            effect = (program.evaluate([term], program.t, nudged)[0] - before) / _NUDGE
            variances.append(effect * effect)
    after = _after_step(program, term)
    return Move(after, before - level, after - level, sum(variances) if variances else None)


def take_logarithms(batch: Batch, runs: np.ndarray) -> None:
    """To be called whenever states have been set from outside the steps."""
    for i, state in enumerate(batch.states[:, runs]):
        if f"log{i}" in batch.program.rows:
            kept = batch[f"log{i}"]
            # What had underflowed stays as far down, unless the stock was replenished.
            below = np.where(abs(state) < _REPLENISHED, np.fmin(kept[runs] - _LOG_TINY, 0), 0)
            kept[runs] = np.log(abs(state)) + below
            batch[f"sign{i}"][runs] = np.sign(state)


Noise = tuple[Any, Value] | None  # a state's noise and its Brownian increment


def _plain(old: Value, step: Value, rate: Any, noise: Noise, level: float, floor: bool) -> Move:
    free, variance = old + step * rate, None
    if noise:
        diffusion, increment = noise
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
    program: Program, i: int, step: Value, rate: Any, noise: Noise, level: float
) -> Move:
    """Exact for geometric Brownian motion."""
    before, sign = program.row(f"log{i}"), program.row(f"sign{i}")
    inverse = 1 / (program.states[i] + NONZERO)
    growth = step * (rate * inverse)
    after, variance = before + where(growth > _LEAP, HUGE, growth), None
    if noise:
        relative = noise[0] * inverse
        variance = relative * relative * step
        after += relative * noise[1] - 0.5 * variance
    program.update(**{f"log{i}": after})
    program.tape.new_part()
    new = sign * exp(maximum(after, _LOG_TINY))
    if level > 0:
        return Move(new, before - math.log(level), after - math.log(level), variance)
    return Move(new, None, where(after < _LOG_ZERO, 0, new) - level, None)


def _kept_positive(old: Value, step: Value, rate: Any, noise: Noise, level: float) -> Move:
    """Lognormal, with the mean and variance of Euler's step, and a steep fall made exponential.

    The matching of moments is from Andersen and Brotherton-Ratcliffe (2005), Extended Libor market
    models with stochastic volatility.
    """
    change, variance = step * rate, None
    steep = (old > 0) & (change < -_STEEPEST * old)
    new = where(steep, old * exp(change / (old + NONZERO)), old + change)
    if noise:
        diffusion, increment = noise
        relative = diffusion / (where(steep, old, new) + NONZERO)
        variance = log(1 + lower(relative * relative * step, HUGE))
        new = new * exp(sqrt(variance / (step + NONZERO)) * increment - 0.5 * variance)
    new = where(old > 0, maximum(new, TINY), new)  # underflow is no death
    if noise and level > 0:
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
