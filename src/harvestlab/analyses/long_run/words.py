"""The long run in words. The summary has one more column, `a doubt`, which counts into DOUBTS."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from harvestlab.analyses.long_run.pictures import leading_means
from harvestlab.entries.intervals import Result
from harvestlab.entries.job import Job
from harvestlab.entries.runs import MOST_RUNS_LISTED, Runs
from harvestlab.entries.wording import LANDED_ON_ZERO
from harvestlab.results.catalogue import Contents
from harvestlab.results.letters import capitalised
from harvestlab.results.numbers import amount, show
from harvestlab.solvers.method import Span

LASTING = ["equilibrium", "cycle", "chaos"]
OUTCOMES = [*LASTING, "extinct", "diverged", "undecided"]
DOUBTS = {
    "moving": "still growing, shrinking or closing in at the end. Lengthen `time` and `settle`; a "
    "model with a trend never settles",
    "wandering": "neither repeating nor clearly chaotic. Lengthen `time` and `settle`; motion with "
    "two periods that have no common multiple, as past a Neimark-Sacker point, never repeats",
    "season": "not watched for two whole seasons after `settle`. Lengthen `time`",
    "unstable": "on or beside an equilibrium or cycle that repels. Start elsewhere, or lengthen "
    "`time` and `settle`",
}
_ENDINGS = {
    "equilibrium": "comes to rest",
    "cycle": "cycles",
    "chaos": "is chaotic",
    "extinct": "dies out",
    "diverged": "diverges",
    "undecided": "is undecided",
}
_GLIMPSES = 2000  # uneven times at which a season is looked for
_NOISE = 1e-6  # relative; means that differ by less are the same
_MOST_NAMED = 3  # states that die out


def report(
    job: Job, runs: Runs, summary: pd.DataFrame, along: str, late: Span, gone: np.ndarray
) -> None:
    """`along` is the one parameter that is swept. `gone` counts the runs that lose each state."""
    spec = job.model.spec
    known = {"states": job.model.states, "families": spec.families, "discrete": spec.discrete}
    contents = job.setup.contents.model_copy(update=known)
    for name, members in contents.sums("summary").items():
        if all(member in summary for member in members):
            summary = summary.assign(**{name: summary[members].sum(axis=1, skipna=False)})
    names = leading_means(spec, contents) or contents.shown_states[:1]
    if runs.count <= MOST_RUNS_LISTED:
        for run, row in summary.iterrows():
            text = runs.prefix(run) + _one_run(row, names, contents)
            job.finding(text if runs.prefix(run) else capitalised(text))
    elif not runs.draws:  # which `results_of_draws` sums up
        counts = summary["outcome"].value_counts()
        listed = ", ".join(f"{outcome} ({n:,})" for outcome, n in counts.items() if n)
        job.finding(f"The {runs.count:,} runs end thus: {listed}.")
        cases = summary.groupby("case", sort=False) if "case" in summary else [("", summary)]
        for case, rows in cases if along else ():
            for name in names:
                if text := _highest(rows, name, along, contents):
                    job.finding(f"{case}: {text}" if case else capitalised(text))
    for index in np.flatnonzero(gone)[:_MOST_NAMED]:
        where = _some(gone[index], runs).lower()
        job.finding(f"{contents.states[index]} is absent or dies out in {where}.")
    job.method(
        f"Nothing before time {show(late.start)} counts. Means are over time, and over whole "
        "cycles where there is a cycle."
    )
    _doubts(job, runs, summary)
    _warn_of_empty_stocks(job, runs, summary, late)


def results_of_draws(job: Job) -> Iterator[Result]:
    spec, contents = job.model.spec, job.setup.contents
    names = [*leading_means(spec, contents), *contents.shown_states]
    rows, _ = job.kept_in_brief("summary", [])
    called = {
        f"{name}_mean": _called(name, contents).replace("the mean of", "average") for name in names
    }
    for outcome in rows["outcome"].value_counts().index:
        own = {"cycle_period": "period"} if outcome == "cycle" else {}
        own |= called if outcome in LASTING else {}
        own |= {"lyapunov": "Lyapunov exponent"} if outcome == "chaos" else {}
        yield Result(f"The run {_ENDINGS[outcome]}", rows[rows["outcome"] == outcome], [*own], own)


def _some(count: int, runs: Runs) -> str:
    return "The run" if runs.count == 1 else f"{count:,} of {runs.count:,} runs"


def _such_as(which: np.ndarray, runs: Runs) -> str:
    example = f" (such as {runs.describe(int(which[0]))})" * (runs.count > 1)
    return _some(len(which), runs) + example


def _one_run(row: pd.Series, names: list[str], contents: Contents) -> str:
    text = f"the run {_ENDINGS[row['outcome']]}"
    if row["outcome"] == "cycle":
        unit = contents.unit("cycle_period") or "steps" * contents.discrete
        text += f" with period {amount(row['cycle_period'], unit)}"
    if row["outcome"] == "chaos":
        text += f", with a Lyapunov exponent of about {show(row['lyapunov'], 2)}"
    means = [
        f"{_called(name, contents)} is {amount(mean, contents.unit(f'{name}_mean'))}"
        for name in names
        if row["outcome"] in LASTING and np.isfinite(mean := _mean(row, name))
    ]
    return f"{text}; {' and '.join(means)}." if means else f"{text}."


def _mean(row: pd.Series, name: str) -> float:
    """Without the digits that are the solver's error, which may be all of a mean near zero."""
    mean = float(f"{row[f'{name}_mean']:.6g}")
    return 0.0 if abs(mean) < -_NOISE * row.get(f"{name}_min", 0) else mean


def _called(name: str, contents: Contents) -> str:
    return f"the mean of {'total ' * (name in contents.families)}{name}"


def _highest(rows: pd.DataFrame, name: str, along: str, contents: Contents) -> str:
    means = rows[f"{name}_mean"]
    if not np.isfinite(means).any() or means.max() - means.min() <= _NOISE * means.abs().max():
        return ""
    best = rows.loc[means.idxmax()]
    edge = best[along] in (rows[along].min(), rows[along].max())
    return (
        f"of the values tried, {_called(name, contents)} is highest at {along} = "
        f"{show(best[along])}{', an end of the sweep' * edge}: "
        f"{amount(_mean(best, name), contents.unit(f'{name}_mean'))}. "
        f"There the run {_ENDINGS[best['outcome']]}"
        f"{', so its mean is an estimate' * (best['outcome'] == 'chaos')}."
    )


def _warn_of_empty_stocks(job: Job, runs: Runs, summary: pd.DataFrame, late: Span) -> None:
    """A fixed catch goes on being counted while there is nothing to catch."""
    model, spec = job.model, job.model.spec
    times = {"t": late.start + late.span * np.linspace(0, 1, _GLIMPSES) ** np.e}
    for state in (state for state, rule in model.at_zero.items() if rule == "hold"):
        if not (empty := np.flatnonzero(summary[f"{state}_min"] == 0)).size:
            continue
        row, own = summary.iloc[empty[-1]], spec.reach([spec.equations[state]])
        values = runs.at(int(empty[-1])) | {x: row[f"{x}_max"] for x in model.states} | {state: 0.0}
        texts = {name: name for name in spec.terms if name in own}
        texts |= {name: total.expression for name, total in spec.totals.items()}
        falls = model.rates(values | times)[model.states.index(state)] < 0
        counted = [
            name
            for name, text in texts.items()
            if (falls & (model.evaluate([text], values | times)[0] != 0)).any()
        ]
        if counted:
            job.warn(
                f"The mean of {', '.join(counted[:_MOST_NAMED])} goes on counting while {state} is "
                "held at zero, so as a yield it may be too high. Make a catch vanish with the "
                "stock, as in `where(N > 0, H, 0)`."
            )


def _doubts(job: Job, runs: Runs, summary: pd.DataFrame) -> None:
    for number, text in enumerate(DOUBTS.values(), 1):
        if (doubted := np.flatnonzero(summary["a doubt"] == number)).size:
            job.warn(
                f"{_such_as(doubted, runs)} ended undecided: {text}. "
                "The means given are only those of the time watched."
            )
    landed = np.flatnonzero((summary["outcome"] == "extinct") & (summary["lyapunov"] > _NOISE))
    if landed.size and job.model.discrete:
        job.warn(f"{_such_as(landed, runs)} {LANDED_ON_ZERO}")
    lasted = summary[~summary["outcome"].isin(["extinct", "diverged"])]
    if count := int(lasted["lyapunov"].isna().sum()):
        job.method(
            f"{_some(count, runs)} has no Lyapunov exponent: it rests on a switch, neighbouring "
            "runs merge with it too fast to measure, or the equations have no slope there."
            if count == 1
            else f"{_some(count, runs)} have no Lyapunov exponent: they rest on a switch, their "
            "neighbours merge with them too fast to measure, or the equations have no slope there."
        )
    names = [*job.model.spec.terms, *job.model.spec.totals]
    if missing := [name for name in names if not np.isfinite(lasted[f"{name}_mean"]).all()]:
        job.warn(
            f"Some runs have no mean of {', '.join(missing[:_MOST_NAMED])}, because a term has no "
            "finite value at some time. Guard it, as in `where(E > 0, C/E, 0)`."
        )
