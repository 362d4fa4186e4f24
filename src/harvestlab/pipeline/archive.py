"""The job that writes the archive: the same bytes for the same project, wherever it was built."""

import hashlib
import io
import json
import posixpath
import zipfile
from pathlib import Path
from typing import Any, BinaryIO

from harvestlab.pipeline.fingerprints import versions, with_requirements
from harvestlab.pipeline.locations import ARCHIVE, STUDIES
from harvestlab.results.files import atomic
from harvestlab.study.checksums import file_digest
from harvestlab.study.faults import Refusal
from harvestlab.study.text import decode

FORMAT = 1
MANIFEST = "manifest.json"


def run_archive(spec: dict[str, Any]) -> dict[str, Any]:
    members: dict[str, Path | bytes] = {
        name: Path(name) for name in [*spec["results"], *spec["sources"]]
    }
    for name, expected in spec["sources"].items():
        _require_unchanged(Path(name), expected)
    for study, files in spec["data"].items():
        members |= _data_of(study, files)
    members["requirements.txt"] = _pinned().encode()
    checksums = {}
    with atomic(ARCHIVE) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, content in sorted(members.items()):
            checksums[name] = _add(archive, name, content)
        manifest = {
            "format": FORMAT,
            "harvestlab": versions()["harvestlab"],
            "studies": spec["studies"],
        }
        _add(archive, MANIFEST, json.dumps(manifest | {"sha256": checksums}, indent=1).encode())
    return {}


def _require_unchanged(path: Path, expected: str) -> None:
    if file_digest(path) != expected:
        raise Refusal(f"{path} changed during the build; build again")


def _data_of(study: str, files: dict[str, str]) -> dict[str, Path | bytes]:
    """A study's data. A file from outside `config/` moves in, and the study's copy says so."""
    members: dict[str, Path | bytes] = {}
    original = text = decode(Path(study).read_bytes())
    for written, checksum in sorted(files.items(), key=lambda item: -len(item[0])):
        name = posixpath.normpath(posixpath.join(STUDIES.as_posix(), written.replace("\\", "/")))
        source = STUDIES / written.replace("\\", "/")
        _require_unchanged(source, checksum)
        if not name.startswith("config/"):
            if written not in text:
                raise Refusal(
                    f"{study}: move `{written}` into config/data so that it can be archived"
                )
            name = f"config/data/{checksum[:12]}/{source.name}"
            text = text.replace(written, posixpath.relpath(name, STUDIES.as_posix()))
        members[name] = source
    return members | ({study: text.encode()} if text != original else {})


def _add(archive: zipfile.ZipFile, name: str, content: Path | bytes) -> str:
    info = zipfile.ZipInfo(name)  # dated 1980, the format's earliest
    info.create_system, info.external_attr, info.compress_type = (
        3,
        0o100644 << 16,
        zipfile.ZIP_DEFLATED,
    )
    info.file_size = len(content) if isinstance(content, bytes) else content.stat().st_size
    source: BinaryIO = io.BytesIO(content) if isinstance(content, bytes) else content.open("rb")
    checksum = hashlib.sha256()
    with source, archive.open(info, "w") as member:
        while chunk := source.read(1 << 20):
            checksum.update(chunk)
            member.write(chunk)
    return checksum.hexdigest()


def _pinned() -> str:
    """The installed version of everything that harvestlab needs."""
    found = with_requirements(["harvestlab"])
    header = f"# For harvestlab {found.pop('harvestlab')} on Python {versions()['python']}\n"
    return header + "".join(f"{name}=={version}\n" for name, version in found.items())
