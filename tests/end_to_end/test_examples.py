"""The examples that `harvestlab init --study` offers outside the default build."""

import json
import subprocess
import sys

import pandas as pd
import pytest
from helpers import ROOT, Project

from harvestlab.cli import main


@pytest.mark.parametrize("name", ["salmon", "ages"])
def test_an_example_builds_without_warnings_and_its_claims_hold(name, tmp_path):
    project = Project(tmp_path)
    (tmp_path / "config" / "config.yaml").unlink()
    assert main(["init", str(tmp_path), "--study", name]) == 0
    project.build(page=True)
    results = tmp_path / "results" / name
    assert set(pd.read_parquet(results / "claims.parquet")["verdict"]) == {"agrees"}
    values = pd.read_parquet(results / "values.parquet")
    assert values["value"].notna().all() and not values["caveat"].any()
    records = [json.loads(path.read_text()) for path in results.glob("*/entry.json")]
    assert records
    assert [x for record in records for x in record["notes"] if x["level"] == "warning"] == []


def test_the_spawner_counts_are_what_their_script_prints():
    data = ROOT / "config" / "data"
    printed = subprocess.check_output([sys.executable, "-B", data / "simulate_spawners.py"])
    assert printed.decode().split() == (data / "simulated_spawners.csv").read_text().split()
