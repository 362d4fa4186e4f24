"""Starting a project folder."""

import contextlib
import json
import posixpath
from pathlib import Path

from harvestlab.pipeline.locations import BUNDLE, CONFIG, STUDIES, study_files
from harvestlab.study.faults import Refusal, unknown

# Outside the default build. Beside the studies, so that a path to data holds from either folder.
_EXAMPLES = BUNDLE / STUDIES.with_name("examples")
_IGNORED = ".snakemake/\nresults/\nreport/index.html\n"


def shipped_studies() -> dict[str, Path]:
    return {path.stem: path for path in [*study_files(BUNDLE), *sorted(_EXAMPLES.glob("*.yaml"))]}


def start_project(folder: Path, study: str | None) -> list[Path]:
    """Returns the files written. Nothing that exists is overwritten."""
    title = json.dumps(folder.resolve().name or "My fishery", ensure_ascii=False)
    files = {CONFIG: f"title: {title}\n".encode()}
    if study is None:
        files[STUDIES / "first.yaml"] = (BUNDLE / "workflow" / "starter.yaml").read_bytes()
    else:
        files |= _shipped(study)
    if clashes := [str(folder / path) for path in files if (folder / path).exists()]:
        raise Refusal(f"{clashes[0]} already exists; choose a new folder")
    if not (folder / ".gitignore").exists():
        files[Path(".gitignore")] = _IGNORED.encode()
    for path, content in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(content)
    return [folder / path for path in files]


def _shipped(name: str) -> dict[Path, bytes]:
    from harvestlab.pipeline.study import Study

    if name not in shipped_studies():
        raise Refusal(unknown("study", name, shipped_studies()))
    path = shipped_studies()[name].relative_to(BUNDLE)
    with contextlib.chdir(BUNDLE):
        data = [Path(posixpath.normpath(file)) for file in Study(path, name).scope.files.values()]
        return {STUDIES / path.name: path.read_bytes()} | {file: file.read_bytes() for file in data}
