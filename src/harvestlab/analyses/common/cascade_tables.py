"""The cycles of a map as rows, with what was found and how far they were followed."""

from typing import Any

import numpy as np
import pandas as pd

from harvestlab.analyses.common.diagram_tables import CRITICALITY
from harvestlab.dynamics.continuation.cascade import (
    LONGEST_PERIOD,
    MOST_MULTIPLIER,
    Cascade,
    Family,
    Flip,
)
from harvestlab.dynamics.continuation.diagram import Diagram
from harvestlab.entries.job import Job
from harvestlab.results.numbers import show

_SIGNS = {word: sign for sign, word in CRITICALITY.items()}
_LOSSES = {"fold": "fold", "branch": "branch point", "neimark-sacker": "Neimark-Sacker point"}
_DIGITS = 6  # the later flips of a cascade differ only in the fourth or fifth


def cascade_tables(
    job: Job, diagram: Diagram, points: pd.DataFrame, follow: bool, prefix: str
) -> dict[str, pd.DataFrame]:
    """`points` holds the bifurcations of equilibria, and gains the flips of cycles."""
    names = diagram.problem.field.coordinates
    flips = points[points["kind"] == "flip"]
    starts = [
        Flip(point[None], _SIGNS[word])
        for point, word in zip(flips[names].to_numpy(), flips["criticality"], strict=True)
    ]
    cascade = Cascade(diagram.problem, starts if follow else [])
    if starts:
        job.finding(
            "At a flip a multiplier passes −1, so overshoots no longer die away: an equilibrium "
            "gives way to a cycle of two steps, or a cycle to one twice as long."
        )
    if (points["kind"] == "neimark-sacker").any():
        job.finding(
            "The oscillations born at a Neimark-Sacker point run round a closed curve and need "
            "never repeat. They are not followed here; a long_run analysis shows them."
        )
    if follow and starts:
        _explain(job, cascade, [*starts, *cascade.flips], names[-1], prefix)
    if cascade.flips:
        rows = pd.DataFrame([_highest(flip.orbit) for flip in cascade.flips], columns=names)
        rows["kind"] = pd.array(["flip"] * len(rows), dtype="str")
        rows["criticality"] = pd.array([CRITICALITY[x.sign] for x in cascade.flips], dtype="str")
        rows["cycle_period"] = [float(len(flip.orbit)) for flip in cascade.flips]
        points = pd.concat([points, rows]).sort_values(names[-1], kind="stable")
    followed = [family for family in cascade.families if family.orbits[1:]]
    return {"points": points, **_rows(followed, names)}


def _highest(orbit: np.ndarray) -> np.ndarray:
    return max(orbit, key=tuple)


def _explain(job: Job, cascade: Cascade, flips: list[Flip], control: str, prefix: str) -> None:
    def at(value: float) -> str:
        return f"{control} = {show(value, _DIGITS)}"

    job.method(
        f"The cycles born at flips were followed up to a period of {LONGEST_PERIOD} steps. Other "
        "cycles, such as those of three steps, and chaos are not looked for."
    )
    if last := [at(flip.orbit[0, -1]) for flip in flips if len(flip.orbit) == LONGEST_PERIOD]:
        job.finding(
            f"{prefix}The cycle of {LONGEST_PERIOD} steps doubles at {' and at '.join(last)}, and "
            "no longer one was followed. Such doublings usually lead on to chaos, which "
            "a long_run analysis shows."
        )
    for flip in flips:
        if not flip.sign and len(flip.orbit) < LONGEST_PERIOD:
            job.warn(
                f"{prefix}No cycle was followed from the flip at {at(flip.orbit[0, -1])}, which is "
                "degenerate or at a corner; `long_run` shows what lies beyond it."
            )
    for family in cascade.families:
        subject = f"{prefix}The cycle of {len(family.orbits[0])} steps"
        end = at(family.orbits[-1][0, -1])
        for kind, value in family.losses:
            job.finding(f"{subject} changes stability at {at(value)}, a {_LOSSES[kind]}.")
        if family.ending == "region":
            job.finding(
                f"{subject} ends near {end}, where a state reaches zero or far outgrows the region."
            )
        elif family.ending == "repelling":
            job.method(f"An unstable cycle is left once a multiplier passes {MOST_MULTIPLIER:,}.")
        elif family.ending not in ("range", "halved"):
            say = job.warn if family.stable[-1] or not family.orbits[1:] else job.method
            say(f"{subject} could be followed only as far as {end}.")
    if cascade.overflowed:
        job.warn(f"{prefix}There were too many cycles to follow them all; narrow the range.")


def _rows(families: list[Family], names: list[str]) -> dict[str, pd.DataFrame]:
    orbits = [orbit for family in families for orbit in family.orbits]
    periods = np.array([len(orbit) for orbit in orbits], dtype=int)
    ids = np.repeat(np.arange(len(families)), [len(family.orbits) for family in families])
    verdicts = np.array(["stable" if x else "unstable" for f in families for x in f.stable], str)
    low, high = (
        np.reshape([extreme(orbit, axis=0) for orbit in orbits], (-1, len(names))).T
        for extreme in (np.min, np.max)
    )
    cycles: dict[str, Any] = {
        "cycle_id": ids,
        names[-1]: low[-1],
        "cycle_period": periods.astype(float),
        "stability": pd.array(verdicts, dtype="str"),
    }
    for index, state in enumerate(names[:-1]):
        cycles |= {f"{state}_min": low[index], f"{state}_max": high[index]}
    steps = {
        "cycle_id": ids.repeat(periods),
        "cycle_step": np.array([step for period in periods for step in range(period)], dtype=int),
        "stability": pd.array(verdicts.repeat(periods), dtype="str"),
        **dict(zip(names, np.vstack([np.empty((0, len(names))), *orbits]).T, strict=True)),
    }
    return {"cycles": pd.DataFrame(cycles), "cycle_points": pd.DataFrame(steps)}
