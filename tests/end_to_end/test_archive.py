import hashlib
import json
import re
import zipfile

import pandas as pd
import pytest
from helpers import ROOT, Project

from harvestlab.cli import main
from harvestlab.pipeline.comparing import compare

pytestmark = pytest.mark.xdist_group("archive")
STUDY = """\
title: Archived
models:
  m: {{forcings: {{f: {{table: "{data}"}}}}, equations: {{N: f - N}}}}
simulations:
  a: {{initial: {{N: 5}}, time: {{end: 2}}}}
"""


def archived(folder, data, *before):
    project = Project(folder)
    project.write("config/config.yaml", "title: Test\nfigure_formats: [png, pdf]\n")
    for study in before:
        project.build(study)
    project.study(STUDY.format(data=data)).snakemake("archive")
    return folder / "results" / "archive.zip"


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    (folder / "outside.csv").write_text("t,f\n0,1\n2,1\n")
    return archived(folder / "first", folder / "outside.csv")


def repacked(archive, target, changes, honest=False):
    with zipfile.ZipFile(archive) as source:
        members = {name: source.read(name) for name in source.namelist()} | changes
    if honest:
        manifest = json.loads(members["manifest.json"])
        manifest["sha256"] = {
            name: hashlib.sha256(data).hexdigest()
            for name, data in members.items()
            if data is not None and name != "manifest.json"
        }
        members["manifest.json"] = json.dumps(manifest)
    with zipfile.ZipFile(target, "w") as copy:
        for name, data in members.items():
            if data is not None:
                copy.writestr(name, data)
    return str(target)


def test_it_is_complete_and_the_same_from_any_folder(archive, tmp_path):
    (tmp_path / "outside.csv").write_text("t,f\n0,1\n2,1\n")
    orphaned = STUDY.format(data=tmp_path / "outside.csv").replace("  a:", "  orphan:")
    assert (
        archived(tmp_path / "an other", tmp_path / "outside.csv", orphaned).read_bytes()
        == archive.read_bytes()
    )
    with zipfile.ZipFile(archive) as opened:
        names = {re.sub("[0-9a-f]{12}/", "", name) for name in opened.namelist()}
        assert names >= {
            "manifest.json", "requirements.txt", "report/index.html", "config/config.yaml",
            "config/studies/s.yaml", "config/data/outside.csv", "results/s/a/trajectories.parquet",
            "results/s/figures/a.svg", "results/s/figures/a.png", "results/s/figures/a.pdf",
        }  # fmt: skip
        assert b"\nnumpy==" in opened.read("requirements.txt")
        for name in opened.namelist():
            assert not re.search(f"{archive.parents[2]}|{ROOT}".encode(), opened.read(name)), name


def test_verify_accepts_it(archive, capsys):
    assert main(["verify", str(archive)]) == 0
    assert "Verified" in capsys.readouterr().out


def test_an_archive_in_the_first_format_still_verifies():
    assert main(["verify", str(ROOT / "tests" / "formats" / "archive-1.zip")]) == 0


def test_verify_names_a_number_that_a_rebuild_does_not_give(archive, tmp_path, capsys):
    name = "results/s/a/runs.parquet"
    table = pd.read_parquet(archive.parents[1] / name)
    changed = {name: table.assign(N_end=table["N_end"] * 1.00001).to_parquet()}
    assert main(["verify", repacked(archive, tmp_path / "x.zip", changed, honest=True)]) == 1
    assert f"{name}: `N_end` differs in 1 row(s)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"report/index.html": b"other"}, "report/index.html fails its checksum"),
        ({"config/config.yaml": None}, "config/config.yaml is missing"),
        ({"extra.txt": b""}, "extra.txt is not in the manifest"),
        ({"manifest.json": b"[]"}, "no readable manifest.json"),
        ({"../escaped.txt": b""}, "points outside the archive"),
        ({"/escaped.txt": b""}, "points outside the archive"),
        ({"a\\..\\..\\escaped.txt": b""}, "points outside the archive"),
    ],
)
def test_an_altered_archive_is_refused(archive, tmp_path, capsys, changes, message):
    assert main(["verify", repacked(archive, tmp_path / "x.zip", changes)]) == 1
    assert message in capsys.readouterr().err


def test_a_damaged_archive_is_refused(archive, tmp_path, capsys):
    whole = archive.read_bytes()
    for damaged in (whole[: len(whole) // 2], whole[:2000] + bytes(50) + whole[2050:], b""):
        (tmp_path / "x.zip").write_bytes(damaged)
        assert main(["verify", str(tmp_path / "x.zip")]) == 1
        assert "is damaged" in capsys.readouterr().err


@pytest.mark.parametrize(("same_release", "error", "differs"), [(1, 0, 1), (0, 0, 0), (0, 1e-3, 1)])
def test_another_release_may_step_elsewhere(tmp_path, same_release, error, differs):
    paths = [tmp_path / name / "trajectories.parquet" for name in ("old", "new")]
    for path, times in zip(paths, ([0, 0.3, 1, 1, 2], [0, 0.4, 0.7, 1, 1, 2]), strict=True):
        path.parent.mkdir()
        rows = pd.DataFrame({"run": 0, "t": times})
        jumps = rows["t"].duplicated().cumsum()
        rows.assign(N=rows["t"] + jumps * (1 + error * (path == paths[0]))).to_parquet(path)
    found = compare(*paths, 1e-6, same_release)
    assert (len(found.differences), found.passed_over) == (differs, 1 - same_release)


@pytest.mark.parametrize(
    ("table", "archived", "rebuilt", "accepted"),
    [("runs", 0.3, 0.300001, True), ("runs", 0.3, 0.3001, False), ("orders", 3.9856, 3.9855, True)],
)
def test_another_releases_solver_may_err_otherwise(tmp_path, table, archived, rebuilt, accepted):
    paths = [tmp_path / f"{table}.parquet", tmp_path / "rebuilt.parquet"]
    for path, value in zip(paths, (archived, rebuilt), strict=True):
        pd.DataFrame({"x": [50, value]}).to_parquet(path)
    assert compare(*paths, 1e-6, same_release=True).differences
    assert bool(compare(*paths, 1e-6, same_release=False).differences) != accepted


def test_verify_misses_no_table_or_column(archive, tmp_path, capsys):
    runs, rows = "results/s/a/runs.parquet", "results/s/a/trajectories.parquet"
    narrower = pd.read_parquet(archive.parents[1] / runs).drop(columns="N_end").to_parquet()
    changed = repacked(archive, tmp_path / "x.zip", {runs: narrower, rows: None}, honest=True)
    assert main(["verify", changed]) == 1
    said = capsys.readouterr().out
    assert "the archive has no column `N_end`" in said and f"{rows}: missing from" in said
