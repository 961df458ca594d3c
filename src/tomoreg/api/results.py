"""`open_operator`: a finished study's operator, for use from Python."""

import json
import warnings
from numbers import Integral
from pathlib import Path

from tomoreg.errors import InputError, nearest
from tomoreg.forward.operator import Operator, rows_of
from tomoreg.stores.datasets import operator_of, spectrum_of
from tomoreg.stores.layout import Layout
from tomoreg.stores.store import read_store


def _varies_geometry(results: Path) -> bool:
    """The latest run's config decides, since the folders of an earlier run may remain."""
    for snapshot in Layout(results).snapshots.glob("*.json"):
        return "geometry" in json.loads(snapshot.read_bytes())["settings"].get("vary", ())
    return (results / "geometries").is_dir()


def _layout_of_seed(results: Path, seed: int | None) -> Layout:
    if seed is not None and (not isinstance(seed, Integral) or isinstance(seed, bool) or seed < 0):
        raise InputError(f"seed: {seed!r} is not valid. Give one of the study's seeds, such as 0.")
    if not _varies_geometry(results):
        return Layout(results)
    if seed is None:
        message = f"{results}: each seed has its own survey, and this operator is seed 0's. Pass `seed`."
        warnings.warn(message, stacklevel=3)
    layout = Layout(results, ("geometry",)).geometry(seed or 0)
    if not layout.survey.exists():
        raise InputError(f"{results}: it has no survey of seed {seed or 0}. Give one of the study's seeds.")
    return layout


def open_operator(results: str | Path, coverage: str = "full", seed: int | None = None) -> Operator:
    """Open the operator A of a finished study. Unlike `xarray.open_zarr`, this verifies the checksums.

    Parameters
    ----------
    results : str or Path
        The study's output folder.
    coverage : str
        The coverage whose rows are wanted.
    seed : int, optional
        The seed of your data, if the study varies the geometry. Without it you get seed 0's operator and a
        warning.

    Returns
    -------
    scipy.sparse.linalg.LinearOperator
        It computes in float32. Its rows are in the order of the stored data, and its columns are the voxels
        in C order of (x, y, z). It carries the study's spectrum, which speeds up converged runs.

    Raises
    ------
    InputError
        The operator is missing or damaged.

    Examples
    --------
    This inverts the paper's data, with and without the noise level::

        import xarray as xr

        import tomoreg

        A = tomoreg.open_operator("results", coverage="full")
        data = xr.open_zarr("results/data/salt/full/seed0.zarr")
        fit = tomoreg.invert(A, data.observed.values, "l1-d4", shape=(64, 64, 64), noise_norm=data.noise_norm)
        by_gcv = tomoreg.invert(A, data.observed.values, "tv", shape=(64, 64, 64), tuning="gcv")
        print(by_gcv.noise_norm / data.noise_norm, fit.parameter, fit.misfit_ratio, fit.reached)

    After `tomoreg run` on a grid of 16³ voxels:

    >>> import tomoreg
    >>> tomoreg.open_operator("results", seed=0).shape[1]
    4096
    """
    layout = _layout_of_seed(Path(results), seed)
    stored = read_store(layout.operator)
    names = sorted(path.stem for path in layout.coverage("full").parent.glob("[!.]*.zarr"))
    if coverage not in names:
        raise InputError(f"{results}: it has no coverage '{coverage}'. {nearest(coverage, names)}")
    whole, kept = operator_of(stored), read_store(layout.coverage(coverage))
    # A run that was cut short, or that no longer lists this coverage, can leave stores of an older operator.
    identity = stored.attrs["fingerprint"]
    if kept.attrs["operator"] != identity:
        raise InputError(
            f"{layout.coverage(coverage)}: it belongs to an older operator. Run the study with it again."
        )
    if layout.spectrum.exists() and (spectrum := read_store(layout.spectrum)).attrs["operator"] == identity:
        whole.spectrum = spectrum_of(spectrum)
    operator = rows_of(whole, kept["row"].values)
    operator.gram_norm = kept.attrs.get("gram_norm")
    return operator
