"""Where things are: in a project folder, which is the working folder, and in the package."""

from pathlib import Path

PACKAGE = Path(__file__).parents[1]
# A wheel carries the workflow inside the package; a checkout has it at the top.
BUNDLE = PACKAGE / "bundle" if (PACKAGE / "bundle").is_dir() else PACKAGE.parents[1]

CONFIG = Path("config/config.yaml")
STUDIES = Path("config/studies")
TEMPLATES = Path("report/templates")
RESULTS = Path("results")
REPORT = Path("report/index.html")
ARCHIVE = RESULTS / "archive.zip"
STATE = Path(".snakemake/harvestlab")


def study_files(project: Path = Path()) -> list[Path]:
    found = (project / STUDIES).glob("[!.~#]*")
    return sorted(path for path in found if path.suffix in (".yaml", ".yml"))


def template_files(project: Path = Path()) -> list[Path]:
    return sorted(path for path in (project / TEMPLATES).glob("[!.]*") if path.is_file())
