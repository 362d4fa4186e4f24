import functools
import shutil

import pytest
from helpers import ROOT, Project
from hypothesis import settings

from harvestlab.pipeline import fingerprints

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")
# The source does not change during a test run, and parsing it for each project is slow.
fingerprints.stage_digests = functools.cache(fingerprints.stage_digests)


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "a project")


@pytest.fixture(scope="session")
def shipped(tmp_path_factory):
    """The shipped studies, built once by Snakemake in strict mode."""
    built = Project(tmp_path_factory.mktemp("shipped") / "all studies")
    shutil.copytree(ROOT / "config", built.folder / "config", dirs_exist_ok=True)
    built.snakemake("--config", "strict=true")
    return built
