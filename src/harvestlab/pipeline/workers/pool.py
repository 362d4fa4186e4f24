"""Starting and stopping the workers, from the process that runs Snakemake."""

import atexit
import os
import socket
import subprocess
import sys

from harvestlab.pipeline.workers.client import ADDRESS

_MOST_WORKERS = 64  # further jobs wait their turn


class Pool:
    """It needs Linux, for a socket with no file and for a signal that ends it with this process."""

    def __init__(self, size: int) -> None:
        self._size = min(size, _MOST_WORKERS)
        self._server: subprocess.Popen[bytes] | None = None
        os.environ.pop(ADDRESS, None)  # that of some other build

    def start(self) -> None:
        """Jobs can be sent at once. They wait until the libraries are imported."""
        if self._server or not self._size or sys.platform != "linux":
            return
        address = f"harvestlab-{os.urandom(16).hex()}"
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind("\0" + address)
            listener.listen(socket.SOMAXCONN)
            numbers = map(str, (listener.fileno(), self._size))
            self._server = subprocess.Popen(
                [sys.executable, "-P", "-m", "harvestlab.pipeline.workers.server", *numbers],
                stdin=subprocess.PIPE,
                pass_fds=[listener.fileno()],
                process_group=0,
            )
        os.environ[ADDRESS] = address
        atexit.register(self.stop)

    def stop(self) -> None:
        """Any job that is still running is killed."""
        if self._server and self._server.stdin:
            self._server.stdin.close()
            self._server.wait()
