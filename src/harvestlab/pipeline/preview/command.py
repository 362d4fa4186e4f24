"""Serving the report and building it after each save, until the user stops it."""

import os
import signal
import subprocess
import sys
import webbrowser
from contextlib import suppress
from dataclasses import replace
from threading import Event, Thread

from harvestlab.pipeline.locations import CONFIG
from harvestlab.pipeline.preview.page import Page
from harvestlab.pipeline.preview.server import State, listen
from harvestlab.pipeline.preview.watching import saves

# How soon a build is ended after Ctrl-C: too soon to feel.
_STOP_CHECK_SECONDS = 0.1


def preview(port: int | None, browser: bool, cores: str | None) -> None:
    if not CONFIG.is_file():
        from harvestlab.pipeline.project import load_project

        load_project({})  # refuses, in the same words as `check`
    # Not an exception, which could strike while a build is being started and leave it running.
    stop = Event()
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) != signal.SIG_IGN:  # as under nohup
            signal.signal(ending, lambda *_: stop.set())
    with listen(port) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        print(f"Previewing at {server.url} (Ctrl-C to stop)", flush=True)
        if browser and sys.stdout.isatty():
            # With some browsers, `open` returns only when they are closed.
            Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        for _ in saves(stop):
            server.state = replace(server.state, building=True)
            fault = _build(["--cores", cores] if cores else [], stop)
            # A failed build may have removed the report, and the last one is better than none.
            server.state = State(Page.saved() or server.state.page, building=False, fault=fault)


def _build(flags: list[str], stop: Event) -> str:
    """Returns why the build failed, or nothing."""
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "harvestlab", "run", *flags],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        errors="replace",
        start_new_session=True,  # so that one signal reaches all of its jobs
    ) as build:
        said = None
        while said is None and not stop.is_set():
            with suppress(subprocess.TimeoutExpired):
                said = build.communicate(timeout=_STOP_CHECK_SECONDS)[1]
        if said is None:
            with suppress(OSError):
                os.killpg(build.pid, signal.SIGKILL)
            return ""
    print(said, end="", file=sys.stderr, flush=True)
    if build.returncode == 0:
        return ""
    return said.strip() or f"The build ended with code {build.returncode}; save to try again."
