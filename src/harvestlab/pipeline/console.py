"""What `harvestlab run` shows while a build is under way: one progress bar."""

import threading
from contextlib import suppress
from typing import IO

from harvestlab.pipeline.build import Build, stem_of
from harvestlab.pipeline.tasks import state_file

_REFRESH = 0.2  # seconds
_FORMAT = "{percentage:3.0f}% |{bar:20}| {elapsed} {desc}"


class ProgressBar:
    """It counts jobs, and the finished share of long ones. Its clock runs in any case."""

    def __init__(self, terminal: IO[str], build: Build) -> None:
        from tqdm import tqdm

        self._bar = tqdm(
            total=len(build.workflow.dag), file=terminal, bar_format=_FORMAT,
            leave=False, dynamic_ncols=True,
        )  # fmt: skip
        self._build = build
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_drawing, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._bar.close()

    def _keep_drawing(self) -> None:
        scheduler, tasks, bar = self._build.workflow.scheduler, self._build.plan.tasks, self._bar
        while not self._closing.wait(_REFRESH):
            running = sorted(filter(tasks.get, map(stem_of, list(scheduler.running))))
            done = scheduler.finished_jobs + len(scheduler.failed) + sum(map(_share, running))
            bar.n = min(max(done, bar.n), bar.total)
            bar.desc = "; ".join(tasks[stem].message for stem in running) or bar.desc
            bar.refresh()


def _share(stem: str) -> float:
    with suppress(OSError, ValueError):
        return float(state_file("progress", stem).read_text())
    return 0.0
