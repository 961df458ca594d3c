"""The files that the page offers. It holds as many as its budget allows, and links to the others."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import xarray as xr

from tomoreg.figures.results import Results
from tomoreg.forward.grid import Grid
from tomoreg.report.pictures import data_uri
from tomoreg.stages.other_tools import synthetic_dataset
from tomoreg.stores.netcdf import write_netcdf

_BUDGET = 6_000_000  # bytes, before base 64


@dataclass(frozen=True)
class Download:
    path: str  # from the page's folder
    link: str
    is_embedded: bool
    size: int

    @property
    def name(self) -> str:
        """The name to save it under. Files in different folders get different names."""
        return "_".join(Path(self.path).parts[1:] or [self.path])

    @property
    def size_text(self) -> str:
        return f"{self.size / 1e6:.1f} MB" if self.size >= 1e6 else f"{max(1, round(self.size / 1e3))} kB"


def model_files(results: Results, survey: xr.Dataset, unwritten: Iterator[Path]) -> dict[str, list[Path]]:
    """Each method's exported model. Those of synthetic data are written here, to the next paths."""
    names = results.experiment.methods
    if results.experiment.measured:
        return {name: [path for path in results.paths["exports"] if path.stem == name] for name in names}
    physics, files = results.physics(survey, Grid.from_settings(results.config["grid"])), {}
    for method, path in zip(results.methods, unwritten, strict=False):
        model = synthetic_dataset(physics, method.run, results.store("model"), results.coverage, method.name)
        write_netcdf(path, model.assign_attrs(seed=str(method.seed)))
        files[method.name] = [path]
    return files


def offered(folder: Path, *ranks: Sequence[Path]) -> dict[Path, Download]:
    """The files of the first of `ranks` are embedded first, and of those the smallest."""
    downloads, left = {}, _BUDGET
    for paths in ranks:
        for size, path in sorted((path.stat().st_size, path) for path in paths if path not in downloads):
            relative, fits = Path(os.path.relpath(path, folder)).as_posix(), size <= left
            kind = "application/pdf" if path.suffix == ".pdf" else "application/octet-stream"
            link = data_uri(path.read_bytes(), kind) if fits else quote(relative)
            downloads[path], left = Download(relative, link, fits, size), left - size * fits
    return downloads
