"""What a `risk` entry says about its step."""

import math
from typing import NamedTuple

from harvestlab.entries.job import Job
from harvestlab.inference.monte_carlo import Z
from harvestlab.inference.step_bias import Bias, Estimate, StepCheck
from harvestlab.results.numbers import show
from harvestlab.study import limits

_NAMED = 3  # runs, the worst first, that are described and on which a shorter step is tried
_UNSEEN = 3  # replicates: a sample in which none differs could have held so many, at 95%
_WILD = 10  # times the finer steps' mean and spread: such a yield is an overflow in the making


class Checked(NamedTuple):
    prefix: str
    check: StepCheck
    found: Estimate


def is_wild(mean_yield: float, found: Estimate) -> bool:
    mean, sd = found.fine_harvest
    return found.harvest.exceeds() and abs(mean_yield) > _WILD * (abs(mean) + sd)


def report_bias(job: Job, step: float, runs: list[Checked], has_yield: bool) -> None:
    doubted = [run for run in runs if not run.found.sound]
    doubted.sort(key=lambda run: (run.found.settled, -run.found.excess()))
    if not doubted:
        sample = min(run.found.sample for run in runs)
        bounds = f"{_bound([run.found.risk for run in runs], _UNSEEN / sample)} in the risk"
        if has_yield:
            bounds += f" and {_bound([run.found.harvest for run in runs])} in the mean yield"
        job.method(
            f"The step was checked by running at least {sample:,} replicates again, with shorter "
            f"steps and the same noise. That puts its bias at no more than about {bounds}."
        )
        return
    faults = [run.prefix + _fault(run) for run in doubted[:_NAMED]]
    if len(doubted) > _NAMED:
        faults.append(f"It is too long for {len(doubted) - _NAMED:,} more of the runs as well.")
    remedy = _remedy(step, doubted[:_NAMED])
    job.warn(" ".join([f"The step of {show(step)} is too long.", *faults, remedy]))


def _bound(biases: list[Bias], least: float = 0.0) -> str:
    sizes = [abs(bias.size) + Z * bias.error for bias in biases]
    return show(max([least, *filter(math.isfinite, sizes)]), 2)


def _fault(run: Checked) -> str:
    found = run.found
    if not found.excess():
        return f"Its bias is unknown: steps {found.pieces:,} times shorter are still too long."
    faults = [
        f"the {name} too {'high' if bias.size > 0 else 'low'} by about {show(abs(bias.size), 2)}, "
        f"against a sampling error of ±{show(bias.allowed, 2)}"
        for name, bias in (("risk", found.risk), ("mean yield", found.harvest))
        if bias.exceeds()
    ]
    if found.lost.exceeds():
        faults.append("replicates diverge" if found.lost.size > 0 else "a divergence go unseen")
    return f"It makes {', and '.join(faults)}."


def _remedy(step: float, runs: list[Checked]) -> str:
    shorter, proven = step, True
    for run in runs:
        if proven:
            found = run.found if shorter == step else run.check.estimate(shorter)
            shorter, proven = run.check.shorter_step(shorter, found)
    if proven:
        return f"Use `step: {shorter:g}`."
    text = f"It needs about `step: {shorter:g}`, which was too slow to try here."
    if runs[0].check.span / shorter > limits.STEPS:
        text = "No step that is allowed would be short enough."
    if any(run.check.pulse < step for run in runs):
        text += " Steps land on a brief pulse if it is written as a forcing or an event."
    if any(run.check.order < 1 for run in runs):
        text += " A `threshold` well above zero is far less sensitive to the step."
    return text
