"""Judge each result from its seal and those of its inputs, whatever its date and Snakemake's records say.

A seal records a result's checksums, and digests of the settings, inputs and code that made it. A store holds
its own. The plain files of a job share one, in a hidden file beside the first of them.
"""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Any

from tomoreg.atomic import write_text
from tomoreg.errors import StoreError
from tomoreg.stores.seal import SEAL, Recipe, checksum, fingerprint_of, read_seal, verify

CODE = "code_digest"  # the param that puts a rule under the audit


class Verdict(Enum):
    FRESH = "it is up to date"
    MISSING = "its output is missing"
    DAMAGED = "its output is damaged"
    OUTDATED = "it was made from other settings or inputs"
    OTHER_CODE = "other code made it"

    @property
    def is_stale(self) -> bool:
        return self not in (Verdict.FRESH, Verdict.MISSING)


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:32]


@dataclass(frozen=True, eq=False)
class Job:
    """A job as its rule states it. Its `code_digest` param names its script, and digests the source."""

    wildcards: Mapping[str, str]
    inputs: Sequence[Path]
    outputs: Sequence[Path]
    params: Mapping[str, Any]

    @classmethod
    def of(cls, job: Any) -> "Job":
        """Convert a job of Snakemake's, or the `snakemake` object of a script."""
        inputs, outputs = ([Path(str(path)) for path in paths] for paths in (job.input, job.output))
        return cls(dict(job.wildcards.items()), inputs, outputs, dict(job.params.items()))

    @property
    def script(self) -> str:
        return str(self.params[CODE]).partition("@")[0]

    @property
    def settings(self) -> dict[str, Any]:
        return {name: value for name, value in self.params.items() if name != CODE}

    @property
    def stores(self) -> list[Path]:
        return [path for path in self.outputs if path.suffix == ".zarr"]

    @property
    def files(self) -> list[Path]:
        return [path for path in self.outputs if path.suffix != ".zarr"]

    def recipe(self, fingerprint: Callable[[Path], str | None] = fingerprint_of) -> Recipe:
        """The digests for the seal. A `content` param replaces the checksums of the user's input files."""
        inputs: list[object] = [fingerprint(path) for path in self.inputs if path.suffix == ".zarr"]
        if "content" not in self.params:
            inputs += [checksum(path) for path in self.inputs if path.is_file()]
        return Recipe(digest(self.settings), digest(inputs), self.params[CODE])

    def seal_files(self, recipe: Recipe) -> None:
        if self.files:
            record = {"recipe": recipe._asdict(), "files": [checksum(path) for path in self.files]}
            write_text(self._files_seal, json.dumps(record))

    @property
    def _files_seal(self) -> Path:
        return self.files[0].with_name(f".{self.files[0].name}{SEAL}")

    def _recipe_of_files(self) -> object:
        try:
            record = json.loads(self._files_seal.read_bytes())
            return record["recipe"] if record["files"] == [checksum(path) for path in self.files] else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def judge(self, recipe: Recipe, warn: Callable[[str], object]) -> Verdict:
        """Raises NewerFormatError for a store that has to be left alone."""
        try:
            for store in filter(Path.exists, self.stores):
                verify(store)
        except StoreError as error:
            warn(str(error))
            return Verdict.DAMAGED
        if not all(there := [path.exists() for path in self.outputs]):
            return Verdict.DAMAGED if any(there) else Verdict.MISSING
        found = [read_seal(store).get("recipe") for store in self.stores]
        found += [self._recipe_of_files()] if self.files else []
        if all(own == recipe._asdict() for own in found):
            return Verdict.FRESH
        if all(isinstance(own, dict) and own | {"code": recipe.code} == recipe._asdict() for own in found):
            return Verdict.OTHER_CODE
        return Verdict.OUTDATED
