"""Surveys, operators, spectra and fields on the grid as xarray datasets, and back."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from scipy.sparse import csr_array

from tomoreg.errors import InputError
from tomoreg.forward.grid import AXES
from tomoreg.forward.operator import Operator
from tomoreg.forward.survey import Survey

if TYPE_CHECKING:
    from tomoreg.forward.own_operator import OwnOperator
    from tomoreg.forward.spectrum import Spectrum
    from tomoreg.forward.symmetric.tiles import Tiles


def survey_dataset(survey: Survey) -> xr.Dataset:
    ends = {"source": (("datum", "axis"), survey.source), "receiver": (("datum", "axis"), survey.receiver)}
    rows = {"wavelength": ("datum", survey.wavelength), "pair": ("datum", survey.pair)}
    return xr.Dataset(ends | rows, {"datum": np.arange(len(survey)), "axis": list(AXES)})  # type: ignore[operator]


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


def own_operator_dataset(operator: "OwnOperator") -> xr.Dataset:
    """The operator's entries, or else the path of its file and a signature by which to recognize it."""
    if operator.gives_entries:
        return matrix_dataset(operator.entries())
    files = [str(operator.file), str(operator.file.resolve())]  # either may hold in another working folder
    attrs = {"layout": "file", "files": files, "sizes": list(operator.sizes), "shape": list(operator.shape)}
    return xr.Dataset({"signature": ("probe", operator.signature)}, attrs=attrs)


def _own_operator_of(dataset: xr.Dataset) -> Operator:
    from tomoreg.forward.own_operator import OwnOperator

    files, stored = list(map(Path, dataset.attrs["files"])), dataset["signature"].values
    operator = OwnOperator(next(filter(Path.is_file, files), files[0]), dataset.attrs["sizes"])
    if not np.allclose(operator.signature, stored, 0, 1e-4 * np.abs(stored).max()):
        raise InputError(
            f"{operator.file}: it gives another operator than the one that the study was made with. If it "
            "draws random numbers, seed them. Then run the study with `--forcerun operator`."
        )
    return operator


def operator_of(dataset: xr.Dataset) -> Operator:
    if dataset.attrs["layout"] == "file":
        return _own_operator_of(dataset)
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


def on_grid(**fields: np.ndarray | None) -> dict[str, Any]:
    """The fields as variables on the grid. Those that are None are left out."""
    return {name: (AXES, np.asarray(own, np.float32)) for name, own in fields.items() if own is not None}


def image_of(run: xr.Dataset) -> np.ndarray:
    """What a run on measured data has found: a velocity, or for residuals the model itself."""
    return run["velocity" if "velocity" in run else "model"].values


def reference_of(store: xr.Dataset, prefix: str = "") -> np.ndarray | None:
    """The velocity that a true model perturbs, if it perturbs one. `fine_` is the finer grid's prefix."""
    return store[f"{prefix}reference"].values.astype(float) if "reference" in store else None


def scored(velocity: np.ndarray, reference: np.ndarray | None) -> np.ndarray:
    """What a synthetic study compares: the relative change of the reference, or else the slowness."""
    return 1 / velocity if reference is None else velocity / reference - 1
