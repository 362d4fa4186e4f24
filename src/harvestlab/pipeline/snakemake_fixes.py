"""Where Snakemake 9 needs mending for our builds. Nothing else replaces any part of it."""

import atexit
import gc
import shlex
import sys
from typing import Any
from urllib.parse import quote, unquote

from snakemake_interface_executor_plugins.executors import real

_COLLECT_AFTER = 200_000  # new objects
_format_command = real.RealExecutor.format_job_exec
_encode_targets = real.encode_target_jobs_cli_args


def mend(workflow: Any) -> None:
    """To be called while the Snakefile is read. Most settings do not exist until later."""
    real.RealExecutor.format_job_exec = _safe_command
    real.encode_target_jobs_cli_args = _safe_targets
    _collect_garbage_seldom()
    prepare = workflow._prepare_dag

    def prepare_dag(*args: Any, **options: Any) -> Any:
        # A killed build must not block the next, whatever the profile. We hold a lock of our own.
        workflow.dag_settings.force_incomplete = True
        if "nolock" in options:
            options["nolock"] = True
        if not workflow.is_main_process:
            workflow.dag_settings.target_jobs = _recoded(workflow.dag_settings.target_jobs, unquote)
        return prepare(*args, **options)

    if prepare.__name__ != prepare_dag.__name__:
        workflow._prepare_dag = prepare_dag


def _collect_garbage_seldom() -> None:
    """Searching Snakemake's own objects, above all at exit, is a sixth of a short build."""
    gc.freeze()
    gc.set_threshold(_COLLECT_AFTER)
    atexit.register(gc.freeze)


def _safe_command(executor: Any, job: Any) -> str:
    """A cluster job's Python may have a space in its path, and must not import users' files."""
    plain, safe = f"{sys.executable} -m ", f"{shlex.quote(sys.executable)} -P -m "
    return _format_command(executor, job).replace(plain, safe, 1)


def _safe_targets(targets: Any) -> list[str]:
    """A job's wildcards are passed in a list that is split at commas."""
    return _encode_targets(_recoded(targets, quote))


def _recoded(targets: Any, code: Any) -> list[Any]:
    return [
        target._replace(
            wildcards_dict={
                k: code(x) if k == "stem" else x for k, x in target.wildcards_dict.items()
            }
        )
        for target in targets
    ]
