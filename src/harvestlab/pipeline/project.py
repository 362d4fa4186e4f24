"""A project folder: its configuration and its studies, or every reason to refuse them."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harvestlab.pipeline.config import Config
from harvestlab.pipeline.locations import CONFIG, study_files
from harvestlab.pipeline.study import Study
from harvestlab.report.prose import is_tex, special_parts, typeset
from harvestlab.study.document import Document
from harvestlab.study.faults import Refusal, refusal, unknown


@dataclass
class Project:
    config: Config
    written: dict[str, Any]  # config.yaml as plain data
    studies: list[Study]
    names: list[str]  # of the studies, in order, and of those left unread


def load_project(overrides: Mapping[str, Any], unread: Collection[Path] = ()) -> Project:
    """Read the project in the working folder. `overrides` are Snakemake's `--config` values."""
    if not CONFIG.is_file():
        raise Refusal(
            f"there is no {CONFIG} in {Path.cwd()}; go to a project folder, "
            "or start one with `harvestlab init DIR`"
        )
    document = Document(CONFIG, CONFIG.as_posix())
    given = Document(overrides, "--config")
    config = _config(document, given)
    if config:
        _check_summary(config.summary, given if "summary" in overrides else document)
    paths: dict[str, Path] = {}
    for path in study_files():
        if paths.setdefault(path.stem, path) != path:
            document.refuse((), f"both {path.name} and {paths[path.stem].name} exist; remove one")
    chosen = list(paths) if config is None or config.studies is None else config.studies
    studies = []
    names = list(dict.fromkeys(re.sub(r"\.ya?ml$", "", name) for name in chosen))
    for index, name in enumerate(names):
        if name not in paths:
            source = given if "studies" in overrides else document
            source.refuse(("studies", index), unknown("study", name, paths))
            continue
        if paths[name] in unread:
            continue
        studies.append(Study(paths[name], paths[name].as_posix()))
        if not re.fullmatch(r"\w[\w .,()+&'-]*", name) or name in ("archive.zip", "README.md"):
            studies[-1].document.refuse((), "rename this file using letters, digits, `_` and `-`")
    documents = [document, given, *(study.document for study in studies)]
    faults = [fault for each in documents for fault in each.faults]
    if faults or config is None:
        raise refusal(faults)
    return Project(config, document.data or {}, studies, names)


def _check_summary(summary: str, document: Document) -> None:
    def refuse_placeholder(_: object) -> str:
        raise ValueError("`{{ }}` placeholders work only in studies; remove it")

    try:
        for found in special_parts(summary):
            typeset(found, refuse_placeholder) if is_tex(found) else refuse_placeholder(found)
    except ValueError as error:
        document.refuse(("summary",), str(error))


def _config(document: Document, given: Document) -> Config | None:
    """Each is checked apart, so that a fault is blamed on the one that holds it."""
    if document.data is None or given.data is None:
        return None
    stand_in = {"title": ""} if "title" in given.data else {}
    written = {key: value for key, value in document.data.items() if key not in given.data}
    checked = [
        document.validate(Config, written | stand_in),
        given.validate(Config, {"title": ""} | given.data),
    ]
    return Config.model_validate(written | given.data) if all(checked) else None
