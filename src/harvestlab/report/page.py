"""The job that assembles the report."""

from pathlib import Path
from typing import Any

from jinja2 import DictLoader, StrictUndefined, TemplateError
from jinja2.sandbox import SandboxedEnvironment

from harvestlab.report.cache import CompiledTemplates, Fragments
from harvestlab.report.chapter import Chapter
from harvestlab.report.listing import Listing
from harvestlab.report.mathml import equation, formula
from harvestlab.report.prose import Prose
from harvestlab.results.files import write_text
from harvestlab.results.numbers import show
from harvestlab.study.faults import Refusal


def run_report(spec: dict[str, Any]) -> dict[str, Any]:
    cache = Path(spec["cache"])
    cache.mkdir(parents=True, exist_ok=True)
    chapters = [Chapter(study, number) for number, study in enumerate(spec["studies"], 1)]
    templates, code = spec["templates"], spec["provenance"]["code"]
    if not (_has_own_templates(templates) or any(chapter.missing for chapter in chapters)):
        for chapter in chapters:
            made_from = [templates, code, chapter.spec, chapter.number, chapter.seals]
            chapter.fragments = Fragments(cache / f"{chapter.spec['name']}.pieces", made_from)
    # Sandboxed, because templates can arrive in someone else's archive.
    environment = SandboxedEnvironment(
        loader=DictLoader(templates),
        bytecode_cache=CompiledTemplates(str(cache)),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(equation=equation, listing=Listing, formula=formula)
    environment.filters["show"] = show
    try:
        page = environment.get_template("index.html").render(
            title=spec["title"],
            summary=Prose({}).markdown(spec["summary"]),
            studies=chapters,
            provenance=spec["provenance"],
        )
    except TemplateError as error:
        place = f"{error.name}:{error.lineno}" if hasattr(error, "lineno") else ""  # type: ignore[attr-defined]
        raise Refusal(f"report/templates/{place}: {error}; correct the template") from None
    write_text(Path(spec["file"]), page + "\n")
    for fragments in filter(None, (chapter.fragments for chapter in chapters)):
        fragments.save()
    return {}


def _has_own_templates(templates: dict[str, str]) -> bool:
    """A user's template could show, within a study, what the page knows of the others."""
    return any(
        text != templates.get(f"default/{name.removeprefix('default/')}")
        for name, text in templates.items()
        if name.endswith(".html")
    )
