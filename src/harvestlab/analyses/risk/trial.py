"""One run of a `risk` entry: its replicates, and the check on its step."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from harvestlab.analyses.risk.draws import Draws
from harvestlab.inference.step_bias import Outcome, StepCheck
from harvestlab.model.model import Model
from harvestlab.model.shapes import SWITCHES
from harvestlab.solvers.boundary import Boundary, boundaries, probes
from harvestlab.solvers.engines import Engine
from harvestlab.solvers.method import Method
from harvestlab.solvers.noise import keys, normal
from harvestlab.solvers.noisy_step import map_program, noisy_program
from harvestlab.solvers.program import DIVERGED
from harvestlab.solvers.pulses import narrowest_pulse
from harvestlab.solvers.replicates import Census, Experiment
from harvestlab.solvers.shocks import Shock
from harvestlab.study.expressions import parse

_FREE_STEPS = 4_000_000  # of single replicates, over all runs: a check this small goes unnoticed
_SHARE, _FEWEST = 64, 500  # beyond that it takes one replicate in so many, and at least these
_FOR_A_SPREAD = 100  # replicates: it takes these even if the run has fewer, to know its own error
_OVERHEAD = 3000  # replicates whose arithmetic takes NumPy as long as the calls for a step
_WORTH_COMPILING = 15_000  # steps whose calls take as long as compiling
_PLACES = 4  # settings of the states at which to look for pulses, beside the start
_SAMPLE = 2048  # draws that stand for a distribution, however many replicates there are
_WIDER = 2  # times the usual spread: a run draws far more shocks than that sample holds


@dataclass
class Trial:
    model: Model
    method: Method
    noise: Mapping[str, str]
    threshold: Mapping[str, float]
    harvest: str | None
    seed: int
    changing: set[str]  # by a shock or by any run's rule, so that runs share a kernel
    values: dict[str, float]  # as written
    census: Census | None
    shocks: Mapping[str, Shock]
    uncertain: Draws  # with the starts

    @cached_property
    def _sample(self) -> dict[str, np.ndarray]:
        return self.uncertain(np.arange(_SAMPLE))

    @cached_property
    def spread(self) -> dict[str, np.ndarray]:
        """Values that each random parameter can take."""
        return {
            name: shock.from_normal(_WIDER * normal(keys(0, name, np.arange(_SAMPLE)), 0))
            for name, shock in self.shocks.items()
        } | {name: x for name, x in self._sample.items() if name in self.model.parameters}

    @cached_property
    def typical(self) -> dict[str, float]:
        """The values, with the median for what is drawn. A start is negative if it can be."""
        found = dict(self.values)
        for name, sample in (self._sample | self.spread).items():
            if (finite := sample[np.isfinite(sample)]).size:
                signed = name in self.model.states and finite.min() < 0
                found[name] = float(finite.min() if signed else np.median(finite))
        return found

    def experiment(self, engine: Engine, saved: np.ndarray, in_pieces: bool = False) -> Experiment:
        model, threshold, varied = self.model, self.threshold, {*self.changing, *self.spread}
        if model.discrete:
            zeros, program = [], map_program(model, varied, self.changing, threshold, self.harvest)
        else:
            zeros = [boundary.zero for boundary in self._boundaries()]
            program = noisy_program(
                model, varied, self.noise, threshold, self.harvest, zeros, in_pieces
            )
        return Experiment(
            model, program, self.method, engine, threshold, self.seed, saved, zeros, self.shocks
        )

    def run(self, experiment: Experiment, replicates: np.ndarray) -> dict[str, np.ndarray]:
        return experiment.run(self.values | self.uncertain(replicates), self.census, replicates)

    def step_check(self, replicates: int, runs: int, compile: bool | None) -> StepCheck:
        """For an entry of so many runs. It depends on neither the saved times nor the blocks."""
        span = self.method.time.span
        experiment = self.experiment("arrays", np.array(self.method.time), in_pieces=True)

        def run(step: float, pieces: int, count: int) -> Outcome:
            method = replace(self.method, step=step)
            long = runs * method.intervals * pieces * (1 + count / _OVERHEAD) > _WORTH_COMPILING
            engine: Engine = "compiled" if (long if compile is None else compile) else "arrays"
            again = replace(experiment, method=method, engine=engine, pieces=pieces)
            found = self.run(again, np.arange(count))
            harvest = np.where(found["code"] == DIVERGED, np.nan, found["totals"][0])
            return Outcome(1 - found["clear"], harvest, found["spared"])

        def sample(step: float) -> int:
            free = int(_FREE_STEPS * step / span / runs)
            return min(max(free, replicates // _SHARE, _FEWEST), max(replicates, _FOR_A_SPREAD))

        at_zero = zip(self.model.states, self._boundaries(), strict=True)
        order = min((b.order for s, b in at_zero if self.threshold.get(s) == 0), default=1.0)
        parts = [node for node in self.model.parts() if node.op in SWITCHES]
        abrupt = any("t" in self.model.reach([node]) for node in parts)
        return StepCheck(run, replicates, sample, span, self._pulse(), abrupt, order)

    def _boundaries(self) -> list[Boundary]:
        rules = self.census.in_expressions if self.census else []
        if not self.census or self.census.first > self.method.time.start:
            rules.append({})
        return boundaries(self.model, self.typical, self.noise, rules, self.method, self.spread)

    def _pulse(self) -> float:
        trees = [*self.model.equations, *map(parse, [*self.noise.values(), self.harvest or "0"])]
        changes = self.census.in_expressions[-1] if self.census else {}
        times = np.linspace(*self.method.time, _PLACES)
        spread = probes(self.model, self.typical, changes, times, self.spread)
        places = [
            {name: np.broadcast_to(value, _PLACES)[i] for name, value in spread.items()}
            for i in range(_PLACES)
        ]
        return narrowest_pulse(self.model, trees, [self.typical, *places], self.method)
