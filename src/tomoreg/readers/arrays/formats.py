"""Recognise NumPy and MATLAB files by their first bytes."""

from pathlib import Path

from tomoreg.errors import InputError
from tomoreg.readers.arrays.matlab import open_mat
from tomoreg.readers.arrays.numpy_files import open_npy, open_npz

OPENERS = {"npy": open_npy, "npz": open_npz, "mat": open_mat}


def array_format(path: Path, head: bytes) -> str | None:
    """The key in OPENERS that a file's first bytes call for."""
    for magic, name in ((b"\x93NUMPY", "npy"), (b"PK\x03\x04", "npz"), (b"MATLAB", "mat")):
        if head.startswith(magic):
            return name
    if head.startswith((b"# Created by Octave", b"Octave-1-")):
        raise InputError(f"{path}: is in Octave's own format. Save it in MATLAB's, with `save -v7`.")
    if path.suffix.lower() in (".pkl", ".pickle") or (
        path.suffix.lower() in (".npy", ".npz") and head.startswith(b"\x80")
    ):
        raise InputError(f"{path}: is a pickle, and nothing is unpickled. Save the array with numpy.save.")
    return suffix if (suffix := path.suffix.lower()[1:]) in OPENERS else None
