"""What the report says of one run's MSY: where it lies, its margins, and where yield ends."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from harvestlab.entries.job import Job
from harvestlab.results.numbers import amount, show

if TYPE_CHECKING:
    from harvestlab.dynamics.continuation.diagram import Diagram
    from harvestlab.dynamics.continuation.harvest import Harvest, YieldCurve

_LIMITS = {
    "fold": "It lies at a fold, a tipping point: it has no margin, and the slightest excess or "
    "setback sends the stock away from it.",
    "hopf": "It lies at a Hopf point: beyond it the equilibrium is unstable and the stock "
    "oscillates or crashes, so it has no margin.",
    "flip": "It lies at a flip: beyond it the equilibrium is unstable and the stock swings from "
    "step to step or crashes, so it has no margin. `long_run` gives the mean {noun} there.",
    "neimark-sacker": "It lies at a Neimark-Sacker point: beyond it the equilibrium is unstable "
    "and the stock oscillates or crashes, so it has no margin. `long_run` gives the mean {noun} "
    "there.",
    "branch": "It lies at a branch point, where a species dies out or can invade, and not at a "
    "smooth peak of the {noun} curve.",
    "corner": "It lies at a corner or a jump of the {noun} curve, so a small error in the control "
    "costs more than at a smooth peak.",
    "plateau": "The {noun} curve is level there, so other values of the control give as much; the "
    "least is reported.",
    "range": "It lies at the end of the range, so a larger {noun} may lie beyond; widen `range`.",
    "region": "It lies on the edge of the region searched, so a larger {noun} may lie beyond; "
    "widen `region`.",
    "stuck": "It lies where a branch could not be followed, so a larger {noun} may lie beyond.",
}
_DIGITS = range(4, 9)  # to try, until two close values read differently
OSCILLATIONS = ("hopf", "flip", "neimark-sacker")
# What happens where the stable branch of the MSY ends. At any other end it is only lost to view.
_OUTCOMES = {
    "fold": "tip the stock",
    **dict.fromkeys(OSCILLATIONS, "make the stock oscillate or crash"),
    **dict.fromkeys(("branch", "zero", "corner"), "end the {noun}"),
}
# A branch ends at a `peak` only where the range does.
_REMEDIES = {"range": "; widen `range`", "peak": "; widen `range`", "region": "; widen `region`"}

_THIN_MARGIN = 0.1  # of the control: fishing pressure is seldom known or held more closely
AT_BEST = 5e-4  # relative: a control this near its best value is that value, rounded
_ROUNDING = 1e-7  # of the greatest yield: a smaller yield, or loss of it, is none
_ALIVE = 1e-3  # of a state's size at the best control: with more than this it has not collapsed


@dataclass
class Words:
    noun: str  # what is maximised
    best: str  # its greatest sustainable value

    def fill(self, text: str) -> str:
        return text.replace("{noun}", self.noun)


@dataclass
class Account:
    control: str
    range: list[float]
    words: Words
    quiet: bool  # draws and long sweeps are summarised, so each run gives only its warnings
    present: str = "As written"  # where the control's own value comes from

    def tell(
        self,
        job: Job,
        diagram: "Diagram",
        yields: "YieldCurve",
        found: "Harvest",
        row: pd.Series,
        written: float,
        prefix: str,
    ) -> None:
        from harvestlab.analyses.common.diagram_tables import place

        words, unit = self.words, job.setup.contents.units["msy"]
        noun, best = words.noun, words.best
        if found.best is None:
            job.warn(
                f"{prefix}No equilibrium is stable, so there is no steady {noun}. If the stock "
                "cycles or is chaotic, a `long_run` gives the mean."
            )
            return
        if not row["msy"] > 0:
            job.warn(f"{prefix}No stable equilibrium gives a positive {noun}.")
            return
        at = place(diagram, found.best.point)
        if np.isinf(row["msy"]):
            job.warn(f"{prefix}The {noun} is infinite at {at}.")
            return
        if found.best.kind != "peak":
            why = words.fill(_LIMITS.get(found.best.kind, _LIMITS["region"]))
            if found.best.kind == "range" and row[self.control] > np.mean(self.range):
                why += f" The {noun} curve has no maximum within the range."
                # Fixed recruitment leaves no equilibrium at extinction.
                if all(stretch.middle.point[:-1].any() for stretch in diagram.stretches):
                    why += " One per recruit may have none at all; `targets` can give F0.1 instead."
            job.warn(f"{prefix}The {best} is no safe peak. {why}")
        margins, roomy = [], found.best.kind == "peak"
        if found.best.kind in ("peak", "corner", "plateau", "branch"):
            for end, rising in zip(found.ends, (False, True), strict=True):
                margin, thin = self._margin(
                    row[self.control], diagram.unscaled(end.point)[-1], end.kind, rising
                )
                margins.append(words.fill(margin))
                if margin and thin:
                    roomy = False
                    job.warn(f"{prefix}The {best} may have little margin. {margins[-1]}")
        if not self.quiet:
            sentences = [
                f"{prefix}The {best} is {amount(row['msy'], unit)}, at {at}.",
                f"It is a smooth peak of the {noun} curve." * roomy,
                self._shortfall(row, written, yields.sustained(written), words, unit),
                *margins,
            ]
            least = _ROUNDING * row.msy
            if found.collapse or max(yields.sustained(self.range[1]), default=0) > least:
                sentences.append(self._ending(diagram, found, noun, told=bool(margins)))
            job.finding(" ".join(filter(None, sentences)))
        if found.collapse and found.collapse.kind == "region":
            job.warn(
                f"{prefix}The {noun} ends only where the stable branch leaves the "
                "region; widen `region` to see what lies beyond."
            )
        elif found.collapse and found.collapse.kind == "stuck":
            job.warn(f"{prefix}The {noun} ends only where the stable branch could not be followed.")
        if found.too_many_switches:
            job.warn(
                f"{prefix}The {noun} curve has too many steps to examine each, so the {best} is "
                f"approximate; leave out the rounding, or narrow `range` around the {best}."
            )

    def _margin(self, best: float, end: float, kind: str, rising: bool) -> tuple[str, bool]:
        """How far the control can move from the MSY one way, in words, and if that is little."""
        gap = abs(end - best)
        thin = gap < _THIN_MARGIN * abs(best) or not gap
        size = f"{show(100 * gap / abs(best), 2)}%" if best else show(gap)
        digits = next((n for n in _DIGITS if show(best, n) != show(end, n)), _DIGITS[0])
        way = f"from {show(best, digits)} to {show(end, digits)}"
        move = f"{'rise' if rising else 'fall'} of {size} in {self.control}, {way}"
        # Less fishing seldom does harm, so that side is mentioned only where it does.
        if not rising and kind not in ("fold", *OSCILLATIONS) and not (thin and kind in _OUTCOMES):
            return "", thin
        if kind in _OUTCOMES:
            return f"A {move}, would {_OUTCOMES[kind]}.", thin
        if thin:
            return f"The stock was followed only through a {move}{_REMEDIES.get(kind, '')}.", thin
        return f"The stock withstands a {move}, and was followed no further.", thin

    def _ending(self, diagram: "Diagram", found: "Harvest", noun: str, told: bool) -> str:
        """`told` is whether the margins, which may already say this, were given."""
        from harvestlab.analyses.common.diagram_tables import place

        if found.best is None or found.collapse is None:
            return f"Some stable {noun} remains up to the end of the range."
        last, best = (np.abs(knot.point[:-1]) for knot in (found.collapse, found.best))
        if found.collapse.kind in ("zero", "corner") and (last >= _ALIVE * best).all():
            at = place(diagram, found.collapse.point)
            return f"At {at} the {noun} falls to zero, but the stock lives on."
        end, margin = (show(diagram.unscaled(k.point)[-1]) for k in (found.collapse, found.ends[1]))
        if told and end == margin:
            return ""
        return f"No stable {noun} remains past {self.control} = {end}."

    def _shortfall(
        self, row: pd.Series, written: float, sustained: list[float], words: Words, unit: str
    ) -> str:
        """How the control's written value compares with its best, and what the gap costs."""
        best, subject = row[self.control], f"{self.present}, {self.control} = {show(written)}"
        if row["limit"] == "range":  # the best value may lie beyond what was searched
            return ""
        gap = abs(written - best)
        if gap <= AT_BEST * abs(best) and max(sustained, default=0) > 0:
            return f"{subject} is at its best value."
        size = f"{show(100 * gap / abs(best), 3)}% " if best and written else ""
        lead = f"{subject} is {size}{'past' if written > best else 'short of'} its best value"
        if not self.range[0] <= written <= self.range[1]:
            return f"{lead}, and outside the range examined."
        if not sustained:
            return f"{lead}, and no equilibrium in the region is stable there."
        most, loss = max(sustained), row["msy"] - max(sustained)
        if abs(most) <= _ROUNDING * row["msy"]:
            return f"{lead}, and sustains no {words.noun}."
        if loss <= _ROUNDING * row["msy"]:
            return f"{lead}, but gives as much."
        return (
            f"{lead}. That gives {'at best ' * (len(sustained) > 1)}{amount(most, unit)} in the "
            f"long run, which is {amount(loss, unit, 3)} ({show(100 * loss / row['msy'], 3)}%) "
            f"less than the {words.best}."
        )
