"""What Snakemake runs for a job: `python -I -S client.py STEM THREADS LOG`.

It imports nothing that takes time, not even its own package.
"""

import _socket
import os
import sys

ADDRESS = "HARVESTLAB_WORKERS"


def main(arguments: list[str]) -> int:
    connection = _socket.socket(_socket.AF_UNIX, _socket.SOCK_STREAM)
    try:
        connection.connect("\0" + os.environ[ADDRESS])
    except (KeyError, OSError):
        os.execv(
            sys.executable, [sys.executable, "-P", "-m", "harvestlab.pipeline.job", *arguments]
        )
    try:
        connection.sendall(os.fsencode("\0".join(arguments)) + b"\n")
        return int(connection.recv(1))
    except (OSError, ValueError):
        print(f"Error in {arguments[0].lstrip('.')}: its process was killed", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
