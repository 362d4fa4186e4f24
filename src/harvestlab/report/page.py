"""The job that assembles the report."""

from pathlib import Path
from typing import Any

from jinja2 import DictLoader, StrictUndefined, TemplateError
from jinja2.sandbox import SandboxedEnvironment

from harvestlab.report.chapter import Chapter
from harvestlab.report.mathml import equation, formula
from harvestlab.report.prose import Prose
from harvestlab.results.files import write_text
from harvestlab.results.numbers import show
from harvestlab.study.faults import Refusal


def run_report(spec: dict[str, Any]) -> dict[str, Any]:
    # Sandboxed, because templates can arrive in someone else's archive.
    environment = SandboxedEnvironment(
        loader=DictLoader(spec["templates"]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(equation=equation, formula=formula)
    environment.filters["show"] = show
    try:
        page = environment.get_template("index.html").render(
            title=spec["title"],
            summary=Prose({}).markdown(spec["summary"]),
            studies=[Chapter(study, number) for number, study in enumerate(spec["studies"], 1)],
            provenance=spec["provenance"],
        )
    except TemplateError as error:
        place = f"{error.name}:{error.lineno}" if hasattr(error, "lineno") else ""  # type: ignore[attr-defined]
        raise Refusal(f"report/templates/{place}: {error}; correct the template") from None
    write_text(Path(spec["file"]), page + "\n")
    return {}
