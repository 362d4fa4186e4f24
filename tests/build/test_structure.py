import ast
import re

from helpers import ROOT

from harvestlab import analysis, plots
from harvestlab.build.config import Config
from harvestlab.build.schemas import schemas
from harvestlab.study.kinds import imported

LAYERS = [
    "study",
    "model",
    "solvers",
    "results",
    "entries",
    "analysis",
    "plots",
    "report",
    "build",
    "cli",
    "__main__",
]
# A stage's key covers only these layers' source, so it may import no others.
STAGE_LIMITS = {
    "results": {"study", "model"},
    "plots": {"study", "model", "results"},
    "report": {"study", "model", "results"},
}


def test_imports_point_one_way():
    package = ROOT / "src" / "harvestlab"
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        own = path.relative_to(package).parts[0].removesuffix(".py")
        allowed = {own, *STAGE_LIMITS.get(own, LAYERS[: LAYERS.index(own)])}
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("harvestlab"):
                assert [*node.module.split("."), node.names[0].name][1] in allowed, path


def test_the_json_schemas_are_current():
    for name, text in schemas().items():
        assert (ROOT / "workflow" / "schemas" / name).read_text() == text, "run `make schemas`"


def test_the_docs_name_every_kind_and_key():
    docs = "".join(path.read_text() for path in (ROOT / "docs").glob("*.md"))
    quoted = set(re.findall(r"\w+", " ".join(re.findall("`([^`\n]+)`", docs))))
    kinds = {**analysis.KINDS, **{f"{name}:figure": x for name, x in plots.KINDS.items()}}
    classes = [Config, *map(imported, kinds.values())]
    keys = {field.alias or name for item in classes for name, field in item.model_fields.items()}
    assert {*keys, *(kind.partition(":")[0] for kind in kinds)} - quoted == set()


def test_the_example_in_the_readme_builds(project):
    project.build(re.search(r"```yaml\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1])
    assert round(project.table("reference", "msy")["msy"][0]) == 2433
