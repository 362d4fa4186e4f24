"""The workers and their parent: `python -m harvestlab.pipeline.workers.server SOCKET COUNT`.

They all end when this process's standard input is closed, which happens however the build ends.
"""

import fcntl
import gc
import os
import select
import signal
import socket
import struct
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from harvestlab.pipeline import job

# What nearly every build needs, to compute and then to show. A worker imports the rest itself.
_COMPUTING = ("harvestlab.entries.runner", "harvestlab.entries.simulation", "pyarrow.pandas_compat")
_SHOWING = (
    "harvestlab.results.claims", "harvestlab.plots.render", "harvestlab.report.page",
    "matplotlib.backends.backend_svg", "matplotlib.style", "markdown_it", "pyarrow.dataset",
    "latex2mathml.converter",
)  # fmt: skip
_BLOATED = 500 * 2**20  # bytes: a worker that keeps so much is replaced, to leave the next job room
_CREDENTIALS = struct.Struct("iII")  # the process, user and group at the other end of a socket


def serve(listener: socket.socket, count: int) -> None:
    _end_with(sys.stdin.fileno(), -os.getpid())
    job.prepare_process()
    _preload(_COMPUTING)
    signal.signal(signal.SIGIO, _stop)
    first = _fork_worker(listener, most_jobs=1)  # which need not wait for Matplotlib
    _preload(_SHOWING)
    for _ in range(count):
        _fork_worker(listener)
    while True:
        if os.wait()[0] != first:
            _fork_worker(listener)


def _preload(modules: tuple[str, ...]) -> None:
    for module in modules:
        with suppress(Exception):  # the job that needs it will say what is wrong
            import_module(module)
    gc.freeze()  # so that workers share these objects' memory, and never search them for garbage


def _fork_worker(listener: socket.socket, most_jobs: int = sys.maxsize) -> int:
    # The signal waits until the new worker no longer has its parent's handler.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGIO])
    if not (worker := os.fork()):
        signal.signal(signal.SIGIO, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGIO])
    if not worker:
        try:
            _work(listener, most_jobs)
        finally:
            os._exit(0)
    return worker


def _stop(*_: object) -> None:
    """End the workers and wait for them, so that none outlives the build."""
    signal.signal(signal.SIGIO, signal.SIG_IGN)
    os.killpg(0, signal.SIGIO)
    with suppress(ChildProcessError):
        while True:
            os.wait()
    os._exit(0)


def _work(listener: socket.socket, most_jobs: int) -> None:
    for _ in range(most_jobs):
        with listener.accept()[0] as connection:
            peer = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
            if _CREDENTIALS.unpack(peer)[1] != os.geteuid():
                continue
            with connection.makefile("rb") as request:
                arguments = os.fsdecode(request.readline()[:-1]).split("\0")
            flags = _end_with(connection.fileno(), os.getpid())
            failed = bool(job.main(*arguments))
            sys.stderr.flush()
            fcntl.fcntl(connection, fcntl.F_SETFL, flags)
            connection.sendall(b"%d" % failed)
        if failed or _memory() > _BLOATED:
            return


def _end_with(descriptor: int, owner: int) -> int:
    """Have the system kill a process, or a group, once the other end of this is closed."""
    flags = fcntl.fcntl(descriptor, fcntl.F_GETFL)
    fcntl.fcntl(descriptor, fcntl.F_SETOWN, owner)
    fcntl.fcntl(descriptor, fcntl.F_SETFL, flags | os.O_ASYNC)
    if select.select([descriptor], [], [], 0)[0]:  # closed already
        os._exit(0)
    return flags


def _memory() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])), int(sys.argv[2]))
