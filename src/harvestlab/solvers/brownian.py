"""The Brownian increments of a step, whole or in pieces that add up to the same path."""

from collections.abc import Iterable

from harvestlab.model.tracing import Value, function, sqrt, where
from harvestlab.solvers.fixed_step import begin_step
from harvestlab.solvers.program import Program


def whole_step(program: Program, noisy: Iterable[int]) -> tuple[Value, Value, dict[int, Value]]:
    """The next time, the step to it, and the increment of each of these states' noise."""
    target, step = begin_step(program)
    return target, step, {i: sqrt(step) * _normal(program, program.row(f"key{i}")) for i in noisy}


def piece_of_step(program: Program, noisy: Iterable[int]) -> tuple[Value, Value, dict[int, Value]]:
    """The same for one of the shared number of `pieces` into which each step is cut.

    The path between a step's ends is a Brownian bridge, filled in from left to right (Glasserman,
    Monte Carlo Methods in Financial Engineering, 2004).
    """
    end, rest, whole = whole_step(program, noisy)
    piece = program.row("piece")
    to_go = program.setting("pieces") - piece
    last = to_go <= 1
    target = where(last, end, program.t + rest / to_go)
    step, increments = target - program.t, {}
    for i, increment in whole.items():
        left = where(piece == 0, increment, program.row(f"left{i}"))
        wobble = _normal(program, program.row(f"key{i}") + 1)  # no other stream's key is over 1
        increments[i] = left * (1 / to_go) + sqrt(step * (1 - 1 / to_go)) * wobble
        program.update(**{f"left{i}": left - increments[i]})
    counts = {
        "taken": where(last, program.updates["taken"], program.row("taken")),
        "piece": where(last, 0, piece + 1),
    }
    program.update(**counts)
    program.clock = {"t": target, **counts} if program.clock else {}
    return target, step, increments


def _normal(program: Program, key: Value) -> Value:
    """`noise.normal`, in parts."""
    program.tape.new_part()
    word = function("scramble")(key, program.t)
    program.tape.new_part()
    squared_radius = function("squared_radius")(word)
    program.tape.new_part()
    return sqrt(squared_radius) * function("direction")(word)
