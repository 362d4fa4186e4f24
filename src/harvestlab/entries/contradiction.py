"""The warning for fixed steps that contradict the stability of their equations."""

import numpy as np

from harvestlab.entries.job import Job
from harvestlab.entries.runs import Runs
from harvestlab.results.numbers import show
from harvestlab.solvers.contradiction import find_contradiction
from harvestlab.solvers.method import Method

_MOST_RUNS, _MOST_STATES = 24, 72  # that are looked at; the states are those of all runs together
_NAMED_STATES = 3
_NEUTRAL = 1e-6  # a factor this close to 1


def warn_of_contradiction(job: Job, method: Method, runs: Runs) -> None:
    model = job.model
    count = min(runs.count, _MOST_RUNS, max(_MOST_STATES // len(model.states), 2))
    members = np.linspace(0, runs.count - 1, count, dtype=int).tolist()
    if not (found := find_contradiction(model, method, [*map(runs.at, members)])):
        return
    places = [
        f"{state} = {show(x)}" for state, x in zip(model.states, found.equilibrium, strict=True)
    ]
    place = ", ".join(places[:_NAMED_STATES]) + " and so on" * (len(places) > _NAMED_STATES)
    if model.spec.varies_in_time(model.spec.equations.values()):
        place += ", which moves with time"
    if abs(found.by_equations - 1) < _NEUTRAL:
        verdict = "neutral"
    else:
        verdict = "stable" if found.unsettles else "unstable"
    run = f" In the run with {runs.describe(members[found.run])}, the" if runs.columns else " The"
    job.warn(
        f"Steps of {show(method.step)} contradict the equations.{run} equilibrium at {place} is "
        f"{verdict}: in the time of one step the equations multiply a small departure from it by "
        f"{_factor(found.by_equations)}, but the step multiplies it by {_factor(found.by_steps)}. "
        f"So the method makes this run {'stray' if found.unsettles else 'settle'}, and it "
        "disagrees with `equilibria`, which judges the equations. Use a shorter step or "
        "`method: adaptive`. If the stock really changes in steps, as from year to year, write "
        "the model with `next` instead of `equations`."
    )


def _factor(factor: float) -> str:
    """With enough digits to show which side of 1 it is on."""
    gap = abs(factor - 1)
    return "1" if gap < _NEUTRAL else show(factor, max(3, 2 - int(np.log10(min(gap, 1)))))
