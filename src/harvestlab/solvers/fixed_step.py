"""A step of any explicit tableau along an even grid."""

from harvestlab.solvers.program import ARRIVED, AT_ZERO, DIVERGED, RUNNING, Program, all_of
from harvestlab.solvers.tableaux import Tableau


def add_fixed_step(program: Program, tableau: Tableau) -> None:
    target, step = begin_step(program)
    held = program.marked("hold")
    slopes: list[list[str]] = []
    for row, node in zip(tableau.rows, tableau.nodes, strict=True):
        stage = program.advanced(step, row, slopes)
        if slopes:
            for index in held:
                stage[index] = program.let(f"maximum({stage[index]}, 0.0)")
        time = f"t + {node!r} * {step}" if node else "t"
        slopes.append(program.evaluate(program.model.equations, time, stage))
        program.pause()
    end_step(program, target, step, program.advanced(step, tableau.weights, slopes))


def begin_step(program: Program) -> tuple[str, str]:
    """The next grid time, or the end of the stretch if that is sooner, and the step to it."""
    program.rows.append("taken")
    program.shared += ["start", "numerator", "denominator", "slack"]
    following = program.let("start + (taken + 1.0) * numerator / denominator")
    target = program.let(f"where({following} > closes - slack, closes, {following})")
    program.update("taken", f"where({following} <= closes + slack, taken + 1.0, taken)")
    program.clock = {"t": target, "taken": program.updates["taken"]}
    return target, program.let(f"{target} - t")


def end_step(program: Program, target: str, step: str, new: list[str]) -> None:
    """Apply `at_zero`, and keep the last finite state of a run that blows up."""
    let, old = program.let, program.states
    for index in program.marked("hold"):
        new[index] = let(f"maximum({new[index]}, 0.0)")
    finite = let(all_of(f"abs({value}) < 1e300" for value in new))
    status = f"where({target} == closes, {ARRIVED}, {RUNNING})"
    if stops := program.marked("stop"):
        share = "2.0"  # of the step, taken before the first state reaches zero
        for index in stops:
            before, after = old[index], new[index]
            # Underflow is not extinction.
            landed = f"({after} == 0.0) & (({before} > 1e-280) | ({before} == 0.0))"
            own = let(
                f"where({before} < 0.0, 0.0, where(({after} < 0.0) | ({landed}), "
                f"{before} / (abs({before} - {after}) + 1e-300), 2.0))"
            )
            status = let(f"where({own} < {share}, {AT_ZERO + index}, {status})")
            share = let(f"minimum({own}, {share})")
        cut = let(f"{share} < 1.0")
        target = let(f"where({cut}, t + {share} * {step}, {target})")
        new = [
            let(f"where({cut}, {before} + {share} * ({after} - {before}), {after})")
            for before, after in zip(old, new, strict=True)
        ]
    program.update("status", f"where({finite}, {status}, {DIVERGED})")
    for row, value in zip(["t", *old], [target, *new], strict=True):
        program.update(row, f"where({finite}, {value}, {row})")
