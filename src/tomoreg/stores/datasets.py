"""Surveys, operators and spectra as xarray datasets, and back.

An operator's modules are imported on demand: a job depends on them through the store that it reads.
"""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from scipy.sparse import csr_array

from tomoreg.errors import InputError, nearest
from tomoreg.forward.grid import AXES
from tomoreg.forward.operator import Operator, RowSubset
from tomoreg.forward.survey import Survey
from tomoreg.stores.layout import Layout
from tomoreg.stores.store import read_store

if TYPE_CHECKING:
    from tomoreg.forward.spectrum import Spectrum
    from tomoreg.forward.symmetric.tiles import Tiles


def survey_dataset(survey: Survey) -> xr.Dataset:
    ends = {"source": (("datum", "axis"), survey.source), "receiver": (("datum", "axis"), survey.receiver)}
    rows = {"wavelength": ("datum", survey.wavelength), "pair": ("datum", survey.pair)}
    return xr.Dataset(ends | rows, {"datum": np.arange(len(survey)), "axis": list(AXES)})  # type: ignore[operator]


def survey_of(dataset: xr.Dataset) -> Survey:
    return Survey(*(dataset[name].values for name in ("source", "receiver", "wavelength", "pair")))


def tiles_dataset(tiles: "Tiles") -> xr.Dataset:
    dataset = xr.Dataset(
        {"voxels": (("orbit", "image"), tiles.voxels)},
        attrs={"layout": "tiles"},
    )
    dataset["units"] = "base_row", tiles.units
    for name, entries in (("plain", tiles.plain), ("folded", tiles.folded)):
        dataset[f"{name}_values"] = (f"{name}_entry", "orbit_in_tile", f"{name}_width"), entries.values
        dataset[f"{name}_slots"] = f"{name}_entry", entries.slots
        dataset[f"{name}_starts"] = ("chunk", "tile_edge"), entries.starts
    return dataset


def matrix_dataset(matrix: csr_array) -> xr.Dataset:
    arrays = {
        "data": ("entry", matrix.data),
        "indices": ("entry", matrix.indices),
        "indptr": ("row_edge", matrix.indptr),
    }
    return xr.Dataset(arrays, attrs={"layout": "csr", "shape": [int(n) for n in matrix.shape]})


def operator_of(dataset: xr.Dataset) -> Operator:
    if dataset.attrs["layout"] == "csr":
        from tomoreg.forward.sparse import SparseOperator

        arrays = tuple(dataset[name].values for name in ("data", "indices", "indptr"))
        return SparseOperator(csr_array(arrays, shape=tuple(dataset.attrs["shape"])))

    from tomoreg.forward.symmetric.operator import SymmetricOperator
    from tomoreg.forward.symmetric.tiles import Entries, Tiles

    plain, folded = (
        Entries(*(dataset[f"{name}_{part}"].values for part in Entries._fields))
        for name in ("plain", "folded")
    )
    return SymmetricOperator(Tiles(dataset["units"].values, dataset["voxels"].values, plain, folded))


def spectrum_dataset(spectrum: "Spectrum", columns: int) -> xr.Dataset:
    singular = np.sqrt(np.sort(spectrum.eigenvalues)[::-1][:columns])
    dataset = xr.Dataset({"singular_value": ("index", singular)}, {"index": np.arange(len(singular))})
    dataset["fourier"] = ("frequency", "image"), spectrum.fourier
    for block, (values, vectors) in enumerate(zip(spectrum.values, spectrum.vectors, strict=True)):
        dataset[f"eigenvalues_{block}"] = f"mode_{block}", values
        dataset[f"eigenvectors_{block}"] = (f"mode_{block}", f"row_{block}"), vectors
    return dataset.assign_attrs(blocks=len(spectrum.values))


def spectrum_of(dataset: xr.Dataset) -> "Spectrum":
    from tomoreg.forward.spectrum import Spectrum

    values, vectors = (
        [dataset[f"{name}_{block}"].values for block in range(dataset.attrs["blocks"])]
        for name in ("eigenvalues", "eigenvectors")
    )
    return Spectrum(dataset["fourier"].values, values, vectors)


def covering(whole: Operator, coverage: xr.Dataset) -> Operator:
    rows = coverage["row"].values
    operator = whole if len(rows) == whole.shape[0] else RowSubset(whole, rows)
    operator.gram_norm = coverage.attrs.get("gram_norm")
    return operator


def open_operator(results: str | Path, coverage: str = "full") -> Operator:
    """The operator of a study, as a float32 SciPy LinearOperator.

    Its rows are in the order of the data stores, and its columns are the voxels in C order of (x, y, z).
    """
    layout = Layout(Path(results))
    stored = read_store(layout.operator)
    names = sorted(path.stem for path in layout.coverage("full").parent.glob("[!.]*.zarr"))
    if coverage not in names:
        raise InputError(f"{results}: it has no coverage '{coverage}'. {nearest(coverage, names)}")
    whole, rows = operator_of(stored), read_store(layout.coverage(coverage))
    # A run that was cut short, or that no longer lists this coverage, can leave stores of an older operator.
    identity = stored.attrs["fingerprint"]
    if rows.attrs["operator"] != identity:
        raise InputError(
            f"{layout.coverage(coverage)}: it belongs to an older operator. Run the study with it again."
        )
    if layout.spectrum.exists() and (spectrum := read_store(layout.spectrum)).attrs["operator"] == identity:
        whole.spectrum = spectrum_of(spectrum)
    return covering(whole, rows)
