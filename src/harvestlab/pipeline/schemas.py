"""JSON Schemas for editors: `python -m harvestlab.pipeline.schemas` rewrites workflow/schemas."""

import json
from collections.abc import Mapping
from typing import Any

from pydantic.json_schema import models_json_schema

from harvestlab import analyses, plots
from harvestlab.entries.simulation import Simulation
from harvestlab.pipeline.config import Config, StudyFile
from harvestlab.pipeline.locations import BUNDLE
from harvestlab.plots.figure import Figure
from harvestlab.report.tables import Table
from harvestlab.results.claims import Claim
from harvestlab.results.lookup import Lookup
from harvestlab.study.kinds import imported
from harvestlab.study.tableaux import TableauSpec
from harvestlab.study.written import WrittenModel

_SECTIONS: dict[str, Any] = {
    "models": WrittenModel, "methods": TableauSpec, "simulations": Simulation, "values": Lookup,
    "figures": Figure, "tables": Table, "claims": Claim,
}  # fmt: skip


def schemas() -> dict[str, str]:
    kinds = [
        imported(name) for registry in (analyses.KINDS, plots.KINDS) for name in registry.values()
    ]
    classes = [StudyFile, *_SECTIONS.values(), *kinds]
    references, study = models_json_schema([(item, "validation") for item in classes])

    def definition(item: Any) -> dict[str, Any]:
        return study["$defs"][references[item, "validation"]["$ref"].rpartition("/")[2]]

    def one_of(registry: Mapping[str, str]) -> dict[str, Any]:
        for kind, name in registry.items():
            definition(imported(name))["properties"]["kind"] = {"const": kind.partition(":")[0]}
        return {"anyOf": [references[imported(name), "validation"] for name in registry.values()]}

    items = {section: references[item, "validation"] for section, item in _SECTIONS.items()}
    items["values"] = {"anyOf": [items["values"], {"type": ["string", "number"]}]}
    study |= definition(StudyFile)
    for section, item in (items | {"analyses": one_of(analyses.KINDS)}).items():
        study["properties"][section]["additionalProperties"] = item
    for name in ("Figure", "Panel"):
        properties = study["$defs"][name]["properties"]
        properties["layers"]["items"], properties["kind"] = (
            one_of(plots.KINDS),
            {"enum": list(plots.KINDS)},
        )
    del study["$defs"]["StudyFile"]
    found = {"config.schema.json": Config.model_json_schema(), "study.schema.json": study}
    return {
        name: json.dumps(schema, separators=(",", ":"), sort_keys=True) + "\n"
        for name, schema in found.items()
    }


if __name__ == "__main__":
    for name, text in schemas().items():
        (BUNDLE / "workflow" / "schemas" / name).write_text(text, encoding="utf-8")
