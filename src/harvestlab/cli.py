"""The `harvestlab` command."""

import argparse
import sys
from importlib import metadata
from pathlib import Path

from harvestlab.pipeline.scaffold import shipped_studies, start_project
from harvestlab.study.faults import Refusal


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        if arguments[:1] == ["run"]:
            return _run(arguments[1:])
        options = _parser().parse_args(arguments)
        return options.command(options)
    except (Refusal, OSError) as error:
        print(error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="harvestlab", description="Model fish populations and their harvest."
    )
    parser.add_argument("--version", action="version", version=metadata.version("harvestlab"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    init = commands.add_parser("init", help="start a project folder")
    init.add_argument("folder", type=Path)
    init.add_argument("--study", help=f"start from one of: {', '.join(shipped_studies())}")
    init.set_defaults(command=_init)
    commands.add_parser("check", help="validate every study in this folder").set_defaults(
        command=_check
    )
    commands.add_parser("run", help="build what is out of date; flags and targets go to Snakemake")
    preview = commands.add_parser("preview", help="serve the report, and rebuild it on each save")
    preview.add_argument("--port", type=int, help="0 for any free port")
    preview.add_argument("--no-browser", action="store_true", help="do not open a browser")
    preview.add_argument("--cores", help="for each build (default all)")
    preview.set_defaults(command=_preview)
    verify = commands.add_parser("verify", help="check an archive, and rebuild its numbers")
    verify.add_argument("archive", type=Path)
    verify.add_argument("--tolerance", type=float, default=1e-6, help="relative (default 1e-6)")
    verify.set_defaults(command=_verify)
    return parser


def _init(options: argparse.Namespace) -> int:
    for path in start_project(options.folder, options.study):
        print(f"Wrote {path}")
    print("Next, in that folder: harvestlab run")
    return 0


def _check(options: argparse.Namespace) -> int:
    from harvestlab.pipeline.project import load_project

    project = load_project({})
    for study in project.studies:
        counts = [
            f"{kind}: {len(getattr(study, kind))}" for kind in ("entries", "figures", "claims")
        ]
        print(f"{study.name}: ok ({', '.join(counts)})")
    if not project.studies:
        print("There is no study yet; add a .yaml file to config/studies.")
    return 0


def _run(flags: list[str]) -> int:
    from harvestlab.pipeline.launch import run

    return run(flags)


def _preview(options: argparse.Namespace) -> int:
    from harvestlab.pipeline.preview.command import preview

    preview(options.port, not options.no_browser, options.cores)
    return 0


def _verify(options: argparse.Namespace) -> int:
    from harvestlab.pipeline.verify import verify

    differences = verify(options.archive, options.tolerance)
    print("\n".join(differences) or "Verified: the rebuild gives the archived numbers.")
    return 1 if differences else 0
