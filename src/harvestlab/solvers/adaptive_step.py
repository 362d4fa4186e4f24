"""One attempt at a step of an embedded Runge-Kutta pair.

The stages are in `stages`, the step-size rule in `error_control`, and the handling of zero in
`zero`. The row `h` holds each run's proposed step, and `tries` counts its attempts.
"""

import numpy as np

from harvestlab.model.tracing import Value, all_of, clip, higher, lower, where
from harvestlab.solvers.error_control import overall_size, step_error, step_factor
from harvestlab.solvers.program import ARRIVED, DIVERGED, RUNNING, TOO_SLOW, Program
from harvestlab.solvers.stages import advanced, stage_slopes
from harvestlab.solvers.tableaux import Pair
from harvestlab.solvers.tolerances import HUGE
from harvestlab.solvers.zero import approach_zero, held_rates, keep_positive

FIRST_STEP = 1e-4  # of the run; the step-size rule corrects it within a few attempts
RESOLUTION = 4e-15  # of the time: a shorter step would hardly move the clock
LEAST_STEP = 1e-40  # of the run: the same limit at time zero
ZERO_TIMING = 0.01  # of the tolerance: how closely the time of reaching zero is found
SLIGHT = 1e-6  # of the states' size: a change that may pass unchecked where no step is short enough
# A run is left to the stiff solver if, after a fair trial, it is on course for too many steps.
FAIR_TRIAL, MOST_STEPS, MOST_SLIDING_STEPS, FEW_LEFT = 2000, 3e4, 1e7, 1e4


def add_adaptive_step(program: Program, pair: Pair) -> None:
    t, old, h, closes = program.t, program.states, program.row("h"), program.closes
    start, end, rtol, shortest = map(program.setting, ("start", "end", "rtol", "shortest"))
    resolution = RESOLUTION * abs(t) + LEAST_STEP * (end - start)

    def rates(time: Value, states: np.ndarray) -> np.ndarray:
        # Times stay strictly inside the stretch, so a switch at either end is seen from within.
        inside = clip(time, program.setting("earliest"), program.setting("latest"))
        return held_rates(program, program.evaluate(program.model.equations, inside, states))

    first = rates(t, old)
    soon = ZERO_TIMING * rtol * (t - start) + 4 * resolution
    step, at_zero = approach_zero(program, lower(h, closes - t), first, soon)
    slopes = stage_slopes(program, pair.tableau, rates, step, first)
    new = advanced(program, step, pair.tableau.weights, slopes)
    error = step_error(program, pair, step, slopes, new)
    program.tape.new_part()
    factor = step_factor(error, pair)
    program.tape.new_part()

    cornered = h <= resolution
    slight = all_of(change <= SLIGHT * overall_size(old) for change in abs(new - old))
    accurate = (error <= 1) | (h <= shortest) | (cornered & slight)
    finite = all_of(size < HUGE for size in abs(new))
    new, positive, factor = keep_positive(program, new, factor)
    good = accurate & finite & positive & (at_zero == RUNNING)
    landed = good & (step >= closes - t)

    status = where(_too_slow(program), TOO_SLOW, RUNNING)
    status = where(landed, ARRIVED, where(cornered & ~good, DIVERGED, status))
    # A step that was cut to land on the stretch's end is no reason to shorten the next.
    least = where(landed, h, where(good, higher(shortest, resolution), 0))
    program.update(
        where(good, new, old),
        t=where(landed, closes, where(good, t + step, t)),
        h=higher(step * factor, least),
        tries=program.row("tries") + 1,
        status=where(at_zero == RUNNING, status, at_zero),
    )


def _too_slow(program: Program) -> Value:
    t, h, tries = program.t, program.row("h"), program.row("tries")
    start, end = program.setting("start"), program.setting("end")
    most = where(program.setting("shortest") > 0, MOST_SLIDING_STEPS, MOST_STEPS)
    on_course_for_more = tries * (end - start) > most * (t - start)
    return (tries > FAIR_TRIAL) & on_course_for_more & (end - t > FEW_LEFT * h)
