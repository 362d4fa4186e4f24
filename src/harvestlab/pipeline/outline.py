"""What the report needs to know of a study: its words, and the order of its figures and tables."""

from collections import Counter
from typing import Any

from harvestlab.entries.wording import some
from harvestlab.pipeline.study import PROSE, Study
from harvestlab.plots.figure import entries_of
from harvestlab.results.letters import capitalised
from harvestlab.study.models import ModelSpec

# For an entry without a title, by its kind.
_TITLES = {
    "basin": "Outcomes",
    "bifurcation": "How the equilibria change",
    "convergence": "Accuracy of the methods",
    "fit": "Fit to the data",
    "grid": "Rates of change",
}


def outline(study: Study) -> dict[str, Any]:
    file, quoting, titles = study.file, study.quoting, _titles(study)
    return {
        "name": study.name,
        **file.model_dump(include={"title", "picture", *PROSE}),
        "models": {
            name: _with_fitted_marked(model, quoting.estimated(name)).model_dump(mode="json")
            for name, model in study.scope.models.items()
            if model
        },
        "entries": {
            name: {"findings": entry.show is not False, "title": titles[name]}
            for name, (entry, _) in study.ready.items()
        },
        "settings": {name: (x, quoting.caveat(name)) for name, x in quoting.settings.items()},
        "sections": _sections(study, titles),
        "claims": {
            name: claim.model_dump(include={"says", "expect", "reason", "place", "see"})
            | {
                "checks": [
                    check.model_dump(
                        include={"label", "stated", "tolerance", "relation", "inferred"}
                    )
                    for check in claim.all_checks()
                ]
            }
            for name, claim in study.claims.items()
        },
    }


def _with_fitted_marked(model: ModelSpec, estimated: set[str]) -> ModelSpec:
    """So that the model's table does not pass a written value off as the one that was used."""
    parameters, families = dict(model.parameters), dict(model.families)

    def mark(within: dict[str, Any], key: str, what: str) -> None:
        source = f"As written. A calibration estimates {what}. {within[key].source}".strip()
        within[key] = within[key].model_copy(update={"source": source})

    for key, family in model.families.items():
        if members := [x for x in family.members if x in estimated]:
            what = "them all" if members == family.members else some(members)
            mark(families, key, what)
            # A member whose source is its family's has no row of its own.
            for member in parameters.keys() & family.members:
                if parameters[member].source == family.source:
                    mark(parameters, member, what)
                    estimated = estimated - {member}
    for key in estimated & parameters.keys():
        mark(parameters, key, "it")
    return model.model_copy(update={"parameters": parameters, "families": families})


def _titles(study: Study) -> dict[str, str]:
    """An entry's name shows only to tell untitled ones of a kind apart."""
    by_kind = {}
    for name, (entry, setup) in study.ready.items():
        kind = study.file.analyses.get(name, {}).get("kind", "simulation")
        usual = _TITLES.get(kind, kind.replace("_", " ").capitalize())
        if objective := setup.contents.roles.get("objective"):
            usual = f"Sustainable {objective[0]}"
        by_kind[name] = entry.title or usual
    uses = Counter(by_kind.values())
    return {
        name: title
        if uses[title] == 1 or study.ready[name][0].title
        else f"{title}: {name.replace('_', ' ')}"
        for name, title in by_kind.items()
    }


def _sections(study: Study, titles: dict[str, str]) -> list[dict[str, Any]]:
    """The study's own sections, then whatever they leave out."""
    waiting: dict[str, list[dict[str, Any]]] = {}
    for name, (figure, drawing) in study.figures.items():
        words = figure.model_dump(include={"caption", "alt", "text", "source_figure", "departure"})
        waiting[name] = [{"kind": "figure", "name": name, "entries": entries_of(drawing), **words}]
    for name, table in study.tables.items():
        block = {"kind": "table", "name": name, "entries": [table.entry] * bool(table.source)}
        block |= table.model_dump(include={"caption", "text"})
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
    for name, title in titles.items():
        if blocks := take([name]):
            sections.append({"title": capitalised(title), "text": "", "blocks": blocks})
    return sections
