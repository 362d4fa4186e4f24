"""Runs shared among processes give what one process gives."""

import contextlib
import os
import sys
from types import SimpleNamespace

import pytest

from harvestlab.entries.sharing import each_run
from harvestlab.pipeline import job
from harvestlab.pipeline.plan import Plan

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="runs are shared only on Linux")


def shared(work):
    return list(each_run(SimpleNamespace(threads=3, notes=[], progress=float), 8, work))


def test_each_core_takes_a_share_and_the_order_is_kept():
    runs, processes = zip(*shared(lambda run: (run, os.getpid())), strict=True)
    assert runs == tuple(range(8))
    assert len(set(processes) - {os.getpid()}) == 3


def test_the_runs_of_a_process_that_dies_are_not_lost():
    parent = os.getpid()
    found = shared(lambda run: os._exit(1) if run == 2 and os.getpid() != parent else run)
    assert found == list(range(8))


def test_an_error_in_a_run_is_raised():
    with pytest.raises(ZeroDivisionError):
        shared(lambda run: 1 / (run - 5))


def test_tables_and_notes_do_not_depend_on_the_cores(project):
    entry = {"kind": "yield", "control": "E", "range": [0, 0.6], "yield": "E*N"}
    entry |= {"region": {"N": [0, 2]}, "sweep": {"r": {"from": 0.5, "to": 1.5, "count": 11}}}
    project.analyse({"N": "r*N*(1 - N) - E*N"}, {"r": 1, "E": 0.1}, **entry)
    alone = project.files()
    assert "In 3 of 11 runs" in project.notes()  # where r/2 is past the range
    with contextlib.chdir(project.folder):
        assert Plan.current({}).tasks["s/a"].threads == 2
        job.run("s/a", threads=3)
    assert project.files() == alone
