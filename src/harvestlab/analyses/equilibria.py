"""`equilibria`: every steady state in a region, with its stability."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import compress
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from harvestlab.entries import growth
from harvestlab.entries.intervals import Result, by_name, runs_without
from harvestlab.entries.job import Job
from harvestlab.entries.on_model import ModelEntry
from harvestlab.entries.structures import structure_at_rest
from harvestlab.entries.wording import some
from harvestlab.results.catalogue import FEW_MEMBERS, Contents
from harvestlab.results.draws import DRAW
from harvestlab.results.numbers import show
from harvestlab.study.fields import Interval, Name
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

if TYPE_CHECKING:
    from harvestlab.dynamics.equilibria.classify import Equilibrium
    from harvestlab.dynamics.equilibria.field import Box, Field
    from harvestlab.dynamics.equilibria.survey import Survey

# Beyond these, sentences would be harder to read than the table.
_MOST_RUNS_IN_WORDS = 6
_MOST_EQUILIBRIA_IN_WORDS = 4
_ABSENT = 1e-9  # of the region's width: a state this near zero is absent


def steady_terms(model: ModelSpec) -> list[str]:
    return [name for name in model.terms if not model.varies_in_time([name])]


def states_in_words(model: ModelSpec, point: np.ndarray) -> str:
    """Each state's value, with a large family's total in place of its members."""
    values = dict(zip(model.equations, point, strict=True))
    for name, family in model.families.items():
        if family.members[FEW_MEMBERS:] and family.members[0] in values:
            values[f"total {name}"] = sum(map(values.pop, family.members))
    return ", ".join(f"{name} = {show(x)}" for name, x in values.items())


def warn_of_jumps(job: Job) -> None:
    if job.model.switches_on_state() and job.model.discrete:
        job.warn(
            "The next values switch on a state. A stock can hop back and forth across such a "
            "switch without ever settling; that is not listed here, and `long_run` shows it."
        )
    elif job.model.switches_on_state():
        job.warn(
            "The equations switch on a state. A stock can come to rest on such a switch although "
            "its rate is not zero there; those resting points are not listed."
        )


def note_sparse_search(job: Job, missed: str) -> None:
    from harvestlab.dynamics.equilibria.tolerances import LARGE_MODEL

    if (size := len(job.model.states)) > LARGE_MODEL:
        job.method(
            f"With {size} states the search is sparse: it tries fewer starts, and can miss "
            f"{missed}. A tighter region helps."
        )


def warn_of_missing_threshold(job: Job, prefix: str) -> None:
    job.warn(
        f"{prefix}No unstable equilibrium was found between two stable ones. The threshold that "
        "parts them may be a cycle or a jump, lie outside the region, or have been missed."
    )


class Equilibria(ModelEntry):
    TABLES: ClassVar[tuple[str, ...]] = (
        "equilibria",
        "jacobians",
        "eigenvectors",
        "runs",
        *growth.TABLES,
    )
    SUMMARISED = ("equilibria", "growth", "runs")

    region: dict[Name, Interval]

    def check(self, model: ModelSpec, scope: Scope) -> None:
        self.require_region(self.region, model, scope)
        self.require_autonomous(model, scope)

    def layout(self, model: ModelSpec, settings: list[str]) -> dict[str, list[str]]:
        states = list(model.equations)
        place = [*settings, "equilibrium_id", *states]
        eigenvalues = [f"eig{i + 1}_{part}" for i in range(len(states)) for part in ("re", "im")]
        vectors = [f"{state}_{part}" for state in states for part in ("re", "im")]
        return {
            "equilibria": [*place, "stability", "kind", *eigenvalues, *steady_terms(model)],
            "jacobians": [*place, "rate_of", *(f"by_{state}" for state in states)],
            "eigenvectors": [*place, "eig_re", "eig_im", *vectors],
            "runs": [*settings, "found_by", "continuum"],
        } | growth.layout(model, settings)

    def describe(self, model: ModelSpec, contents: Contents) -> None:
        growth.describe(self, model, contents)
        labels = contents.labels
        value, row = ("Multiplier", "Next") if model.discrete else ("Eigenvalue", "Rate of")
        labels.update(stability="Stability", kind="Kind", rate_of=row, eig_re=value)
        for index, state in enumerate(contents.states, 1):
            labels[f"eig{index}_re"] = f"{value} {index}" if contents.states[1:] else value
            labels[f"by_{state}"], labels[f"{state}_re"] = f"∂/∂{state}", f"Eigenvector, {state}"
        rate = f"1/{model.time_unit}" if model.time_unit and not model.discrete else ""
        for columns in contents.tables.values():
            contents.units.update(
                {c: rate for c in columns if c[:3] == "eig" and c not in model.quantities}
            )

    def tables_of_run(self, field: "Field", box: "Box", found: "Survey") -> dict[str, pd.DataFrame]:
        how = {"found_by": "exact" if found.exact else "numerical", "continuum": found.continuum}
        tables = _tabulate(field, found.equilibria, steady_terms(field.model.spec))
        return tables | {"runs": pd.DataFrame([how])}

    def portrait(
        self, field: "Field", box: "Box", found: "Survey", wanted: bool
    ) -> dict[str, pd.DataFrame]:
        """Tables too large to make for every draw. They are empty unless `wanted`."""
        return {}

    @np.errstate(all="ignore")  # a region may hold poles, and results are tested for being finite
    def run(self, job: Job) -> None:
        from harvestlab.dynamics.equilibria.field import Box, Field
        from harvestlab.dynamics.equilibria.survey import survey

        runs, general = self.runs(job.model.spec), Field(job.model)
        box = Box([self.region[state] for state in job.model.states])
        tables, projected = defaultdict(list), growth.report(self, job)
        for run, values in runs:
            field = general.at(values)
            found = survey(field, box)
            own = self.tables_of_run(field, box, found)
            central = not runs.draws or values[DRAW] == job.central_draw
            for name, frame in (own | self.portrait(field, box, found, central)).items():
                tables[name].append(frame)
            in_words = runs.count <= _MOST_RUNS_IN_WORDS and run not in projected
            _report(job, found, runs.prefix(run), in_words)
            if not np.isfinite(field.rates_and_noise(box.clip(0 * box.low))[0]).all():
                job.method(
                    "The equations are not defined at the region's corner nearest zero, "
                    "so no equilibrium is listed there."
                )
        for name, frames in tables.items():
            self.write_runs(job, name, frames)
        warn_of_jumps(job)

    def results_of_draws(self, job: Job) -> Iterator[Result]:
        """Equilibria are matched across draws by their stability, and by the states they lack."""
        states = job.model.states
        rows, shown = job.kept_in_brief("equilibria", states)
        widths = np.ptp([self.region[state] for state in states], axis=1)
        absent = np.abs(rows[states].to_numpy(float)) <= _ABSENT * widths
        lacks = [
            " at zero" if own.all() else f" without {some(list(compress(states, own)))}" * any(own)
            for own in absent
        ]
        names = [
            f"{a.capitalize()} equilibrium{b}"
            for a, b in zip(rows["stability"], lacks, strict=True)
        ]
        names_of_rows, stable = pd.Series(names, rows.index), rows["stability"] == "stable"
        alive = ~absent.all(axis=1)
        yield growth.result_of_draws(job)
        for chosen in (stable & alive, ~stable & alive):
            yield from by_name(rows[chosen], names_of_rows[chosen], shown)
        yield Result("No stable equilibrium in the region", runs_without(job, rows[stable]))
        yield from by_name(rows[~alive], names_of_rows[~alive], [])

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        if contents.roles.get("projects"):
            return {name: drawn} if (drawn := growth.figure(self, name, contents)) else {}
        swept = [column for column in contents.swept if column != "case"]
        structures = structure_at_rest(self, name, contents)
        if len(swept) != 1:
            return structures
        panels = [
            {"kind": "equilibria", "from": name, "x": swept[0], "y": state}
            for state in contents.shown_states
        ]
        return {name: {"panels": panels, "caption": f"Equilibria against {swept[0]}."}} | structures

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        test = "eigenvalues have a negative real part"
        if contents.discrete:
            test = "multipliers have a modulus below 1"
        caption = f"Equilibria. One is stable if all its {test}."
        own = {name: {"from": name, "caption": caption}}
        return growth.default_tables(self, name, contents) | own


def _report(job: Job, found: "Survey", prefix: str, in_words: bool) -> None:
    job.method(
        "The equilibria were solved for exactly, so none in the region is missing."
        if found.exact
        else "The equilibria come from a numerical search with many starts, which can miss one."
    )
    if not found.exact:
        note_sparse_search(job, "an equilibrium that few of them lead to")
    if found.continuum:
        job.warn(
            f"{prefix}The equilibria form a continuum, as when a total is conserved. They cannot "
            "be listed; the table holds only any isolated ones."
        )
    if found.unsettled:
        job.warn(f"{prefix}The search was still finding new equilibria; narrow the region.")
    elif found.too_small:
        job.warn(
            f"{prefix}An equilibrium lies too near zero to be represented, and is not listed. The "
            "stability given for zero holds only below it: any real stock moves the other way."
        )
    elif found.threshold_missing and not found.continuum:
        warn_of_missing_threshold(job, prefix)
    if found.rest_missing and not found.continuum:
        job.warn(
            f"{prefix}No equilibrium was found between two unstable ones. The stock may come to "
            "rest at a jump or pole between them, or a stable equilibrium was missed."
        )
    if any(item.stability == "undetermined" for item in found.equilibria):
        job.warn(f"{prefix}The stability of an equilibrium could not be determined.")
    if in_words and not found.continuum:
        stable = [
            states_in_words(job.model.spec, item.point)
            for item in found.equilibria
            if item.stability == "stable"
        ]
        if not stable:
            job.finding(f"{prefix}No equilibrium in the region is stable.")
        elif len(stable) <= _MOST_EQUILIBRIA_IN_WORDS:
            choice = "; where it starts decides which" if stable[1:] else ""
            job.finding(f"{prefix}The system can settle at {' or at '.join(stable)}{choice}.")
        if job.model.discrete and any(map(_overshoots, found.equilibria)):
            job.finding(
                f"{prefix}Swings around an unstable equilibrium grow from step to step, so the "
                "stock may cycle, fluctuate or crash; a long_run analysis shows which."
            )


def _overshoots(item: "Equilibrium") -> bool:
    """Whether the largest multiplier of an unstable equilibrium is negative or complex."""
    largest = item.eigenvalues[0]
    return item.stability == "unstable" and (largest.real < 0 or abs(largest.imag) > 0)


def _tabulate(
    field: "Field", found: list["Equilibrium"], terms: list[str]
) -> dict[str, pd.DataFrame]:
    states, size = field.model.states, field.size
    points = np.array([item.point for item in found]).reshape(-1, size).T
    values = np.array([item.eigenvalues for item in found], dtype=complex).reshape(-1, size)
    vectors = np.array([item.eigenvectors.T for item in found], dtype=complex).reshape(-1, size)
    jacobians = np.array([item.jacobian for item in found]).reshape(-1, size)
    places = dict(zip(states, points, strict=True)) | {"equilibrium_id": np.arange(len(found))}
    main = places | {
        "stability": pd.array([item.stability for item in found], dtype="str"),
        "kind": pd.array([item.kind for item in found], dtype="str"),
        **dict(zip(terms, field.model.evaluate(terms, field.values(points)), strict=True)),
    }
    by_row = {name: column.repeat(size) for name, column in places.items()}
    jacobian = by_row | {"rate_of": pd.array(states * len(found), dtype="str")}
    eigen = by_row | {"eig_re": values.real.ravel(), "eig_im": values.imag.ravel()}
    for index, state in enumerate(states):
        main[f"eig{index + 1}_re"] = values[:, index].real
        main[f"eig{index + 1}_im"] = values[:, index].imag
        jacobian[f"by_{state}"] = jacobians[:, index]
        eigen[f"{state}_re"], eigen[f"{state}_im"] = vectors[:, index].real, vectors[:, index].imag
    tables = {"equilibria": main, "jacobians": jacobian, "eigenvectors": eigen}
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}
