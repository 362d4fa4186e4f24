"""What the report needs to know of a study: its words, and the order of its figures and tables."""

from typing import Any

from harvestlab.pipeline.study import Study
from harvestlab.plots.figure import entries_of


def outline(study: Study) -> dict[str, Any]:
    file = study.file
    return {
        "name": study.name,
        **file.model_dump(include={"title", "question", "answer", "summary", "source"}),
        "models": {
            name: model.model_dump(mode="json")
            for name, model in study.scope.models.items()
            if model
        },
        "entries": {
            name: {"findings": entry.show is not False} for name, (entry, _) in study.ready.items()
        },
        "settings": study.quoting.settings,
        "sections": _sections(study),
        "claims": {
            name: claim.model_dump(include={"says", "expect", "reason"})
            | {
                "checks": [
                    check.model_dump(include={"label", "stated", "tolerance", "relation"})
                    for check in claim.all_checks()
                ]
            }
            for name, claim in study.claims.items()
        },
    }


def _sections(study: Study) -> list[dict[str, Any]]:
    """The study's own sections, then whatever they leave out."""
    waiting: dict[str, list[dict[str, Any]]] = {}
    for name, (figure, drawing) in study.figures.items():
        words = figure.model_dump(include={"caption", "alt", "source_figure"})
        waiting[name] = [{"kind": "figure", "name": name, "entries": entries_of(drawing), **words}]
    for name, table in study.tables.items():
        block = {"kind": "table", "name": name, "entries": [table.entry] * bool(table.source)}
        waiting.setdefault(name, []).append(block | {"table": table.model_dump(mode="json")})

    def take(names: list[str]) -> list[dict[str, Any]]:
        expanded = [part for name in names for part in [*study.defaults.get(name, []), name]]
        return [block for name in expanded for block in waiting.pop(name, [])]

    sections = [
        {"title": s.title, "text": s.text, "blocks": take(s.show)} for s in study.file.sections
    ]
    by_default = {name for names in study.defaults.values() for name in names}
    if own := take([name for name in waiting if name not in by_default]):
        sections.append(
            {"title": "More results" if sections else "Results", "text": "", "blocks": own}
        )
    for name, (entry, _) in study.ready.items():
        if blocks := take([name]):
            title = entry.title or name.replace("_", " ").replace("-", " ")
            sections.append({"title": title[0].upper() + title[1:], "text": "", "blocks": blocks})
    return sections
