"""One attempt at a step of an embedded pair, with error control.

The error is judged relative to each state, with no absolute tolerance unless one is given. A stock
that falls to 1e-24 and recovers is then timed correctly, and units do not matter.
"""

import math
from functools import reduce

from harvestlab.solvers.program import (
    ARRIVED,
    AT_ZERO,
    DIVERGED,
    RUNNING,
    TOO_SLOW,
    Program,
    all_of,
)
from harvestlab.solvers.tableaux import Pair

TINY = 1e-280
_SHORT = 1 - 1e-5  # steps aim just short of zero, and close in on it from above


def add_adaptive_step(program: Program, pair: Pair) -> None:
    let, model, old = program.let, program.model, program.states
    program.rows += ["h", "tries"]
    program.shared += ["start", "end", "earliest", "latest", "rtol", "shortest"]
    program.shared += [f"atol{index}" for index in range(len(old))]
    roots = round(-math.log2(pair.exponent))
    held, stops = program.marked("hold"), program.marked("stop")

    def slope(offset: str, states: list[str]) -> list[str]:
        # Times stay strictly inside the stretch, so a switch at either end is seen from within.
        time = f"lower(higher(t{offset}, earliest), latest)"
        rates = program.evaluate(model.equations, time, states)
        for i in held:
            rates[i] = let(f"where({old[i]} <= 0.0, maximum({rates[i]}, 0.0), {rates[i]})")
        return rates

    slopes = [slope("", old)]
    resolution = let("4e-15 * abs(t) + 1e-40 * (end - start)")
    step = let("lower(h, closes - t)")
    at_zero = str(RUNNING)
    for i in held + stops:
        life = let(f"abs({old[i]}) / higher(-{slopes[0][i]}, 1e-300)")
        falling = let(f"({slopes[0][i]} < 0.0) & ({old[i]} > 0.0)")
        there = f"{falling} & ({life} <= 0.01 * rtol * (t - start) + 4.0 * {resolution})"
        if i in stops:
            there = f"({there}) | ({old[i]} < 0.0) | (({old[i]} == 0.0) & ({slopes[0][i]} <= 0.0))"
        at_zero = let(f"where({there}, {AT_ZERO + i}, {at_zero})")
        # Newton's step to zero, which cannot jump a brief dip below it.
        aim = f"lower({_SHORT} * {life}, {step})"
        step = let(f"where({falling} & ({old[i]} > {TINY}), {aim}, {step})")
    for row, node in zip(pair.tableau.rows[1:], pair.tableau.nodes[1:], strict=True):
        program.pause()
        slopes.append(slope(f" + {node!r} * {step}", program.advanced(step, row, slopes)))
    program.pause()
    new = program.advanced(step, pair.tableau.weights, slopes)

    size = let(" + ".join(f"abs({state})" for state in old))
    size = let(f"where({size} > 0.0, {size}, 1.0)")
    scales = [
        let(
            f"{step} / (atol{i} + rtol * where({old[i]} == 0.0, abs({new[i]}) + 1e-9 * {size}, "
            f"higher(abs({new[i]}), abs({old[i]})) + {TINY}))"
        )
        for i in range(len(old))
    ]

    def estimate(weights: list[float]) -> str:
        parts = [f"abs({program.weighted(weights, slopes, i)}) * {x}" for i, x in enumerate(scales)]
        return reduce(lambda a, b: let(f"maximum({a}, {b})"), map(let, parts))

    error = estimate(pair.error)
    if pair.rough_error:
        rough = estimate(pair.rough_error)
        error = let(f"{error} * ({error} / (higher(0.1 * {rough}, {error}) + 1e-300))")
    program.pause()
    factor = let(f"0.88 / {'sqrt(' * roots}{error} + 1e-10{')' * roots}")
    factor = let(f"lower(higher({factor}, 0.2), 5.0)")
    program.pause()
    cornered = let(f"h <= {resolution}")
    slight = all_of(f"abs({b} - {a}) <= 1e-6 * {size}" for a, b in zip(old, new, strict=True))
    tests = [f"({error} <= 1.0) | (h <= shortest) | ({cornered} & {slight})"]
    tests += [f"abs({value}) < 1e300" for value in new]
    for i in range(len(old)):
        if i in held + stops or model.keeps_sign(i):
            crossed = let(f"({old[i]} > {TINY}) & ({new[i]} <= 0.0)")
            secant = f"{_SHORT} * {old[i]} / (abs({old[i]} - {new[i]}) + 1e-300)"
            factor = let(f"where({crossed}, lower(higher({secant}, 0.2), {factor}), {factor})")
            tests.append(f"{crossed} ^ True")
            floor = f"where({old[i]} <= {TINY}, {old[i]}, 0.0)"
            new[i] = let(f"where({old[i]} >= 0.0, higher({new[i]}, {floor}), {new[i]})")
    good = let(all_of([*tests, f"{at_zero} == {RUNNING}"]))

    landed = let(f"{good} & ({step} >= closes - t)")
    proposal = let(f"{step} * {factor}")
    floor = f"where({good}, higher(shortest, {resolution}), 0.0)"
    program.update("h", f"higher({proposal}, where({landed}, h, {floor}))")
    program.update("tries", "tries + 1.0")
    program.update("t", f"where({landed}, closes, where({good}, t + {step}, t))")
    for state, value in zip(old, new, strict=True):
        program.update(state, f"where({good}, {value}, {state})")
    too_slow = all_of(
        [
            "tries > 2000.0",
            "tries * (end - start) > where(shortest > 0.0, 1e7, 3e4) * (t - start)",
            "end - t > 1e4 * h",
        ]
    )
    status = f"where({too_slow}, {TOO_SLOW}, {RUNNING})"
    status = f"where({cornered} & ({good} ^ True), {DIVERGED}, {status})"
    status = f"where({landed}, {ARRIVED}, {status})"
    program.update("status", f"where({at_zero} == {RUNNING}, {status}, {at_zero})")
