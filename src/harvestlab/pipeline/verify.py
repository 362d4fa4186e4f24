"""Checking an archive: its checksums, and that its numbers can be computed again."""

import json
import shutil
import stat
import subprocess
import sys
import tempfile
import zipfile
import zlib
from collections import Counter
from pathlib import Path, PureWindowsPath
from typing import Any

from harvestlab.pipeline.archive import FORMAT, MANIFEST
from harvestlab.pipeline.comparing import compare
from harvestlab.pipeline.fingerprints import versions
from harvestlab.pipeline.locations import CONFIG, TEMPLATES
from harvestlab.study.checksums import file_digest
from harvestlab.study.faults import Refusal


def verify(path: Path, tolerance: float) -> list[str]:
    """What differs after a rebuild. Raises Refusal for an archive that is unsafe or damaged."""
    with tempfile.TemporaryDirectory(prefix="harvestlab-") as scratch:
        stored, rebuilt = Path(scratch, "stored"), Path(scratch, "rebuilt")
        manifest = _unpack(path, stored)
        print(f"All {len(manifest['sha256'])} checksums match. Rebuilding...", flush=True)
        rebuilt.mkdir()
        for folder in (CONFIG.parent, TEMPLATES):
            if (stored / folder).is_dir():
                shutil.copytree(stored / folder, rebuilt / folder)
        tables = [
            name
            for name in manifest["sha256"]
            if name.startswith("results/") and name.endswith(".parquet")
        ]
        settings = ["strict=false", f"studies={json.dumps(manifest['studies'])}"]
        flags = ["--omit-from", "plot", "--config", *settings]
        command = [sys.executable, "-P", "-m", "harvestlab", "run", *flags]
        build = subprocess.run(command, capture_output=True, text=True, cwd=rebuilt)
        if build.returncode:
            raise Refusal(f"the archived studies could not be rebuilt:\n{build.stderr[-3000:]}")
        same_release = manifest.get("harvestlab") == versions()["harvestlab"]
        found = []
        for name in tables:
            result = compare(stored / name, rebuilt / name, tolerance, same_release)
            found += [f"{name}: {text}" for text in result.differences]
            if result.passed_over:
                print(
                    f"Not compared: {result.passed_over:,} rows of {name}, which lie where "
                    f"the steps of release {manifest.get('harvestlab')} fell."
                )
        # Another release may have written fewer tables for an entry.
        excused = set() if same_release else {Path(name).parent for name in tables}
        found += [
            f"{name}: missing from the archive"
            for table in sorted(rebuilt.glob("results/**/*.parquet"))
            if (name := table.relative_to(rebuilt).as_posix()) not in tables
            and Path(name).parent not in excused
        ]
        print(f"Compared {len(tables)} tables to a relative tolerance of {tolerance:g}.")
        return found


def _unpack(path: Path, folder: Path) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as archive:
            _check_members(archive.infolist(), folder)
            archive.extractall(folder)
            names = {info.filename for info in archive.infolist() if not info.is_dir()} - {MANIFEST}
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        NotImplementedError,
        RuntimeError,
        ValueError,
    ) as error:
        raise Refusal(f"{path} is damaged or is not a zip archive: {error}") from None
    except OSError as error:
        raise Refusal(f"{path} is damaged or cannot be read: {error.strerror}") from None
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["format"] != FORMAT:
            raise Refusal(f"{path} has format {manifest['format']}; upgrade harvestlab to read it")
        listed, _ = dict(manifest["sha256"]), list(manifest["studies"])
    except (OSError, ValueError, KeyError, TypeError):
        raise Refusal(f"{path} is damaged or is not ours: it has no readable {MANIFEST}") from None
    faults = [f"{name} is missing" for name in listed if name not in names]
    faults += [f"{name} is not in the manifest" for name in sorted(names - set(listed))]
    faults += [
        f"{name} fails its checksum"
        for name in sorted(names & set(listed))
        if file_digest(folder / name) != listed[name]
    ]
    if faults:
        raise Refusal("\n  ".join([f"{path} is damaged or was altered:", *faults]))
    return manifest


def _check_members(members: list[zipfile.ZipInfo], folder: Path) -> None:
    uses = Counter(info.filename for info in members)
    for info in members:
        name = PureWindowsPath(info.filename)  # which knows both kinds of separator, and drives
        if name.anchor or ".." in name.parts or stat.S_ISLNK(info.external_attr >> 16):
            raise Refusal(f"refused: the member {info.filename!r} points outside the archive")
        if uses[info.filename] > 1:
            raise Refusal(f"refused: the archive holds {info.filename!r} more than once")
    if (size := sum(info.file_size for info in members)) > shutil.disk_usage(
        folder.parent
    ).free / 2:
        raise Refusal(
            f"refused: unpacking and rebuilding {size:,} bytes would fill the temporary folder"
        )
