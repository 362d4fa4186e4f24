"""A diagram as rows, and the doubts that go with it."""

import numpy as np
import pandas as pd

from harvestlab.analyses.equilibria import states_in_words, warn_of_missing_threshold
from harvestlab.dynamics.continuation.diagram import BIFURCATIONS, Diagram, Stretch
from harvestlab.dynamics.continuation.special import Knot
from harvestlab.entries.job import Job
from harvestlab.results.numbers import show

CRITICALITY = {-1: "supercritical", 0: "degenerate", 1: "subcritical"}  # by Lyapunov sign

_MOST_UNFINISHED_WARNINGS = 5  # so that one jump in the equations does not flood the report
# Of the largest eigenvalue. Loose, since a bifurcation is located only approximately.
_CLEAR_GROWTH = 1e-6


def frame(diagram: Diagram, points: list[np.ndarray], **text: list[str]) -> pd.DataFrame:
    names = diagram.problem.field.coordinates
    unscaled = diagram.unscaled(np.array(points).reshape(-1, len(names)).T)
    columns = {name: pd.array(values, dtype="str") for name, values in text.items()}
    return pd.DataFrame(dict(zip(names, unscaled, strict=True)) | columns)


def branch_rows(diagram: Diagram) -> pd.DataFrame:
    """Each branch in order along it. A bifurcation has a row of its own."""
    points, verdicts, numbers = [], [], []
    for number, branch in enumerate(diagram.branches):
        for index, stretch in enumerate(branch):
            own = stretch.stability
            rows = [(stretch.curve.at(position).point, own) for position in stretch.inner]
            if index == 0:
                rows.insert(0, (stretch.first.point, _at_knot(stretch, stretch.first)))
            rows.append((stretch.last.point, _at_knot(stretch, stretch.last)))
            points += [point for point, _ in rows]
            verdicts += [verdict for _, verdict in rows]
            numbers += [number] * len(rows)
    return frame(diagram, points, stability=verdicts).assign(branch=np.array(numbers, dtype=int))


def place(diagram: Diagram, point: np.ndarray) -> str:
    """A point in words, the control first."""
    field, values = diagram.problem.field, diagram.unscaled(point)
    states = states_in_words(field.model.spec, values[:-1])
    return f"{field.control} = {show(values[-1])} ({states})"


def report_doubts(job: Job, diagram: Diagram, prefix: str) -> None:
    job.method(
        "Branches of equilibria were followed by continuation from a numerical search of the "
        "whole region and range, which can miss a very small one."
    )
    if diagram.continuum:
        job.warn(
            f"{prefix}The equilibria form a continuum, as when a total is conserved, so they have "
            "no branches to follow. Eliminate the conserved state from the model."
        )
    elif not diagram.branches:
        job.warn(f"{prefix}No equilibrium was found in the region at any value in the range.")
    for knot in diagram.unfinished[:_MOST_UNFINISHED_WARNINGS]:
        job.warn(
            f"{prefix}A branch could not be finished: it stops at {place(diagram, knot.point)}. "
            "The equations may jump or be undefined there."
        )
    if diagram.overflowed:
        job.warn(f"{prefix}There were too many branches to follow them all; narrow the region.")
    elif diagram.threshold_missing and not diagram.continuum:
        warn_of_missing_threshold(job, prefix)


def _at_knot(stretch: Stretch, knot: Knot) -> str:
    if knot.kind not in BIFURCATIONS:
        return stretch.stability
    values = stretch.curve.at(knot.position).eigenvalues
    rates = stretch.curve.problem.growth(values)[0]
    critical = 2 if knot.kind in ("hopf", "neimark-sacker") else 1  # neither grow nor decay
    others = rates[np.argsort(np.abs(rates))[critical:]]
    if (others > _CLEAR_GROWTH * np.abs(values).max()).any():
        return "unstable"
    return "semi-stable" if knot.kind == "fold" else "undetermined"
