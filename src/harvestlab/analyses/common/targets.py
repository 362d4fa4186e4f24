"""The `targets` of a `yield`, such as F0.1 and F40%: their keys, table and sentences."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from harvestlab.entries.job import Job
from harvestlab.results.numbers import amount, show
from harvestlab.study.fields import Expression, Number, Positive, Schema

if TYPE_CHECKING:
    from harvestlab.dynamics.continuation.diagram import Diagram
    from harvestlab.dynamics.continuation.harvest import YieldCurve
    from harvestlab.dynamics.continuation.shares import Leg, Reached
    from harvestlab.dynamics.continuation.special import Knot

_NO_YIELD = 1e-7  # of the greatest yield: a smaller one is rounding
_LONGEST_QUOTED = 40  # characters; a sum over ages is written out in full by now
_MOST_LISTED = 4  # places at which one target is met


class Target(Schema):
    of: Expression | None = None
    share: Positive | None = None
    slope: Number | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = [x is not None for x in (self.of, self.share, self.slope)]
        if given not in ([True, True, False], [False, False, True]):
            raise ValueError(
                "give `of` and `share`, as in {of: spawners, share: 0.4}, or only `slope`, as in "
                "{slope: 0.1}"
            )
        return self

    @property
    def wanted(self) -> float:
        return self.share or self.slope or 0.0


def name_column(taken: Iterable[str]) -> str:
    """The column of the targets' names, which gives way to a name of the user's."""
    name, taken = "target", set(taken)
    while name in taken:
        name += "_"
    return name


@dataclass
class TargetSearch:
    """Finds one run's targets, and says what it found."""

    job: Job
    diagram: "Diagram"
    yields: "YieldCurve"
    harvest: str  # the expression of the yield
    noun: str  # and what to call it
    prefix: str

    def table(
        self, targets: Mapping[str, Target], best: "Knot | None", quiet: bool
    ) -> pd.DataFrame:
        """A row for each target, null where no stable equilibrium meets it."""
        from harvestlab.analyses.common.diagram_tables import frame
        from harvestlab.dynamics.continuation.shares import stock_path

        path = stock_path(self.diagram, best) if targets else []
        if path:
            self._check_start(path[0], best)
        elif targets:
            self._warn(
                f"No target can be found, since no lasting stock was found at {self._start} to "
                "compare with. Start `range` at no fishing, and let `region` hold the unfished "
                "stock."
            )
        nowhere = np.full(len(self.diagram.problem.scale), np.nan)
        knots = [self._find(name, x, path, quiet) if path else None for name, x in targets.items()]
        column = name_column(self.job.setup.contents.tables["curve"])
        points = [knot.point if knot else nowhere for knot in knots]
        rows = frame(self.diagram, points, **{column: list(targets)})
        return rows.assign(**{"yield": np.array([self._yield(knot) for knot in knots])})

    @property
    def _start(self) -> str:
        problem = self.diagram.problem
        return f"{problem.field.control} = {show(problem.box.low[-1])}"

    def _at(self, knots: list["Knot"]) -> str:
        values = [show(self.diagram.unscaled(knot.point)[-1]) for knot in knots[:_MOST_LISTED]]
        more = " and more" * (len(knots) > _MOST_LISTED)
        return f"{self.diagram.problem.field.control} = {' and '.join(values)}{more}"

    def _yield(self, knot: "Knot | None") -> float:
        return float(self.yields.at(self.diagram.unscaled(knot.point))) if knot else np.nan

    def _warn(self, text: str) -> None:
        self.job.warn(self.prefix + text)

    def _check_start(self, first: "Leg", best: "Knot | None") -> None:
        at_start, least = self._yield(first.start), _NO_YIELD * abs(self._yield(best or first.end))
        # With a fixed cost, no fishing gives a loss.
        if (abs(at_start) if self.diagram.problem.box.low[-1] else at_start) > least:
            self._warn(
                f"The targets are shares of values at {self._start}, where the {self.noun} is "
                f"{show(at_start)} and not zero. To compare with the unfished stock, start `range` "
                "at no fishing."
            )
        if not first.stable:
            self._warn(
                f"The targets are shares of values at {self._start}, where the equilibrium is not "
                "stable, so the stock does not rest at those values."
            )

    def _find(self, name: str, target: Target, path: list["Leg"], quiet: bool) -> "Knot | None":
        from harvestlab.dynamics.continuation.shares import Gauge

        gauge = Gauge(path, target.of or self.harvest, slope=target.of is None)
        found = gauge.reach(target.wanted)
        subject = f"the slope of the {self.noun}"
        if target.of:
            short = len(target.of) <= _LONGEST_QUOTED
            subject = f"`{target.of}`" if short else "the expression under `of`"
        if not found.stable:
            self._warn(f"The target {name} {self._why_not(target, subject, found)}")
            return None
        if found.stable[1:]:
            self._warn(
                f"The target {name} is met more than once, at {self._at(found.stable)}. The first "
                "is reported."
            )
        knot, unit = found.stable[0], self.job.setup.contents.units["msy"]
        if not quiet:
            self.job.finding(
                f"{self.prefix}{name} is at {self._at([knot])}, where {subject} is "
                f"{_percent(target.wanted)} of the {show(found.reference)} that it is at "
                f"{self._start}. The {self.noun} there is {amount(self._yield(knot), unit)}."
            )
        return knot

    def _why_not(self, target: Target, subject: str, found: "Reached") -> str:
        if np.isnan(found.reference):
            return f"has no meaning, since {subject} is zero or undefined at {self._start}."
        if found.unstable:
            return (
                f"is met only at {self._at(found.unstable)}, where the equilibrium is not stable. "
                "The stock cannot be held there, so no value is given."
            )
        share = f"{_percent(target.wanted)} of its value at {self._start}"
        if found.shares.min() < target.wanted < found.shares.max():
            return f"is not met: {subject} jumps past {share}."
        side = "above" if target.wanted < 1 else "below"
        hint = " A share is a fraction, such as 0.4 for 40%." * (target.wanted > 1)
        return (
            f"is not reached: {subject} stays {side} {share} as far as the stock was followed, "
            f"to {self._at([found.last])}.{hint}"
        )


def _percent(share: float) -> str:
    return f"{show(100 * share)}%"
