"""The record that a job leaves beside its results, and whether those are current and whole."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from harvestlab.pipeline.fingerprints import digest
from harvestlab.pipeline.locations import STATE
from harvestlab.pipeline.tasks import Task
from harvestlab.results.files import write_text
from harvestlab.study.checksums import file_digest
from harvestlab.study.faults import Refusal

_CHECKED = STATE / "checked.json"
_LONG_AGO = 10**9  # nanoseconds: the time of a stamp whose results are current
_TICK = 2 * 10**9  # the coarsest that file systems keep times


def write_record(task: Task, found: dict[str, Any]) -> None:
    if task.record:
        record = {"key": task.key, **found}
        write_text(task.record, json.dumps(record | {"seal": _seal(task, record)}, indent=1) + "\n")


def read_record(task: Task) -> dict[str, Any]:
    """Empty unless it was written for the task as it is now."""
    with suppress(OSError, ValueError):
        record = json.loads(Path(task.outputs[-1]).read_bytes())
        if isinstance(record, dict) and record.get("key") == task.key:
            return record
    return {}


def stale(tasks: Iterable[Task]) -> list[Task]:
    """The tasks whose results are missing, out of date, or changed since they were written.

    Files are read again only if their size or times have changed since they were last found whole.
    """
    before: dict[str, Any] = {}
    with suppress(OSError, ValueError):
        before = json.loads(_CHECKED.read_bytes())
    checked, found = {}, []
    for task in (task for task in tasks if task.record):
        state = [task.key, *map(_identity, task.outputs)]
        if before.get(task.stem) == state or _is_whole(task):
            checked[task.stem] = state
        else:
            found.append(task)
    if checked != before:
        write_text(_CHECKED, json.dumps(checked))
    return found


def refuse_obstacles(tasks: Iterable[Task]) -> None:
    """Whatever stands in a result's way is not ours, so it is left for the user to move."""
    files = {Path(path) for task in tasks for path in task.outputs}
    folders = {folder for file in files for folder in file.parents}
    faults = [
        f"{folder}: the build needs a folder here, but this is "
        f"{'a file' if folder.exists() else 'a broken link'}; move or delete it"
        for folder in folders
        if os.path.lexists(folder) and not folder.is_dir()
    ]
    faults += [
        f"{file}: the build writes a file here, but this is a folder; move or delete it"
        for file in files
        if file.is_dir()
    ]
    if faults:
        raise Refusal("\n".join(sorted(faults)))


def set_stamps(tasks: Iterable[Task], stale_stems: set[str]) -> None:
    """Have Snakemake rerun the stale tasks, whatever is asked for. No result is removed."""
    for task in (task for task in tasks if task.record):
        if task.stem in stale_stems:
            # Snakemake overlooks a newer input whose content it has seen before.
            write_text(task.stamp, os.urandom(8).hex())
            earlier = task.stamp.stat().st_mtime_ns - _TICK
            times = {x: x.stat().st_mtime_ns for x in map(Path, task.outputs) if x.exists()}
            if times and min(times.values()) >= earlier + _TICK:  # dated in the future
                os.utime(next(iter(times)), ns=(earlier, earlier))
        elif not task.stamp.exists() or task.stamp.stat().st_mtime_ns != _LONG_AGO:
            task.stamp.parent.mkdir(parents=True, exist_ok=True)
            task.stamp.touch()
            os.utime(task.stamp, ns=(_LONG_AGO, _LONG_AGO))


def _seal(task: Task, record: dict[str, Any]) -> str:
    return digest([json.dumps(record), *(file_digest(Path(path)) for path in task.outputs[:-1])])


def _is_whole(task: Task) -> bool:
    record = read_record(task)
    return bool(record) and record.pop("seal", None) == _seal(task, record)


def _identity(path: str) -> list[int] | None:
    """The time of a file's last change cannot be set by hand, unlike that of its last write."""
    try:
        found = Path(path).stat()
    except OSError:
        return None
    return [found.st_size, found.st_mtime_ns, found.st_ctime_ns, found.st_ino]
