"""The examples that `harvestlab init --study` offers outside the default build."""

import json

import pandas as pd
import pytest
from helpers import Project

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
