"""A simulation: the trajectories of a model, for every member of a sweep."""

from collections.abc import Iterable, Iterator
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from harvestlab.entries import growth
from harvestlab.entries.ensemble import BLOCK, FLOAT_BYTES, Block, Ensemble
from harvestlab.entries.integrating import Integrating
from harvestlab.entries.intervals import Result
from harvestlab.entries.job import Job
from harvestlab.entries.map_curve import curve_layout, describe_curve, write_curve
from harvestlab.entries.structures import structure_of_runs
from harvestlab.entries.sweeps import sweep_figure, sweeps_of
from harvestlab.entries.tally import Tally
from harvestlab.entries.whole_steps import Negatives
from harvestlab.model.model import Model
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import show
from harvestlab.solvers.recorder import Keep, OutOfRoom, room_for
from harvestlab.solvers.solve import solve
from harvestlab.study import limits
from harvestlab.study.faults import Refusal
from harvestlab.study.models import ModelSpec
from harvestlab.study.scope import Scope

_BLOCK_VALUES = 8_000_000  # that a block is expected to save, which leaves room for surprises
_COPIES = 6  # of a block's values: four while they are sorted and merged, and two blocks that wait
_BYTES_PER_TIME = 40  # of the grid, while it is matched with the model's own times
_BYTES_PER_PAUSE = 200  # fixed steps of many runs together stop at each time of the grid
_PIECE_VALUES = 4_000_000  # held while the terms are worked out for some of the rows
_ENDINGS = {"finished": "Survives", "extinct": "Dies out", "diverged": "Diverges"}


class Simulation(Integrating, Ensemble):
    TABLES = ("trajectories", "runs", "curve", *growth.TABLES)
    SUMMARISED = ("runs", "growth")

    def check(self, model: ModelSpec, scope: Scope) -> None:
        before = len(scope.document.faults)
        super().check(model, scope)
        method = self.solver(model)
        sound = len(scope.document.faults) == before
        each = self.foreseen(model, method).rows if sound else method.intervals + 1
        if (rows := self.members(model) * each) > limits.ROWS:
            key = "time" if model.discrete else "step" if self.step else "points"
            scope.at(key).refuse(
                f"would write {rows:.3g} rows, over the limit of {limits.ROWS:,}; "
                + _fewer_rows(model)
            )

    def layout(self, model: ModelSpec, settings: list[str]) -> dict[str, list[str]]:
        integrated = [*model.equations, *model.totals]
        return (
            {
                "trajectories": ["run", "t", *integrated, *model.terms, *model.forcings],
                "runs": [*settings, "status", "t_end", *(f"{name}_end" for name in integrated)],
            }
            | growth.layout(model, settings)
            | curve_layout(model, self.runs(model))
        )

    def describe(self, model: ModelSpec, contents: Contents) -> None:
        for name, total in model.totals.items():
            contents.labels[name], contents.units[name] = total.label or name, total.unit
        contents.roles["totals"] = list(model.totals)
        contents.roles["stops"] = "stop" in model.at_zero.values()
        contents.roles["words"] = {"status": _ENDINGS}
        describe_ends(contents)
        growth.describe(self, model, contents)
        describe_curve(contents)

    def method_words(self, contents: Contents) -> list[str]:
        return self.solver_words(contents)  # its figures show the time

    def evaluations(self, model: ModelSpec) -> int:
        return self.solver(model).evaluations

    def block_size(self, model: ModelSpec) -> int:
        return int(np.clip(_BLOCK_VALUES // self._values_of_a_run(model), 1, BLOCK))

    def block_bytes(self, model: ModelSpec) -> int:
        method = self.solver(model)
        pauses = method.tableau and self.engine(model) != "floats"
        grid = method.intervals * (_BYTES_PER_PAUSE if pauses else _BYTES_PER_TIME)
        saved = _COPIES * FLOAT_BYTES * self._room(model)
        return super().block_bytes(model) + self.timetable_bytes(model, method) + grid + saved

    def _values_of_a_run(self, model: ModelSpec) -> int:
        """The solver saves the terms too where a run may slide. Otherwise `gather` adds them."""
        method = self.solver(model)
        slides = not method.tableau and Model(model).with_totals.switches_on_state()
        columns = 2 + len(model.equations) + len(model.totals) + slides * len(model.terms)
        return columns * self.foreseen(model, method).most_rows

    def _room(self, model: ModelSpec) -> int:
        """The most values that a block may save."""
        return self._values_of_a_run(model) + limits.UNFORESEEN_VALUES

    def blocks(self, job: Job, first: int, last: int) -> Iterator[Block]:
        try:
            yield from _within_the_limit(super().blocks(job, first, last), job.model.spec)
        except OutOfRoom:
            raise Refusal(
                f"a run saves over {limits.UNFORESEEN_VALUES:,} values at its own steps, switches "
                "and triggered events; give `points` to save even times, or shorten the `time`"
            ) from None

    def compute(self, job: Job, members: np.ndarray) -> Block:
        model, spec = job.model.with_totals, job.model.spec
        method = self.solver(spec, job.setup.data)
        values = {**model.parameters, **self.runs(spec).values(members)}
        values |= dict.fromkeys(spec.totals, 0.0)
        keep: Keep = "grid" if method.step and not method.tableau else "steps"
        with room_for(self._room(spec) / len(members)):
            solution = solve(model, method, values, keep, self.engine(spec))
        return {
            "members": members,
            "rows": solution.rows,
            "ends": np.vstack([solution.t, solution.states]),
            "code": solution.code,
            "status": solution.status,
            "route": solution.route,
        } | ({} if solution.sliding_terms is None else {"sliding_terms": solution.sliding_terms})

    def gather(self, job: Job, blocks: Iterable[Block]) -> None:
        model, runs, tally = job.model.with_totals, self.runs(job.model.spec), Tally()
        columns = job.setup.contents.tables["trajectories"][1:]
        undefined = np.zeros(len(columns), dtype=bool)
        overcounted = np.zeros(len(job.model.spec.totals), dtype=bool)
        negatives = Negatives(job.model, runs.sample())
        for block in _within_the_limit(blocks, job.model.spec):
            for rows in _with_terms(model, block, runs.values(block["members"])):
                job.write("trajectories", rows)
                negatives.add(rows)
                overcounted |= _counted_from_nothing(model, rows)
                undefined |= [not np.isfinite(rows[name]).all() for name in columns]
            status = pd.Categorical.from_codes(block["status"], ["finished", "extinct", "diverged"])
            ends = {f"{name}_end": end for name, end in zip(columns, block["ends"], strict=False)}
            job.write("runs", runs.settings(block["members"]) | ends | {"status": status})
            write_curve(job, runs, block["members"], block["rows"][:, :3:2])
            tally.add(block["code"], block["route"])
        growth.report(self, job)
        self.report_solver(job, tally)
        for name in job.setup.contents.grouped(compress(columns, undefined)):
            job.warn(f"The term {name} has no finite value at some of the saved times.")
        for warning in negatives.warnings():
            job.warn(warning)
        for name in job.setup.contents.grouped(compress(job.model.spec.totals, overcounted)):
            job.warn(
                f"The total {name} counts in full a step that takes more than the stock has, so it "
                "may be too high. Limit what is taken to what is there, as in `min(H, N)`."
                if model.discrete
                else f"The total {name} goes on counting while a stock is held at zero, so it "
                "may be too high. Make the rate vanish with the stock, as in `where(N > 0, H, 0)`."
            )

    def results_of_draws(self, job: Job) -> Iterator[Result]:
        called = {f"{name}_end": name for name in job.model.with_totals.states}
        rows, ends = job.kept_in_brief("runs", list(called))
        called |= {
            name: f"total {name.removesuffix('_end')}" for name in ends if name not in called
        }
        at_end = rows[rows["status"] == "finished"]
        yield Result(f"At time {show(self.time.end)}", at_end, ends, called)
        for status in ("extinct", "diverged"):
            own = rows[rows["status"] == status]
            yield Result(_ENDINGS[status], own, ["t_end"], {"t_end": "time"})
        yield growth.result_of_draws(job)

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        drawn = contents.grouped([*contents.states, *contents.roles["totals"]])
        panels = [{"kind": "series", "from": name, "y": contents.curves(own)} for own in drawn]
        figures = {name: {"panels": panels, "caption": f"{self.title or 'The runs'} over time."}}
        shown = [f"{state}_end" for state in drawn] + ["t_end"] * contents.roles["stops"]
        if ends := sweep_figure(self, f"{name}.runs", shown, {"status": ["finished", "extinct"]}):
            caption = f"Where each run stands at time {show(self.time.end)}"
            caption += ", or when it dies out." if contents.roles["stops"] else "."
            figures = {f"{name}-ends": ends | {"caption": caption}} | figures
            if rates := growth.figure(self, name, contents):
                figures = {f"{name}-growth": rates} | figures
        return figures | structure_of_runs(self, name, contents)

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        tables = growth.default_tables(self, name, contents)
        if sweeps_of(self) and not self.show:
            return tables
        columns = [own for own in contents.tables["runs"] if own not in ("run", "status")]
        columns = contents.brief(columns, "runs")
        caption = "Where each run ended."
        caption += (
            f" One that ended before {show(self.time.end)} died out or diverged."
            * contents.roles["stops"]
        )
        return tables | {name: {"from": f"{name}.runs", "columns": columns, "caption": caption}}


def _fewer_rows(model: ModelSpec) -> str:
    spacing = "" if model.discrete else "a longer `step`, fewer `points`, "
    return f"use {spacing}rarer events, a shorter `time` or a smaller sweep"


def _within_the_limit(blocks: Iterable[Block], model: ModelSpec) -> Iterator[Block]:
    rows = 0
    for block in blocks:
        if (rows := rows + len(block["rows"])) > limits.ROWS:
            raise Refusal(
                f"with the rows of its switches and triggered events, this writes over the limit "
                f"of {limits.ROWS:,} rows; {_fewer_rows(model)}"
            )
        yield block


def _with_terms(model: Model, block: Block, values: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """A block's rows in pieces, each with its parameters, terms and forcings."""
    names, size = [*model.spec.terms, *model.forcings], _PIECE_VALUES // (model.spec.size + 2)
    for first in range(0, len(block["rows"]), size):
        place, *saved = block["rows"][first : first + size].T.copy()
        run = place.astype(int)
        rows = {name: value[run] if np.ndim(value) else value for name, value in values.items()}
        rows |= dict(zip(["t", *model.states], saved, strict=True))
        terms = model.evaluate(names, rows)
        if "sliding_terms" in block:
            order = [list(model.terms).index(name) for name in model.spec.terms]
            mixed = block["sliding_terms"][first : first + size].T[order]
            np.copyto(terms[: len(order)], mixed, where=~np.isnan(mixed))
        yield rows | dict(zip(names, terms, strict=True)) | {"run": block["members"][run]}


def _counted_from_nothing(model: Model, rows: dict[str, Any]) -> np.ndarray:
    """For each total, whether it still counts a loss that an empty stock cannot supply."""
    totals, found = model.spec.totals, np.zeros(len(model.spec.totals), dtype=bool)
    held = [state for state, rule in model.at_zero.items() if rule == "hold" or model.discrete]
    if not (held and totals):
        return found
    rates = dict(zip(model.states, model.rates(rows), strict=True))
    steps_on = np.append((np.diff(rows["run"]) == 0) & (np.diff(rows["t"]) > 0), False)
    for state in held:
        if model.discrete:
            short = steps_on & (rows[state] + rates[state] < 0)
        else:
            short = (rows[state] == 0) & (rates[state] < 0)
        own = model.spec.reach([model.spec.equations[state]]) - {"t", *model.states}
        for index, (name, total) in enumerate(totals.items()):
            uses = model.spec.reach([total.expression])
            found[index] |= bool(uses & own or not uses) and rates[name][short].any()
    return found


def describe_ends(contents: Contents) -> None:
    contents.labels.update(status="Outcome", t_end="End time")
    for name in ["t", *contents.states, *contents.roles.get("totals", [])]:
        label = contents.labels[name]
        final = f"Final {name}" if label == name else f"{label} at the end"
        contents.labels.setdefault(f"{name}_end", final)
        contents.units[f"{name}_end"] = contents.units[name]
