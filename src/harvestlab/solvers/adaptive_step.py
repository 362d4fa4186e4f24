"""One attempt at a step of an embedded Runge-Kutta pair.

The stages are in `stages`, the step-size rule in `error_control`, the watch for narrow features in
`coarseness`, and the handling of zero in `zero`. The row `h` holds each run's proposed step.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from harvestlab.model.model import Model
from harvestlab.model.tracing import Value, all_of, higher, lower, where
from harvestlab.solvers.coarseness import SAMPLED, bend_coarseness, coarse_factor
from harvestlab.solvers.error_control import overall_size, step_error, step_factor, tolerance
from harvestlab.solvers.program import (
    ARRIVED,
    DIVERGED,
    PASSED,
    RUNNING,
    SWITCHED,
    TOO_SLOW,
    Program,
)
from harvestlab.solvers.rates import Rates
from harvestlab.solvers.stages import advanced, stage_slopes
from harvestlab.solvers.switches import Sliding
from harvestlab.solvers.tableaux import Pair, eighth_order, fifth_order
from harvestlab.solvers.tolerances import HUGE
from harvestlab.solvers.zero import approach_zero, keep_positive
from harvestlab.study.expressions import parse

FIRST_STEP = 1e-4  # of the run; the step-size rule corrects it within a few attempts
LONGEST_STEP = 1 / 200  # of the run, where the rates use `t`: a second guard against pulses
RESOLUTION = 4e-15  # of the clock: a shorter step would hardly move it
LEAST_STEP = 1e-40  # of the run: the same limit where the clock has just restarted
ZERO_TIMING = 0.01  # of the tolerance: how closely the time of reaching zero is found
ZERO_STEPS = 4  # of the shortest steps: zero is that near before no step could get nearer
SLIGHT = 1e-6  # of the states' size: a change that may pass unchecked where no step is short enough
FAIR_TRIAL = 2000  # attempts before a run's pace is judged
USUAL_STEPS = 3e4  # a run that is on course for more is looked at for stiffness
FEW_LEFT = 1e4  # steps that are quicker to finish than to start again with another solver


@lru_cache(maxsize=64)
def adaptive_program(
    model: Model, varied: tuple[str, ...], saves: bool, fused: bool, sliding: Sliding = ()
) -> Program:
    """Where only the end is wanted, so that it `saves` nothing, the pair is of eighth order."""
    program = Program(model, varied, map(parse, model.terms) if saves else ())
    program.fused = fused
    add_adaptive_step(program, fifth_order() if saves else eighth_order(), sliding, saves)
    return program


def add_adaptive_step(
    program: Program,
    pair: Pair,
    sliding: Sliding,
    saves: bool,
    stages: Callable[..., list[np.ndarray]] = stage_slopes,
) -> None:
    old, h, rates = program.states, program.row("h"), Rates(program, sliding)
    start, end, rtol = map(program.setting, ("start", "end", "rtol"))
    elapsed, remaining = rates.elapsed, (program.closes - rates.origin) - rates.elapsed
    resolution = RESOLUTION * elapsed + LEAST_STEP * (end - start)
    soon = ZERO_TIMING * rtol * (program.t - start) + ZERO_STEPS * resolution

    step, at_zero = approach_zero(program, lower(h, remaining), rates.first, soon)
    slopes = stages(program, pair.tableau, rates, elapsed, step, rates.first)
    new = advanced(program, step, pair.tableau.weights, slopes)
    allowed = tolerance(program, step, new)
    if uses_time := "t" in program.model.reach(program.model.equations):
        allowed = allowed + step * rates.time_noise(len(slopes) // 2)
    error = step_error(program, pair, step, slopes, allowed)
    program.tape.new_part()
    factor = step_factor(error, pair)
    program.tape.new_part()

    rates(elapsed + step, new)
    good = error <= 1
    if len(rates.pulses) or rates.switches.nodes:
        coarseness = _coarseness(rates, [*pair.tableau.nodes, 1])
        good, factor = good & (coarseness <= 1), lower(coarse_factor(coarseness), factor)
    if rates.switches.nodes:
        crossed = rates.switches.crossed(rates.samples[-1])
        # In the true modes, a step across a switch is not smooth, and so must be very short.
        hasty = crossed & rates.switches.thawed & (step > soon)
        good, factor = good & ~hasty, where(hasty, lower(factor, 0.5), factor)
    cornered = h <= resolution
    slight = all_of(change <= SLIGHT * overall_size(old) for change in abs(new - old))
    finite = all_of(size < HUGE for size in abs(new))
    new, positive, factor = keep_positive(program, new, factor)
    good = (good | (cornered & slight)) & finite & positive & (at_zero == RUNNING)
    landed = good & (step >= remaining)
    t = where(landed, program.closes, where(good, rates.origin + (elapsed + step), program.t))

    status = where(_too_slow(program), TOO_SLOW, RUNNING)
    if saves:
        status = where(t >= program.row("next_saved"), PASSED, status)
    status = where(landed, ARRIVED, where(cornered & ~good, DIVERGED, status))
    if rates.switches.nodes:
        status = where(good & crossed, SWITCHED, status)
        program.update(thawed=where(error < HUGE, program.row("thawed"), 1))
    if saves or rates.switches.nodes:
        program.remember_step(good, elapsed, step)
        program.readings |= {"new": list(new), "new_guards": list(rates.samples[-1].guards)}
    # A step that was cut to land on the stretch's end is no reason to shorten the next.
    h = higher(step * factor, where(landed, h, where(good, resolution, 0)))
    program.update(
        where(good, new, old),
        t=t,
        elapsed=where(good, elapsed + step, elapsed),
        h=lower(h, LONGEST_STEP * (end - start)) if uses_time else h,
        tries=program.row("tries") + 1,
        status=where(at_zero == RUNNING, status, at_zero),
    )


def _coarseness(rates: Rates, nodes: list[float]) -> Any:
    """From a few stages that are spread over the step, and from its end."""
    nearest = [int(np.abs(np.subtract(nodes, share)).argmin()) for share in SAMPLED[:-1]]
    stages = [*dict.fromkeys(nearest), len(nodes) - 1]
    guards, blurs = [rates.samples[i].guards for i in stages], rates.program.readings["blurs"]
    return higher(
        rates.pulses.coarseness([rates.watched[i] for i in stages]),
        bend_coarseness([nodes[i] for i in stages], guards, blurs),
    )


def _too_slow(program: Program) -> Value:
    t, h, tries = program.t, program.row("h"), program.row("tries")
    start, end = program.setting("start"), program.setting("end")
    on_course_for_more = tries * (end - start) > program.row("budget", USUAL_STEPS) * (t - start)
    return (tries > FAIR_TRIAL) & on_course_for_more & (end - t > FEW_LEFT * h)
