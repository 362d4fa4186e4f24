"""An Euler-Maruyama step that also keeps each replicate's yield and its chance of survival."""

from collections.abc import Collection, Mapping

from harvestlab.model.model import Model
from harvestlab.solvers.fixed_step import begin_step, end_step
from harvestlab.solvers.program import Program
from harvestlab.study.expressions import parse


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
    let, old = program.let, program.states
    target, step = begin_step(program)
    *values, rate = program.evaluate([*model.equations, *extra], "t", old)
    new = program.advanced(step, [1], [values])
    spread = {}
    for state, diffusion in zip(noise, values[len(old) :], strict=True):
        index = model.states.index(state)
        program.rows.append(f"key{index}")
        spread[index] = let(f"{diffusion} * sqrt({step})")
        word = let(f"scramble(key{index}, t)")
        program.pause()
        size = let(f"squared_radius({word})")
        program.pause()
        draw = f"sqrt({size}) * direction({word})"
        new[index] = let(f"{new[index]} + {spread[index]} * ({draw})")
        program.pause()

    clear = "clear"
    for index in map(model.states.index, threshold):
        program.shared.append(f"level{index}")
        before, after = (let(f"{y[index]} - level{index}") for y in (old, new))
        stays = "1.0"
        if index in spread:
            # A path can dip below the level and return within a step: the Brownian bridge's odds.
            variance = f"{spread[index]} * {spread[index]} + 1e-300"
            depth = f"lower(abs({before} * {after}) / ({variance}), 16.0)"
            stays = f"1.0 - {_decay(program, depth)}"
        reached = f"({before} <= 0.0) | ({after} <= 0.0)"
        clear = let(f"where({reached}, 0.0, {clear} * ({stays}))")
    program.pause()
    end_step(program, target, step, new)
    lasted = let(f"{program.updates['t']} - t")
    rate = let(f"where({lasted} > 0.0, {rate}, 0.0)")
    program.rows += ["clear", "caught", "caught_squared"]
    program.update("clear", f"where({clear} >= 0.0, {clear}, clear)")  # NaN decides nothing
    program.update("caught", f"caught + {lasted} * {rate}")
    program.update("caught_squared", f"caught_squared + {lasted} * {rate} * {rate}")
    return program


def _decay(program: Program, x: str) -> str:
    """exp(-2x) to within 1e-4, by squaring, at a third of the cost of the real thing."""
    x = program.let(x)
    value = program.let(f"1.0 + {x} * ({x} * {1 / 2048} - {1 / 32})")
    for _ in range(6):
        value = program.let(f"{value} * {value}")
    return value
