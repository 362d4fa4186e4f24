"""The cycles of a flow and their flips as rows, and the doubts that go with them."""

import numpy as np
import pandas as pd

from harvestlab.dynamics.continuation.cycles import Allowance, Cycle, Family, by_promise, distinct
from harvestlab.dynamics.continuation.diagram import Diagram
from harvestlab.entries.job import Job
from harvestlab.results.numbers import listed, show

# In scaled coordinates. A family stops short of the Hopf point it shrinks to, so this is loose.
_SAME_HOPF = 0.05
_COSTLY = "since the work allowed for one diagram ran out. Narrow the `range` to see more."
_SHORT = {
    "long": "The cycles were followed as far as {}. Their period rises steeply there, as it does "
    "where cycles break up, but they may go on.",
    "stuck": "The cycles could be followed only as far as {}.",
    "spent": "The cycles were followed only as far as {}, " + _COSTLY,
}


def hopf_tables(
    job: Job,
    diagram: Diagram,
    points: pd.DataFrame,
    starts: list[tuple[np.ndarray, bool]],
    prefix: str,
) -> dict[str, pd.DataFrame]:
    """`cycles`, and `points` with the flips added. A start says whether it is supercritical."""
    problem, control = diagram.problem, diagram.problem.field.coordinates[-1]
    families = _families(job, diagram, starts, prefix)
    if flips := distinct((flip for family in families for flip in family.flips), problem):
        job.finding(
            "At a flip a cycle gives rise to one of twice the period, which is not followed. "
            "Repeated doubling leads to chaos; `long_run` shows what the stock does beyond."
        )
        places = [np.append(flip.start, flip.control) for flip in flips]
        rows = pd.DataFrame(places, columns=problem.field.coordinates)
        rows["kind"] = "flip"
        if "cycle_period" not in rows:  # a state may have that name
            rows["cycle_period"] = [flip.period for flip in flips]
        points = pd.concat([points, rows]).sort_values(control, kind="stable", ignore_index=True)
    cycles = [cycle for family in families for cycle in family.cycles]
    columns = {
        "cycle_id": np.repeat(np.arange(len(families)), [len(x.cycles) for x in families]),
        control: np.array([cycle.control for cycle in cycles]),
        "cycle_period": np.array([cycle.period for cycle in cycles]),
        "stability": pd.array(["stable" if c.stable else "unstable" for c in cycles], dtype="str"),
    }
    for index, state in enumerate(job.model.states):
        columns[f"{state}_min"] = np.array([cycle.low[index] for cycle in cycles])
        columns[f"{state}_max"] = np.array([cycle.high[index] for cycle in cycles])
    return {"points": points, "cycles": pd.DataFrame(columns)}


def _families(
    job: Job, diagram: Diagram, starts: list[tuple[np.ndarray, bool]], prefix: str
) -> list[Family]:
    """In the order of their Hopf points along the control."""
    problem, name = diagram.problem, diagram.problem.field.coordinates[-1]
    families, allowance, starts = [], Allowance(), by_promise(problem, starts)
    while starts and allowance.covers_a_step(problem.size):
        family = Family(problem, *starts.pop(0), allowance)
        last = family.cycles[-1]
        if family.ending == "hopf" and starts:
            centre = np.append((last.low + last.high) / 2, last.control) / problem.scale
            gaps = [np.abs(start - centre).max() for start, _ in starts]
            if min(gaps) < _SAME_HOPF:  # the family that would start there is this one
                *states, control = diagram.unscaled(starts.pop(int(np.argmin(gaps)))[0])
                point = np.array(states)
                family.cycles.append(Cycle(control, np.nan, point, point, last.stable))
        elif family.ending in _SHORT:
            job.warn(prefix + _SHORT[family.ending].format(f"{name} = {show(last.control)}"))
        if family.doubts:
            job.warn(
                f"{prefix}The cycles may double near {name} = {listed(family.doubts)}, but the "
                "place could not be located, and is not listed."
            )
        families.append(family)
    if starts:
        left = listed([diagram.unscaled(start)[-1] for start, _ in starts])
        job.warn(f"{prefix}The cycles born at {name} = {left} were not followed, {_COSTLY}")
    return sorted(families, key=lambda family: family.cycles[0].control)
