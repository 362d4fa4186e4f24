"""Temporary projects, built in this process or through Snakemake."""

import contextlib
import json
import subprocess
import sys
import textwrap
from pathlib import Path

import pandas as pd
import pytest

from harvestlab.pipeline import job
from harvestlab.pipeline.plan import Plan
from harvestlab.pipeline.project import load_project
from harvestlab.pipeline.tasks import state_file
from harvestlab.plots.render import draw
from harvestlab.results.store import Store
from harvestlab.study.faults import Refusal

ROOT = Path(__file__).parents[1]
RUN = [sys.executable, "-P", "-m", "harvestlab", "run"]
SHARED_DATA = ROOT.parent / "shared" / "data"
needs_shared_data = pytest.mark.skipif(
    not SHARED_DATA.is_dir(), reason="the published series in ../shared/data are not present"
)


class Project:
    """A project folder whose one study is called `s`, unless more are written."""

    def __init__(self, folder):
        self.folder = folder
        self.write("config/config.yaml", "title: Test\n")

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(
            content if isinstance(content, bytes) else textwrap.dedent(content).encode()
        )
        return path

    def study(self, content):
        text = json.dumps({"title": "Test", **content}) if isinstance(content, dict) else content
        self.write("config/studies/s.yaml", text)
        return self

    def edit(self, old, new, name="config/studies/s.yaml"):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new, 1))

    def refusal(self, content=None):
        if content is not None:
            self.study(content)
        with contextlib.chdir(self.folder), pytest.raises(Refusal) as caught:
            load_project({})
        return str(caught.value)

    def build(self, content=None, page=False):
        """Run the stale jobs here, without Snakemake. Returns their stems."""
        if content is not None:
            self.study(content)
        skipped = ("archive",) if page else ("archive", "plot", "derive", "report")
        with contextlib.chdir(self.folder):
            plan = Plan.current({})
            tasks = [task for task in plan.tasks.values() if task.rule not in skipped]
            stale = [task.stem for task in tasks if task.stem in plan.stale or not task.record]
            for stem in stale:
                job.run(stem)
        return stale

    def analyse(self, equations, parameters=None, model=None, **entry):
        """Build one entry, named `a`, on one model."""
        model = {"equations": equations, "parameters": parameters or {}, **(model or {})}
        if "sweep" in entry:
            entry["parameters"] = entry.pop("sweep")
        section = "analyses" if "kind" in entry else "simulations"
        self.build({"models": {"m": model}, section: {"a": entry}})
        return self

    def table(self, name, entry="a", study="s"):
        return pd.read_parquet(self.folder / "results" / study / entry / f"{name}.parquet")

    def notes(self, level="warning", entry="a"):
        record = json.loads((self.folder / "results" / "s" / entry / "entry.json").read_text())
        return " ".join(note["text"] for note in record["notes"] if note["level"] == level)

    @property
    def page(self):
        return (self.folder / "report" / "index.html").read_text()

    def command(self, *flags, root=ROOT):
        workflow = ["-s", str(root / "Snakefile"), "--directory", str(self.folder)]
        return [sys.executable, "-m", "snakemake", "--cores", "2", *workflow, *flags]

    def snakemake(self, *flags, root=ROOT, check=True):
        done = subprocess.run(
            self.command(*flags, root=root), capture_output=True, text=True, cwd=self.folder.parent
        )
        assert not check or done.returncode == 0, done.stderr
        return done

    def run(self, *flags, **options):
        """`harvestlab run`, piped."""
        return subprocess.run(
            [*RUN, *flags], capture_output=True, text=True, cwd=self.folder, **options
        )

    def rerun(self, *flags, root=ROOT):
        """Build with Snakemake. Returns the entries, figures and so on that were written anew."""
        before = self._stamps()
        self.snakemake(*flags, root=root)
        return {name for name, stamp in self._stamps().items() if before.get(name) != stamp}

    def files(self):
        paths = [*(self.folder / "results").rglob("*"), self.folder / "report" / "index.html"]
        return {str(p.relative_to(self.folder)): p.read_bytes() for p in paths if p.is_file()}

    def _stamps(self):
        results = self.folder / "results"
        return {
            str(path.relative_to(results))
            .partition(".json")[0]
            .removesuffix("/entry"): path.stat().st_mtime_ns
            for path in results.rglob("*.json*")
            if not path.name.endswith(".page.json")
        }


def drawn(project, name):
    with contextlib.chdir(project.folder):
        spec = json.loads(state_file("jobs", f"s/figures/{name}").read_text())[1]
        return draw(spec["drawing"], Store.of(spec))
