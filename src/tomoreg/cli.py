"""The `tomoreg` command."""

import argparse
import hashlib
import json
import os
import shutil
import sys
from importlib.metadata import version
from pathlib import Path

from tomoreg.config.load import CONFIG_FILE, read_settings
from tomoreg.errors import InputError, one_message
from tomoreg.io.atomic import write_text
from tomoreg.workflow.sources import WORKFLOW

_EXAMPLES = ("workflow/profiles", "workflow/studies")
_CONFIG_FLAGS = ("--configfile", "--configfiles")
# Snakemake fails without a count of cores, and a cluster's profile sets its own.
_SETS_CORES = ("-c", "--cores", "-j", "--jobs", "--profile", "--workflow-profile")


def _as_plain_json(path: str) -> str:
    """A copy of a config that Snakemake's own reader takes, however the file was saved."""
    text = json.dumps(read_settings(path), default=str)
    copy = Path(".snakemake", "tomoreg", hashlib.sha256(text.encode()).hexdigest()[:16], Path(path).name)
    write_text(copy, text)
    return str(copy)


def snakemake_arguments(arguments: list[str]) -> list[str]:
    converted, flag = [], ""
    for argument in arguments:
        name, _, value = argument.partition("=")
        if argument.startswith("-"):
            flag = argument
            converted.append(
                f"{name}={_as_plain_json(value)}" if name in _CONFIG_FLAGS and value else argument
            )
        else:
            converted.append(_as_plain_json(argument) if flag in _CONFIG_FLAGS else argument)
    sets_cores = "SNAKEMAKE_PROFILE" in os.environ or any(
        argument.startswith(_SETS_CORES) for argument in arguments
    )
    # The Snakefile holds a lock of its own, which unlike Snakemake's can tell that its owner is dead.
    return [
        *([] if sets_cores else ["--cores", "all"]),
        "--snakefile",
        str(WORKFLOW / "Snakefile"),
        "--nolock",
        *converted,
    ]


def _run(arguments: list[str]) -> None:
    # Jobs look for this environment's commands on the PATH, activated or not.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])
    os.execve(
        sys.executable,
        [sys.executable, "-m", "snakemake", *snakemake_arguments(arguments)],
        os.environ | {"PATH": path},
    )


def _init(folder: Path) -> None:
    examples = [path for part in _EXAMPLES for path in sorted((WORKFLOW / part).rglob("*")) if path.is_file()]
    for source in [WORKFLOW / CONFIG_FILE, *examples]:
        target = folder / source.relative_to(WORKFLOW)
        if target.exists():
            print(f"kept {target}, which is already there")
        elif "__pycache__" not in source.parts:
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, target)
            print(f"wrote {target}")


def _check(method: str) -> None:
    from tomoreg.conformance import check_method  # on demand: `run` should start at once

    try:
        passed = check_method(Path(method) if method.endswith(".py") else method)
    except AssertionError as failure:
        raise InputError(str(failure)) from None
    print("\n".join(f"ok: {check}" for check in passed))


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="tomoreg", description="Regularization studies for seismic tomography."
    )
    parser.add_argument("--version", action="version", version=version("tomoreg"))
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser(
        "run", help="run the study of ./config.yaml, or the paper's; takes Snakemake's options"
    )
    init = commands.add_parser("init", help="write config.yaml, the cluster profiles and the example studies")
    init.add_argument("folder", nargs="?", type=Path, default=Path())
    check = commands.add_parser("check", help="run the conformance suite on a method")
    check.add_argument("method", help="a Python file, or a registered name")
    with one_message():
        if sys.argv[1:2] == ["run"]:
            _run(sys.argv[2:])
        elif (arguments := parser.parse_args()).command == "init":
            _init(arguments.folder)
        else:
            _check(arguments.method)
