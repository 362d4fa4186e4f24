"""Checking an archive: its checksums, and that its numbers can be computed again."""

import json
import shutil
import stat
import subprocess
import tempfile
import zipfile
import zlib
from collections import Counter
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from harvestlab.pipeline.archive import FORMAT, MANIFEST
from harvestlab.pipeline.fingerprints import file_digest
from harvestlab.pipeline.launch import snakemake_command
from harvestlab.pipeline.locations import CONFIG, TEMPLATES
from harvestlab.study.faults import Refusal

_FLOOR = 1e-6  # of a column's largest value: smaller ones are compared as if they were this large


def verify(path: Path, tolerance: float) -> list[str]:
    """What differs after a rebuild. Raises Refusal for an archive that is unsafe or damaged."""
    with tempfile.TemporaryDirectory(prefix="harvestlab-") as scratch:
        stored, rebuilt = Path(scratch, "stored"), Path(scratch, "rebuilt")
        manifest = _unpack(path, stored)
        print(f"All {len(manifest['sha256'])} checksums match. Rebuilding...", flush=True)
        for folder in (CONFIG.parent, TEMPLATES):
            if (stored / folder).is_dir():
                shutil.copytree(stored / folder, rebuilt / folder)
        tables = [
            name
            for name in manifest["sha256"]
            if name.startswith("results/") and name.endswith(".parquet")
        ]
        settings = ["strict=false", f"studies={json.dumps(manifest['studies'])}"]
        flags = ["--directory", str(rebuilt), "--omit-from", "plot", "--config", *settings]
        build = subprocess.run(
            snakemake_command(flags), capture_output=True, text=True, cwd=scratch
        )
        if build.returncode:
            raise Refusal(f"the archived studies could not be rebuilt:\n{build.stderr[-3000:]}")
        found = [
            f"{name}: {text}"
            for name in tables
            for text in _differences(stored / name, rebuilt / name, tolerance)
        ]
        found += [
            f"{name}: missing from the archive"
            for table in sorted(rebuilt.glob("results/*/*/entry.json"))
            if (name := table.parent.relative_to(rebuilt).as_posix())
            and not any((stored / name).glob("*.parquet"))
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


def _differences(stored: Path, rebuilt: Path, tolerance: float) -> list[str]:
    """Columns that a later release has added are no difference."""
    if not rebuilt.exists():
        return ["the rebuild has no such table"]
    try:
        old, new = pq.ParquetFile(stored), pq.ParquetFile(rebuilt)
    except pa.ArrowException:
        return ["not a readable table"]
    if old.metadata.num_rows != new.metadata.num_rows:
        return [f"{old.metadata.num_rows} rows in the archive, {new.metadata.num_rows} rebuilt"]
    found = []
    for name in old.schema_arrow.names:
        if name not in new.schema_arrow.names:
            found.append(f"the rebuild has no column `{name}`")
            continue
        a, b = (file.read([name])[name].to_pandas() for file in (old, new))
        if a.dtype.kind in "fi" and b.dtype.kind in "fi":
            size = np.abs(b[np.isfinite(b)].to_numpy()).max(initial=0)
            same = np.isclose(a, b, rtol=tolerance, atol=tolerance * _FLOOR * size, equal_nan=True)
        else:
            same = ((a.astype(object) == b.astype(object)) | (a.isna() & b.isna())).to_numpy()
        if not same.all():
            row = same.argmin()
            found.append(
                f"`{name}` differs in {(~same).sum()} row(s), first in row {row}: "
                f"{a[row]} archived, {b[row]} rebuilt"
            )
    return found
