"""Names that cannot serve for files: some disks take `TV` for `tv`, and Snakemake misreads braces."""

import re
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from tomoreg.config.schema import Config
from tomoreg.errors import InputError


def ignores_case(folder: Path) -> bool:
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.is_dir())
    with suppress(OSError), tempfile.NamedTemporaryFile(prefix=".case-", dir=existing) as probe:
        return (existing / Path(probe.name).name.upper()).exists()
    return False


def check_file_names(config: Config) -> None:
    """Refuse the users' files in whose paths Snakemake would see a wildcard or a variable."""
    paths = {"survey.path": getattr(config.survey, "path", None)}
    paths["simulation.file"] = config.simulation.file
    paths |= {f"metrics.{name}.file": metric.file for name, metric in config.metrics.items()}
    for experiment in config.experiments:
        if given := getattr(config.models[experiment.model], "data", None):
            paths[f"models.{experiment.model}.data"] = given.path
        paths[f"models.{experiment.model}.path"] = getattr(config.models[experiment.model], "path", None)
        paths |= {
            f"methods.{name}.file": config.methods[name].file
            for name in experiment.methods
            if name in config.methods
        }
    for key, path in paths.items():
        if found := re.search(r"\{\s*\w+\s*(,.*)?\}|<[a-z][a-z0-9_]*>", path or ""):
            raise InputError(
                f"{key}: Snakemake would take the {found[0]} in '{path}' for a placeholder. "
                f"Rename the file or its folder, without {found[0][0]} and {found[0][-1]}."
            )


def check_working_folder() -> None:
    """A cluster job runs `python -m snakemake` in it, which puts its files before Python's own modules."""
    for file in Path().glob("*.py"):
        if file.stem in sys.stdlib_module_names and file.stem in sys.modules:
            raise InputError(
                f"{file}: on a cluster it would hide Python's own module `{file.stem}`. Rename it, for "
                f"instance to my_{file}."
            )


def check_distinct(section: str, names: Iterable[str], output: Path) -> None:
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(name.lower(), name)) != name and ignores_case(output):
            raise InputError(
                f"{section}: '{other}' and '{name}' differ only in letter case, which the disk of "
                f"'{output}' ignores. Rename one."
            )
