import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

from helpers import ROOT, Project

from harvestlab.cli import main

SOURCES = (
    "src",
    "workflow",
    "profiles",
    "config",
    "report/templates",
    "Snakefile",
    "pyproject.toml",
    "README.md",
    "LICENSE",
)


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def install(tmp_path, how):
    """harvestlab in an environment of its own, from a copy that is then deleted.

    Its dependencies are borrowed from this environment, so that no network is needed.
    """
    source, home = tmp_path / "source", tmp_path / "environment"
    source.mkdir()
    for name in SOURCES:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    venv.create(home)
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    if how == "wheel":
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", cwd=source)
        (target,) = source.glob("dist/*.whl")
    else:
        git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
        for command in (["init"], ["add", "."], ["commit", "-m", "All"]):
            run(*git, *command, cwd=source)
        target = f"git+{source.as_uri()}"
    options = [
        "--no-deps",
        "--no-build-isolation",
        "--no-cache",
        "--no-index",
        "--compile-bytecode",
    ]
    run(
        sys.executable,
        "-m",
        "uv",
        "pip",
        "install",
        "--python",
        home / "bin/python",
        *options,
        target,
    )
    shutil.rmtree(source)
    where = run(
        home / "bin/python", "-c", "import harvestlab; print(harvestlab.__file__)", cwd=home
    )
    assert Path(where.strip()).is_relative_to(home)
    return home / "bin" / "harvestlab"


def test_the_tutorial_with_an_installed_wheel(tmp_path):
    harvestlab, folder = install(tmp_path, "wheel"), tmp_path / "far away"
    folder.mkdir()
    said = ""
    tutorial = (ROOT / "docs" / "tutorial.md").read_text()
    for language, block in re.findall(r"```(sh|yaml)\n(.*?)```", tutorial, re.S):
        if language == "yaml":
            action, name = re.match(r"# (Save as|Add to) (\S+)", block).groups()
            with (folder / name).open("w" if action == "Save as" else "a") as file:
                file.write(block)
            continue
        for program, *arguments in map(shlex.split, block.splitlines()):
            if program == "cd":
                folder /= arguments[0]
            else:
                assert program == "harvestlab"
                said += run(harvestlab, *arguments, cwd=folder)
    assert f"Report: {folder / 'report' / 'index.html'}" in said
    assert "Warning: perch/msy: " in said and "Verified" in said and "UNEXPECTED" not in said
    assert Project(folder).table("reference", "msy", "perch")["limit"].tolist() == ["fold"]


def test_a_shipped_study_with_an_install_from_git(tmp_path):
    harvestlab, folder = install(tmp_path, "git"), tmp_path / "my stock"
    run(harvestlab, "init", folder, "--study", "stock-assessment")
    assert "stock-assessment: ok" in run(harvestlab, "check", cwd=folder)
    run(harvestlab, "run", "results/stock-assessment/assessment/estimates.parquet", cwd=folder)
    assert len(Project(folder).table("estimates", "assessment", "stock-assessment")) > 10


def test_init_overwrites_nothing_and_check_explains(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["check"]) == 1 and "harvestlab init" in capsys.readouterr().err
    assert (
        main(["init", ".", "--study", "trot"]) == 1
        and "did you mean `trout`" in capsys.readouterr().err
    )
    assert not any(tmp_path.iterdir())
    assert main(["init", "."]) == 0
    Path("config/studies/first.yaml").write_text("title: Mine")
    assert main(["init", "."]) == 1
    assert Path("config/studies/first.yaml").read_text() == "title: Mine"
