"""Each job's specification: all that its output depends on, and nothing else."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from harvestlab.pipeline import locations
from harvestlab.pipeline.figure_settings import entry_settings
from harvestlab.pipeline.fingerprints import digest, versions
from harvestlab.pipeline.outline import outline
from harvestlab.pipeline.project import Project
from harvestlab.pipeline.study import Study
from harvestlab.plots.figure import entries_of
from harvestlab.study.expressions import NAME
from harvestlab.study.faults import Refusal
from harvestlab.study.kinds import reference_to
from harvestlab.study.text import decode

Spec = dict[str, Any]


def entry_spec(study: Study, name: str) -> Spec:
    entry, setup = study.ready[name]
    own = setup.model_dump(mode="json") | {"contents": _contents(study, name, {})}
    spec = {
        "name": name,
        "class": reference_to(type(entry)),
        "entry": entry.model_dump(mode="json"),
    }
    return _reading(study, setup.needs, spec | {"setup": own})


def figure_spec(study: Study, name: str, files: list[str], page: str) -> Spec:
    drawing = study.figures[name][1]
    settings = {entry: entry_settings(study, entry) for entry in entries_of(drawing)}
    spec = {"drawing": drawing, "files": files, "page": page}
    return _reading(study, settings, spec, words=True) | {"settings": settings}


def claims_spec(study: Study) -> Spec:
    checks = {name: claim.all_checks() for name, claim in study.claims.items()}
    lookups = [*study.values.values(), *(check for own in checks.values() for check in own)]
    spec = {
        "values": {name: lookup.model_dump(mode="json") for name, lookup in study.values.items()},
        "claims": {
            name: {
                "expect": study.claims[name].expect,
                "checks": [
                    check.model_dump(mode="json", exclude={"label", "inferred"}) for check in own
                ],
            }
            for name, own in checks.items()
        },
    }
    return _reading(study, (lookup.entry for lookup in lookups if lookup.source), spec)


def study_summary(study: Study) -> Spec:
    """What the report and the archive need of a study."""
    checksums = study.scope.checksums
    return {
        "name": study.name,
        "path": study.path.as_posix(),
        "chapter": _reading(study, study.ready, outline(study), words=True),
        "content": _content_digest(study),
        "data": {path.as_posix(): checksum for path, checksum in checksums.items()},
        "written": {name: checksums[path] for name, path in study.scope.files.items()},
    }


def report_spec(project: Project, studies: list[Spec], code: dict[str, str]) -> Spec:
    data = {path: checksum for study in studies for path, checksum in study["data"].items()}
    return {
        **project.config.model_dump(include={"title", "summary"}),
        "file": locations.REPORT.as_posix(),
        "cache": (locations.STATE / "report").as_posix(),
        "studies": [study["chapter"] for study in studies],
        "templates": _templates(),
        "provenance": {
            "versions": versions(),
            "code": digest([code[stage] for stage in ("analyse", "plot", "report")]),
            "config": digest(project.written),
            "studies": {study["name"]: study["content"] for study in studies},
            "data": [[Path(path).name, checksum] for path, checksum in data.items()],
        },
    }


def archive_spec(studies: list[Spec], checksums: dict[str, str], results: list[str]) -> Spec:
    templates = [path.as_posix() for path in locations.template_files()]
    sources = [locations.CONFIG.as_posix(), *(study["path"] for study in studies), *templates]
    return {
        "results": results,
        "studies": [study["name"] for study in studies],
        "sources": {path: checksums.get(path, "") for path in sources},
        "data": {study["path"]: study["written"] for study in studies},
    }


def folder_of(study: Study) -> str:
    return f"{locations.RESULTS.as_posix()}/{study.name}"


def _reading(study: Study, entries: Iterable[str], spec: Spec, words: bool = False) -> Spec:
    """The spec, with what a `Store` needs to read these entries."""
    catalogue = {name: _contents(study, name, spec, words) for name in dict.fromkeys(entries)}
    return spec | {"folder": folder_of(study), "catalogue": catalogue}


def _contents(study: Study, entry: str, user: Spec, words: bool = False) -> Spec:
    """Cut down to what `user` can need: editing a label or an unnamed parameter reruns nothing."""
    contents = study.ready[entry][1].contents
    named = set(NAME.findall(json.dumps(user, ensure_ascii=False)))
    found = contents.model_dump(exclude=None if words else {"labels", "roles", "colours"})
    if "drawing" in user:
        found["colours"] = study.palette.of(user["drawing"])
    named |= {
        x for name in named & contents.families.keys() for x in contents.families[name].members
    }
    found["fixed"] = {name: value for name, value in contents.fixed.items() if name in named}
    if not words:
        columns = {name for names in contents.tables.values() for name in names}
        found["units"] = {name: unit for name, unit in contents.units.items() if name in columns}
    return found


def _templates() -> dict[str, str]:
    found = {}
    for path in locations.template_files(locations.BUNDLE):
        found[path.name] = found[f"default/{path.name}"] = decode(path.read_bytes())
    for path in locations.template_files():
        try:
            found[path.name] = decode(path.read_bytes())
        except ValueError as error:
            raise Refusal(f"{path}: {error}") from None
    return found


def _content_digest(study: Study) -> str:
    """Of what a study says: comments, layout and the folders of its data files do not count."""
    text = json.dumps(study.document.data)
    for written, path in study.scope.files.items():
        text = text.replace(json.dumps(written), json.dumps(Path(path).name))
    return digest(text)
