import ast
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import pytest
from helpers import ROOT

from harvestlab import analyses, plots
from harvestlab.pipeline.config import Config
from harvestlab.pipeline.fingerprints import STAGES
from harvestlab.pipeline.schemas import schemas
from harvestlab.study.kinds import imported

PACKAGE = ROOT / "src" / "harvestlab"
MATHEMATICS = ("solvers", "dynamics", "inference")
LAYERS = [
    "study", "model", *MATHEMATICS, "results", "entries", "analyses", "plots", "report",
    "pipeline", "cli", "__main__",
]  # fmt: skip


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


def imports(path):
    """Every module that a file imports, inside functions and for type checking too."""
    found = set()
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            inner = {f"{node.module}.{alias.name}" for alias in node.names}
            found |= (inner & FILES.keys()) or {node.module}
    return found


FILES = {
    module_name(path): path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py"
}
IMPORTS = {name: imports(path) for name, path in FILES.items()}


def layer(module):
    return module.split(".")[1]


def test_imports_point_one_way():
    for module, used in IMPORTS.items():
        for other in used & FILES.keys():
            assert LAYERS.index(layer(other)) <= LAYERS.index(layer(module)), (module, other)


def test_no_modules_import_each_other_in_a_circle():
    assert set(TopologicalSorter(IMPORTS).static_order()) >= FILES.keys()


def test_the_mathematics_knows_no_jobs_schemas_or_tables():
    allowed = {"harvestlab.study.expressions", "harvestlab.study.limits"}
    for module in (name for name in FILES if layer(name) in MATHEMATICS):
        assert not {"pydantic", "pandas", "pyarrow"} & IMPORTS[module], module
        assert {x for x in IMPORTS[module] if x.startswith("harvestlab.study")} <= allowed, module
        assert "model.spec" not in FILES[module].read_text(), module


@pytest.mark.parametrize("stage", ["simulate", "analyse", "plot", "report"])
def test_a_stages_key_covers_all_the_code_that_it_imports(stage):
    parts = STAGES[stage][0]
    covered = {name for name in FILES if layer(name) in parts}
    covered |= {module_name(PACKAGE / part) for part in parts if part.startswith("dynamics/")}
    for module in covered:
        assert IMPORTS[module] & FILES.keys() <= covered, module


def test_every_library_that_can_change_a_result_is_in_some_stage():
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    watched = {name for _, libraries in STAGES.values() for name in libraries}
    unwatched = {re.match(r"[\w.-]+", need)[0] for need in needs} - watched
    assert unwatched == {"packaging", "snakemake", "tqdm", "watchfiles"}


def test_each_kind_has_a_module_of_its_own_name():
    for kind, reference in analyses.KINDS.items():
        assert re.match(rf"harvestlab\.analyses\.{kind.partition(':')[0]}_?[.:]", reference)


def test_every_test_is_collected():
    command = [sys.executable, "-m", "pytest", "--collect-only", "-q", "-p", "no:cacheprovider"]
    listed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    written = {
        f"{path.relative_to(ROOT).as_posix()}::{name}"
        for path in Path(ROOT, "tests").rglob("*.py")
        for name in re.findall(r"^def (test_\w+)", path.read_text(), re.M)
    }
    assert written - set(re.findall(r"^\S+::\w+", listed, re.M)) == set()


def test_the_json_schemas_are_current():
    for name, text in schemas().items():
        assert (ROOT / "workflow" / "schemas" / name).read_text() == text, "run `make schemas`"


def test_the_docs_name_every_kind_and_key():
    docs = "".join(path.read_text() for path in (ROOT / "docs").glob("*.md"))
    quoted = set(re.findall(r"\w+", " ".join(re.findall("`([^`\n]+)`", docs))))
    kinds = {**analyses.KINDS, **{f"{name}:figure": x for name, x in plots.KINDS.items()}}
    classes = [Config, *map(imported, kinds.values())]
    keys = {field.alias or name for item in classes for name, field in item.model_fields.items()}
    assert {*keys, *(kind.partition(":")[0] for kind in kinds)} - quoted == set()


def test_the_example_in_the_readme_builds(project):
    project.build(re.search(r"```yaml\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1])
    assert round(project.table("reference", "msy")["msy"][0]) == 2433


def test_every_link_in_the_manual_leads_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
                assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in headings]
