"""The command line that `tomoreg run` gives to Snakemake."""

import argparse
import os
import re
from pathlib import Path

from tomoreg.workflow.sources import WORKFLOW

# Each default, and the options that take its place. Snakemake fails without a count of cores, and its own
# scheduler solves an integer program over all waiting jobs each time that one ends.
_DEFAULTS = {
    "--cores=all": ("cores", "jobs"),
    "--scheduler=greedy": ("scheduler",),
    "--logger=tomoreg": ("logger",),
}


def _keys_of(profile: str) -> set[str]:
    path = Path(profile)
    files = (
        [path] if path.is_file() else [*path.glob("*.yaml"), *Path("profiles").glob(f"{path.name}/*.yaml")]
    )
    if not files and profile not in ("default", "none"):  # Snakemake finds it in a folder of its own
        return {"cores"}
    return {
        key for file in files for key in re.findall(r"(?m)^([\w-]+) *:", file.read_text(errors="replace"))
    }


def snakemake_arguments(arguments: list[str]) -> list[str]:
    """Our defaults yield to the user's options and profiles. A repeated --configfile or --config adds."""
    parser = argparse.ArgumentParser(prog="tomoreg run", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend", default=[])
    parser.add_argument("--config", "-C", nargs="*", action="extend", default=[])
    end = arguments.index("--") if "--" in arguments else len(arguments)
    layers, rest = parser.parse_known_args(arguments[:end])
    parser.add_argument("--profile", action="append", default=[])
    parser.add_argument("--workflow-profile", default="default")
    chosen = parser.parse_known_args(rest)[0]
    profiles = [*(chosen.profile or [os.environ.get("SNAKEMAKE_PROFILE", "none")]), chosen.workflow_profile]

    given = {key for profile in profiles for key in _keys_of(profile)}
    given |= {
        "cores" if re.match("-[a-z]*[cj]", word) else word.lstrip("-").partition("=")[0] for word in rest
    }
    ours = [default for default, keys in _DEFAULTS.items() if given.isdisjoint(keys)]
    merged = [word for name, words in vars(layers).items() if words for word in (f"--{name}", *words)]
    return [*ours, f"--snakefile={WORKFLOW / 'Snakefile'}", *rest, *merged, *arguments[end:]]
