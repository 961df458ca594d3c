"""Names become files, and some disks take `TV` and `tv` for the same file."""

import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from tomoreg.errors import InputError


def ignores_case(folder: Path) -> bool:
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.is_dir())
    with suppress(OSError), tempfile.NamedTemporaryFile(prefix=".case-", dir=existing) as probe:
        return (existing / Path(probe.name).name.upper()).exists()
    return False


def check_distinct(section: str, names: Iterable[str], output: Path) -> None:
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(name.lower(), name)) != name and ignores_case(output):
            raise InputError(
                f"{section}: '{other}' and '{name}' differ only in letter case, which the disk of "
                f"'{output}' ignores. Rename one."
            )
