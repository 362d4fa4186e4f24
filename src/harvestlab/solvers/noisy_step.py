"""An Euler-Maruyama step that also keeps each replicate's yield and its chance of survival.

The step follows Kloeden and Platen, Numerical Solution of Stochastic Differential Equations (1992).
The chance of a dip between two steps is the Brownian bridge's, as in Gobet (2000), Weak
approximation of killed diffusion using Euler schemes.
"""

from collections.abc import Collection, Mapping
from typing import Any

from harvestlab.model.model import Model
from harvestlab.model.tracing import Value, function, lower, sqrt, where
from harvestlab.solvers.fixed_step import begin_step, end_step
from harvestlab.solvers.program import Program
from harvestlab.solvers.tolerances import NONZERO
from harvestlab.study.expressions import parse

_DEEPEST = 16.0  # in variances of a step: from further away a dip's chance is under 1e-13
_SQUARINGS = 6  # the fewest that keep the chance of a dip within 1e-4


def noisy_program(
    model: Model,
    varied: Collection[str],
    noise: Mapping[str, str],
    threshold: Collection[str],
    harvest: str | None,
) -> Program:
    """Adds the rows `key<i>`, `clear`, `caught` and `caught_squared`, and shared `level<i>`."""
    extra = [parse(text) for text in (*noise.values(), harvest or "0")]
    program = Program(model, varied, extra)
    t, old = program.t, program.states
    target, step = begin_step(program)
    drift = program.evaluate(model.equations, t, old)
    *diffusions, catch_rate = program.evaluate(extra, t, old)
    new, spread = old + step * drift, {}
    for i, diffusion in zip(map(model.states.index, noise), diffusions, strict=True):
        spread[i] = diffusion * sqrt(step)
        new[i] += spread[i] * _normal(program, program.row(f"key{i}"))
        program.tape.new_part()

    clear = was_clear = program.row("clear", 1)  # the chance of not having met the threshold
    for i in map(model.states.index, threshold):
        level = program.setting(f"level{i}")
        before, after = old[i] - level, new[i] - level
        stays = 1 - _chance_of_dip(before, after, spread[i]) if i in spread else 1
        clear = where((before <= 0) | (after <= 0), 0, clear * stays)
    program.tape.new_part()
    end_step(program, target, step, new)
    lasted = program.updates["t"] - t
    catch_rate = where(lasted > 0, catch_rate, 0)
    program.update(
        clear=where(clear >= 0, clear, was_clear),  # NaN decides nothing
        caught=program.row("caught") + lasted * catch_rate,
        caught_squared=program.row("caught_squared") + lasted * catch_rate * catch_rate,
    )
    return program


def _normal(program: Program, key: Value) -> Value:
    """`noise.normal`, in parts."""
    word = function("scramble")(key, program.t)
    program.tape.new_part()
    squared_radius = function("squared_radius")(word)
    program.tape.new_part()
    return sqrt(squared_radius) * function("direction")(word)


def _chance_of_dip(before: Value, after: Value, spread: Value) -> Any:
    """That a path between these heights above a level touched it: exp(-2 before after/variance)."""
    depth = lower(abs(before * after) / (spread * spread + NONZERO), _DEEPEST)
    # A short series for a root of it, then squared: within 1e-4, at a third of the cost of `exp`.
    root = 2 / 2**_SQUARINGS
    chance = 1 + depth * (depth * (root**2 / 2) - root)
    for _ in range(_SQUARINGS):
        chance = chance * chance
    return chance
