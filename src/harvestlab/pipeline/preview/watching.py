"""Waiting for the user to save something that a build reads.

Events say when to look, and the files' stamps say whether anything changed. Events alone would
miss a save made before its folder was watched, such as that of the first template.
"""

import json
import os
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from threading import Event
from typing import NamedTuple

import watchfiles

from harvestlab.pipeline.locations import CONFIG, STATE, TEMPLATES

# Saves closer together than this are one, as when an editor writes a copy and renames it.
_SETTLE_MS = 100
# How long a save goes unseen if it raises no event: in a new folder, or on a network disk.
_RECHECK_MS = 1000
# Hidden files, and editors' locks, backups and swap files.
_SCRATCH = re.compile(r"^[.~#]|~$")


class Stamp(NamedTuple):
    changed_ns: int
    size: int
    inode: int


Stamps = dict[Path, Stamp | None]


def saves(stop: Event) -> Iterator[None]:
    """Yields at once, and then whenever the files differ from those at the last yield."""
    while not stop.is_set():
        started = time.time_ns()
        own, data = _stamps(_own_files()), _stamps(_data_files())
        yield
        # The build may have named new data files. It read them as they are, unless saved since.
        data = {
            path: data.get(path, stamp if stamp and stamp.changed_ns < started else None)
            for path, stamp in _stamps(_data_files()).items()
        }
        _wait_for_change(own, data, stop)


def _wait_for_change(own: Stamps, data: Stamps, stop: Event) -> None:
    # Folders, because a save by rename ends the watch on a file.
    folders = {path.resolve().parent for path in [*own, *data]}
    with suppress(FileNotFoundError):  # a folder went just now, which is a change too
        for _ in watchfiles.watch(
            *filter(Path.is_dir, folders),
            watch_filter=None,
            stop_event=stop,
            recursive=False,
            step=_SETTLE_MS,
            rust_timeout=_RECHECK_MS,
            yield_on_timeout=True,
            ignore_permission_denied=True,
        ):
            if _stamps(_own_files()) != own or _stamps(list(data)) != data:
                return


def _own_files() -> list[Path]:
    found = []
    for top in (CONFIG.parent, TEMPLATES):
        for folder, inner, names in os.walk(top, followlinks=True):
            inner[:] = [name for name in inner if not _SCRATCH.search(name)]
            found += [Path(folder, name) for name in names if not _SCRATCH.search(name)]
    return found


def _data_files() -> list[Path]:
    try:
        return [Path(name) for name in json.loads((STATE / "plan.json").read_bytes())["data"]]
    except (OSError, ValueError):
        return []


def _stamps(paths: list[Path]) -> Stamps:
    stamps: Stamps = dict.fromkeys(paths)
    for path in paths:
        with suppress(OSError):
            found = path.stat()
            stamps[path] = Stamp(found.st_ctime_ns, found.st_size, found.st_ino)
    return stamps
