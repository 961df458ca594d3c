"""The `tomoreg` command. Slow imports are made inside the functions, after the Ctrl-C handler is set."""

import argparse
import gc
import logging
import os
import shutil
import signal
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

from tomoreg.atomic import replacing, write_text
from tomoreg.errors import InputError, one_message
from tomoreg.workflow import signals
from tomoreg.workflow.arguments import snakemake_arguments
from tomoreg.workflow.sources import WORKFLOW

# Starting up makes a million objects and little garbage, so the default looks for it far too often.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_EXAMPLES = ("workflow/profiles", "workflow/studies")


def _read_config(path: str | Path) -> dict[str, Any]:
    from tomoreg.config.load import read_settings

    with one_message():
        return read_settings(path)


def _run(arguments: list[str]) -> None:
    # Jobs look for this environment's commands on the PATH, activated or not.
    os.environ["PATH"] = os.pathsep.join(
        [str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)]
    )
    if not {"-n", "--dry-run", "--dryrun"}.isdisjoint(arguments):
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # `| head` ends it quietly
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    logging.raiseExceptions = False  # else a full disk gives a traceback for each line of Snakemake's log
    import snakemake.cli

    from tomoreg.workflow.internals import read_config_files_with

    read_config_files_with(_read_config)
    try:
        snakemake.cli.main(snakemake_arguments(arguments))
    finally:
        gc.freeze()  # the collection at exit need not look through the libraries
        signals.stop_if_interrupted()


def _init(folder: Path) -> None:
    from tomoreg.config.load import CONFIG_FILE

    examples = [path for part in _EXAMPLES for path in sorted((WORKFLOW / part).rglob("*")) if path.is_file()]
    for source in [WORKFLOW / CONFIG_FILE, *examples]:
        target = folder / source.relative_to(WORKFLOW)
        if "__pycache__" in source.parts:
            continue
        if target.exists():
            print(f"kept {target}, which is already there")
        else:
            with replacing(target) as scratch:
                shutil.copy(source, scratch)
                scratch.chmod(scratch.stat().st_mode | 0o200)  # an installation may be read-only
            print(f"wrote {target}")


def _write_starter(folder: Path, files: dict[Path, str], remarks: list[str], elsewhere: str) -> None:
    """Write all the files, or none if one would replace a user's. `elsewhere` is the command to suggest."""
    texts = {folder / name: text for name, text in files.items()}
    for target, text in texts.items():
        if target.exists() and target.read_bytes() != text.encode():
            raise InputError(
                f"{target}: it is already there. Remove it, or name a new folder, as in `{elsewhere}`."
            )
    for target, text in texts.items():
        write_text(target, text)
    written = " and ".join(map(str, texts))
    print("\n".join([*remarks, f"wrote {written}; `tomoreg run` in its folder inverts the data"]))


def _init_for(picks: Path, folder: Path) -> None:
    from tomoreg.config.load import CONFIG_FILE
    from tomoreg.study.starter import starter_config

    text, remarks = starter_config(picks, folder)
    _write_starter(folder, {CONFIG_FILE: text}, remarks, f"tomoreg init --picks {picks} {picks.stem}")


def _init_example(folder: Path) -> None:
    from tomoreg.study.example import example_files

    _write_starter(folder, *example_files(), "tomoreg init --example my-example")


def _check(method: str) -> None:
    from tomoreg.api.conformance import check_method

    try:
        passed = check_method(Path(method) if method.endswith(".py") else method)
    except AssertionError as failure:
        raise InputError(str(failure)) from None
    print("\n".join(f"ok: {check}" for check in passed))


def main() -> None:
    signals.listen()
    parser = argparse.ArgumentParser(
        prog="tomoreg", description="Regularization studies for seismic tomography."
    )
    parser.add_argument("--version", action="version", version=version("tomoreg"))
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser(
        "run", help="run the study of ./config.yaml, or the paper's; takes Snakemake's options"
    )
    init = commands.add_parser("init", help="write config.yaml, the cluster profiles and the example studies")
    init.add_argument("folder", nargs="?", type=Path, default=Path(), help="where to write; by default, here")
    init.add_argument(
        "--picks", type=Path, metavar="FILE", help="write only a config.yaml that inverts this table of data"
    )
    init.add_argument(
        "--example", action="store_true", help="write only a made-up refraction line and its config.yaml"
    )
    check = commands.add_parser("check", help="test a method as the built-in ones are tested")
    check.add_argument("method", help="a Python file, or a registered name")
    with one_message():
        if sys.argv[1:2] == ["run"]:
            _run(sys.argv[2:])
        elif (arguments := parser.parse_args()).command == "check":
            _check(arguments.method)
        elif arguments.example and arguments.picks:
            raise InputError("--example makes up its own picks, so it takes no --picks. Give one of the two.")
        elif arguments.example:
            _init_example(arguments.folder)
        elif arguments.picks:
            _init_for(arguments.picks, arguments.folder)
        else:
            _init(arguments.folder)
