"""Digests of what a job reads of a user's files, so that a new name or date alone reruns nothing."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from tomoreg.errors import InputError


def file_digest(path: str | Path, key: str) -> str:
    """The digest of a file's or a folder's content. `key` is the config's key that names it."""
    root = Path(path)
    if not root.exists():
        raise InputError(f"{key}: there is no file '{path}'. Give its path, from the folder you run in.")
    digest = hashlib.sha256()
    for file in sorted(p for p in root.rglob("*") if p.is_file()) if root.is_dir() else [root]:
        with file.open("rb") as content:
            digest.update(bytes(file.relative_to(root)) + hashlib.file_digest(content, "sha256").digest())
    return digest.hexdigest()


def array_digest(*arrays: np.ndarray | None) -> str:
    return hashlib.sha256(
        b"|".join(b"" if array is None else array.tobytes() for array in arrays)
    ).hexdigest()


def facts_digest(facts: dict[str, Any], path: str, *arrays: np.ndarray | None) -> str:
    """The digest of a table's facts and arrays. Its notes name the file, so `path` is cut out of them."""
    text = json.dumps(facts, ensure_ascii=False).replace(path, "")
    return array_digest(np.frombuffer(text.encode(), np.uint8), *arrays)
