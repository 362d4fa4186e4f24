"""How the runs of an ensemble fared, in words."""

from collections import Counter

import numpy as np

from harvestlab.entries.job import Job
from harvestlab.results.numbers import show
from harvestlab.solvers import solve
from harvestlab.solvers.program import AT_ZERO, CHATTERING, DIVERGED, TOO_SLOW
from harvestlab.solvers.switching import MOST_CROSSINGS

_METHODS = {
    "extinct": "ended early, as extinct.",
    "stiff": "needed very short steps, so a stiff solver took over.",
    "sliding": "slid along a switch in the equations, which pushed back from both sides. The rates "
    "and terms there are the mix of the two sides that holds the state on the switch.",
}
_WARNINGS = {
    "diverged": "diverged: the numbers blew up, or reached values where the equations are not "
    "defined. Results end at the last finite state.",
    "abandoned": "could not be finished by any solver, and count as diverged. Look for a pole in "
    "the equations, or shorten the time.",
    "chattering": f"would set off events or switches over {MOST_CROSSINGS:,} times, so they were "
    "stopped and count as diverged. Shorten the time, or have each event move the state well clear "
    "of its test.",
    "loosened": f"could only be finished with an absolute tolerance of {show(solve.LOOSE)} of the "
    "largest state. Smaller values than that are not reliable.",
    "coarse": "met switches in the equations too often for the tolerance to be met. Fixed steps of "
    f"1/{solve.COARSE_STEPS:,} of the run were taken instead, so the states are only that accurate "
    "and switched terms flicker.",
}


class Tally:
    """Counts the runs that readers should be told about."""

    def __init__(self) -> None:
        self._total = 0
        self._counts: Counter[str] = Counter()

    def add(self, code: np.ndarray, route: np.ndarray) -> None:
        kinds = {
            "extinct": code >= AT_ZERO,
            "diverged": code == DIVERGED,
            "abandoned": code == TOO_SLOW,
            "chattering": code == CHATTERING,
            "stiff": route == solve.IMPLICIT,
            "sliding": route == solve.SLIDING,
            "loosened": route == solve.LOOSENED,
            "coarse": route == solve.COARSE,
        }
        self._total += len(code)
        self._counts.update({kind: np.count_nonzero(runs) for kind, runs in kinds.items()})

    def report(self, job: Job) -> None:
        for say, texts in ((job.method, _METHODS), (job.warn, _WARNINGS)):
            for kind, text in texts.items():
                if count := self._counts[kind]:
                    some = "The run" if self._total == 1 else f"{count:,} of {self._total:,} runs"
                    say(f"{some} {text}")
