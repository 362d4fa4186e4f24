"""The bias that a step leaves in a risk and a mean yield.

Some replicates are run again with each step cut into pieces, on the same Brownian paths, so that
their differences vary little (Giles 2008, Multilevel Monte Carlo path simulation). The mean
difference is extrapolated to a step of zero (Talay and Tubaro 1990, Expansion of the global error
for numerical schemes solving stochastic differential equations).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harvestlab.inference.monte_carlo import Z, mean_and_sd, wilson

MOST_STEPS = 2**17  # of a finer run, unless the run itself is nearly as long: a few seconds
_CLOSER = 4  # times the pieces and the replicates, in a second look
_PIECES_IN_PULSE = 4  # enough to give its area roughly
_SAME_PACE = 0.1  # relative: mean times to the threshold that differ by more have not converged
_SUSPECT, _SURE = 1.5, 3.0  # standard errors: worth a second look, and hardly ever chance
_NEGLIGIBLE = 2e-3  # of a yield. Without noise its interval has no width, yet some bias remains
_LOWEST_ORDER = 0.2  # below this, extrapolation would magnify chance more than bias
_AIM = 0.5  # of the interval: the bias that a shorter step is to leave
_LEAST_SHRINK, _LEAST_SLOW_SHRINK = 1 / 32, 1e-12  # of a step, from one try to the next


class Outcome(NamedTuple):
    """A value for each replicate."""

    risk: np.ndarray  # its chance of having met the threshold
    harvest: np.ndarray  # its mean yield, or NaN if it diverged
    spared: np.ndarray  # the time to be expected before it met the threshold


class Bias(NamedTuple):
    size: float
    error: float  # the standard error of that
    allowed: float  # half the width of the result's 95% interval

    def exceeds(self, share: float = 1.0, errors: float = _SURE) -> bool:
        return abs(self.size) > max(share * self.allowed, errors * self.error)


class Estimate(NamedTuple):
    risk: Bias
    harvest: Bias
    lost: Bias  # in the share of replicates that diverge
    fine_harvest: tuple[float, float]  # the mean and standard deviation with the finer steps
    still_lost: bool  # whether any replicate diverged with those too
    pieces: int
    sample: int
    settled: bool  # whether the finer steps were fine enough to judge by

    def excess(self, share: float = 1.0, errors: float = _SURE) -> float:
        """The largest bias that stands out, in units of its interval, or else 0."""
        found = [b for b in (self.risk, self.harvest, self.lost) if b.exceeds(share, errors)]
        return max((abs(b.size) / b.allowed if b.allowed else math.inf for b in found), default=0)

    @property
    def sound(self) -> bool:
        return self.settled and not self.excess()


@dataclass
class StepCheck:
    """`run` takes a step, its number of pieces, and how many of the first replicates to run."""

    run: Callable[[float, int, int], Outcome]
    replicates: int
    sample: Callable[[float], int]  # how many of them a first look at a step may use
    span: float
    pulse: float  # the width of the narrowest in the equations
    abrupt: bool  # whether those switch in time, which a step and its halves may place alike
    order: float  # the power of the step in the risk's bias

    def estimate(self, step: float) -> Estimate:
        most = max(int(MOST_STEPS * step / self.span), 2 * _CLOSER)
        needed = max(math.ceil(_PIECES_IN_PULSE * step / self.pulse), 2)
        needed = max(needed, 2 * _CLOSER) if self.abrupt or self.order < 1 else needed
        count, pieces = self.sample(step), min(needed, most)
        coarse, fine = self.run(step, 1, count), self.run(step, pieces, count)
        # Two steps that are both far too long can agree on a risk of 1, but not on when.
        settled = _same_pace(coarse, fine)
        while not settled and _CLOSER * pieces <= most:
            pieces *= _CLOSER
            last, fine = fine, self.run(step, pieces, count)
            settled = _same_pace(last, fine)
        found = self._compare(coarse, fine, pieces, settled and needed <= most)
        plain = found.excess(_CLOSER, _CLOSER * _SURE)
        if not plain and found.excess(_AIM, _SUSPECT):
            count = max(count, min(_CLOSER * count, self.replicates))
            if count >= self.replicates:  # in a larger run, both would cost as much as the run
                pieces = max(pieces, 2 * _CLOSER)
            if (count, pieces) != (found.sample, found.pieces):
                coarse, fine = self.run(step, 1, count), self.run(step, pieces, count)
                found = self._compare(coarse, fine, pieces, found.settled)
        return found

    def shorter_step(self, step: float, found: Estimate) -> tuple[float, bool]:
        """A round step with little bias, and whether it was cheap enough to try and prove so."""
        while not found.settled or found.excess(_AIM):
            shrink = (_AIM / max(found.excess(_AIM), 1)) ** (1 / max(self.order, _LOWEST_ORDER))
            # A gross bias is no guide to the step, unless it is known to shrink slowly.
            least = _LEAST_SHRINK if self.order == 1 else _LEAST_SLOW_SHRINK
            shrink = min(max(shrink, least), 0.5 if found.settled else 1 / found.pieces)
            step = _round_down(min(step * shrink, self.pulse / _PIECES_IN_PULSE))
            if self.span / step > MOST_STEPS:
                return step, False
            found = self.estimate(step)
        return step, True

    @np.errstate(all="ignore")
    def _compare(self, coarse: Outcome, fine: Outcome, pieces: int, settled: bool) -> Estimate:
        def bias(differences: np.ndarray, allowed: float, order: float = 1.0) -> Bias:
            mean, sd = mean_and_sd(differences)
            seen = 1 - pieces ** -max(order, _LOWEST_ORDER)
            return Bias(mean / seen, sd / seen / math.sqrt(count), allowed)

        count = len(fine.risk)
        chance = coarse.risk.mean()
        low, high = wilson(chance * self.replicates, self.replicates)
        half = float(high - low) / 2
        mean, sd = mean_and_sd(fine.harvest)
        allowed = max(Z * sd / math.sqrt(self.replicates), _NEGLIGIBLE * abs(mean))
        harvest = bias(coarse.harvest - fine.harvest, allowed)
        if abs(harvest.size) > abs(mean) + sd:  # a few wild replicates, which no test would pass
            harvest = harvest._replace(error=0.0)
        lost = bias(1.0 * np.isnan(coarse.harvest) - np.isnan(fine.harvest), half)
        still_lost = bool(np.isnan(fine.harvest).any())
        if not still_lost:  # then even one is the step's doing
            lost = Bias(lost.size, 0.0, 1 / self.replicates / 2)
        risk = bias(coarse.risk - fine.risk, half, self.order)
        risk = risk._replace(size=float(np.clip(risk.size, chance - 1, chance)))
        return Estimate(risk, harvest, lost, (mean, sd), still_lost, pieces, count, settled)


def _same_pace(a: Outcome, b: Outcome) -> bool:
    gap, sd = mean_and_sd(a.spared - b.spared)
    return abs(gap) <= max(_SAME_PACE * b.spared.mean(), _SURE * sd / math.sqrt(len(a.spared)))


def _round_down(step: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(step))
    rounded = (float(f"{digit}e{p}") for p in (power, power - 1) for digit in (5, 2, 1))
    return next(value for value in rounded if value <= step)
