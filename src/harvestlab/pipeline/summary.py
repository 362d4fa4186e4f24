"""The lines with which a build ends."""

from collections.abc import Mapping

from harvestlab.pipeline.locations import ARCHIVE, REPORT
from harvestlab.pipeline.plan import Plan
from harvestlab.pipeline.records import stale

_MOST_NAMED = 5  # of the tasks that give one warning


def summary_lines(plan: Plan, partial_report: bool, most: int | None) -> list[str]:
    """Unexpected verdicts and warnings, then the paths of what is current."""
    notes = [*unexpected_lines(plan), *_warning_lines(plan)]
    unfinished = {task.stem for task in stale(plan.tasks.values())}
    paths = [f"Archive: {ARCHIVE.resolve()}"] * (not unfinished)
    if partial_report and ARCHIVE.exists():
        paths.append(f"The archive is still that of an earlier build: {ARCHIVE.resolve()}")
    if partial_report or unfinished <= {".archive"}:
        paths.append(f"Report{', with the failures marked' * partial_report}: {REPORT.resolve()}")
    return [*_first(notes, most and most - len(paths)), *paths]


def unexpected_lines(plan: Plan) -> list[str]:
    return [f"UNEXPECTED: {stem}: {text}" for stem, text in plan.notes("claim")]


def _warning_lines(plan: Plan) -> list[str]:
    """Each warning once, after the tasks that give it."""
    givers: dict[str, list[str]] = {}
    for stem, text in plan.notes("warning"):
        givers.setdefault(text, []).append(stem)
    lines = []
    for text, stems in givers.items():
        more = f" and {len(stems) - _MOST_NAMED} more" if stems[_MOST_NAMED:] else ""
        lines.append(f"Warning: {', '.join(stems[:_MOST_NAMED])}{more}: {text}")
    return lines


def failure_lines(plan: Plan, failures: Mapping[str, str], most: int | None) -> list[str]:
    lines = [f"Error in {plan.owner(stem).lstrip('.')}: {x}" for stem, x in failures.items()]
    return _first(list(dict.fromkeys(lines)), most)


def _first(lines: list[str], most: int | None) -> list[str]:
    lines = [" ".join(line.split()) for line in lines]
    if most is None or len(lines) <= most:
        return lines
    return [*lines[: most - 1], f"... and {len(lines) - most + 1} more, which the report shows."]
