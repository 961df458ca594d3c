"""`read_picks` and `invert_picks`: the workflow's stages for measured data, run in memory."""

import logging
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from tomoreg.api.arrays import make_solver
from tomoreg.config.load import measured_config
from tomoreg.errors import InputError
from tomoreg.fitting.rules import Rule
from tomoreg.fitting.suitability import unsuitability
from tomoreg.methods.method import Method
from tomoreg.own_files import blaming
from tomoreg.physics.contours import interfaces_of
from tomoreg.physics.periods import by_period
from tomoreg.readers.tables.survey import position_tables_beside
from tomoreg.stages.coverage import coverage_dataset
from tomoreg.stages.data import measured_data
from tomoreg.stages.ensemble import ensemble_dataset
from tomoreg.stages.export import over_periods, velocity_dataset
from tomoreg.stages.invert import invert_data
from tomoreg.stages.physics import physics_for
from tomoreg.stores.uncertainty import with_uncertainty
from tomoreg.study.appraisal import lack_of_ground
from tomoreg.study.study import Study

log = logging.getLogger("tomoreg")

_HOW_TO_READ = ("sensors", "sources", "receivers", "columns", "format", "decimal")


@dataclass(frozen=True, eq=False)
class Picks:
    """A table of data that has been checked, with the keys that it was read with."""

    source: Path | pd.DataFrame = field(repr=False)
    keys: Mapping[str, Any] = field(repr=False)
    count: int  # of the rows that are used
    notes: tuple[str, ...]  # how the table was interpreted

    def __len__(self) -> int:
        return self.count


@contextmanager
def _study_of(source: Path | pd.DataFrame, keys: Mapping[str, Any]) -> Iterator[Study]:
    """A DataFrame goes through the reader of files as CSV, so that both are interpreted alike."""
    if isinstance(source, Path):
        yield Study(measured_config(source, keys))
        return
    with tempfile.TemporaryDirectory() as folder:
        path, has_names = Path(folder) / "picks.csv", not pd.api.types.is_integer_dtype(source.columns)
        source.to_csv(path, index=any(source.index.names), header=has_names)
        try:
            study = Study(measured_config(path, keys))
        except InputError as error:
            raise InputError(str(error).replace(str(path), "the DataFrame")) from None
        study.notices = [notice.replace(str(path), "the DataFrame") for notice in study.notices]
        yield study


def read_picks(source: str | Path | pd.DataFrame, **keys: Any) -> Picks:
    """Read and check a table of first arrivals, or of paths between stations.

    Parameters
    ----------
    source : str, Path or pandas.DataFrame
        A file that `tomoreg init --picks` accepts, or a DataFrame with such columns, whose header counts as
        line 1 in messages. If a file only numbers its sensors, their positions are looked for beside it.
    **keys
        Any keys that `invert_picks` takes, such as `columns`, `cell` or `period`.

    Returns
    -------
    Picks
        Its length is the number of rows used. Its `notes` say how the table was interpreted, and are logged
        as warnings.

    Raises
    ------
    InputError
        The table or a key is not valid.

    Examples
    --------
    >>> import numpy as np, pandas as pd, tomoreg
    >>> shot, geophone = (x.ravel() for x in np.meshgrid([-1.0, 15.0, 31.0], np.arange(0.0, 31, 2)))
    >>> table = pd.DataFrame({"source_x": shot, "receiver_x": geophone, "time": abs(shot - geophone) / 500})
    >>> len(tomoreg.read_picks(table))
    48
    """
    if not isinstance(source, str | Path | pd.DataFrame):
        raise InputError(f"picks: a {type(source).__name__} is no table. Give a file's path or a DataFrame.")
    kept = source.copy() if isinstance(source, pd.DataFrame) else Path(source).absolute()
    if isinstance(kept, Path) and keys.keys().isdisjoint(_HOW_TO_READ):
        keys |= position_tables_beside(kept)
    with _study_of(kept, keys) as study:
        for notice in study.notices:
            log.warning(notice)
        return Picks(kept, keys, len(study.tables["site"].values), tuple(study.notices))


def invert_picks(
    picks: Picks | str | Path | pd.DataFrame,
    method: str | Path | Method,
    *,
    iterations: int | str = "converged",
    tolerance: float | None = None,
    options: Mapping[str, Any] | None = None,
    seed: int = 0,
    **keys: Any,
) -> xr.Dataset:
    """Invert measured data with one method, as `tomoreg run` does, but without writing any file.

    Parameters
    ----------
    picks : Picks
        The result of `read_picks`, whose file is read again, or anything that `read_picks` accepts. The
        times have to be in the same table as the sensors' positions or numbers.
    method, iterations, tolerance, options, seed
        As in `invert`.
    **keys
        Configuration keys of `survey`, of a measured model (`error`, `robust`, `tuning`, …), of `inversion`
        (`start`, `bounds`, …) and of `grid`. `uncertainty=False` skips the estimate of the uncertainty, and
        `depth_to_velocity=2000` finds the depth at which the section reaches that velocity.

    Returns
    -------
    xarray.Dataset
        It equals the workflow's `velocity/…/<method>.nc`, with `velocity`, `uncertainty`, `resolution`,
        `spread`, `coverage` and the recovery test. Interfaces add `interface_depth` and
        `interface_uncertainty`. Check the attribute `status`, and `no_verdict` if it is there. With several
        periods, these two are variables along `period`.

    Raises
    ------
    InputError
        An argument is not valid.

    Examples
    --------
    This plots the section of a refraction line::

        import tomoreg

        picks = tomoreg.read_picks("line.csv", cell=2)  # or a pandas DataFrame with such columns
        section = tomoreg.invert_picks(picks, "laplacian", robust=True, bounds=(200, 5000))
        print(section.status, section.cv_misfit)
        section["velocity"].plot(x="x")

    The picks of a constant velocity give that velocity back:

    >>> import numpy as np, pandas as pd, tomoreg
    >>> shot, geophone = (x.ravel() for x in np.meshgrid([-1.0, 15.0, 31.0], np.arange(0.0, 31, 2)))
    >>> table = pd.DataFrame({"source_x": shot, "receiver_x": geophone, "time": abs(shot - geophone) / 500})
    >>> section = tomoreg.invert_picks(tomoreg.read_picks(table), "laplacian", error=1e-4, cell=2)
    >>> section["velocity"].dims, int(section["velocity"].sel(x=15, z=0, method="nearest").round(-1))
    (('x', 'z'), 500)
    """
    solver = make_solver(method, options, iterations, tolerance, seed)
    picks = picks if isinstance(picks, Picks) else read_picks(picks, **keys)
    own_file = method if isinstance(method, Path) else None
    with _study_of(picks.source, {**picks.keys, **keys}) as study, blaming(own_file):
        assert study.setup.geometry is not None
        name = type(method).__name__ if isinstance(method, Method) else Path(method).stem
        if reason := lack_of_ground(name, solver.method, study.setup):
            raise InputError(f"method: {reason}")
        survey, model = study.setup.geometry.dataset(), study.config.models["site"].model_dump()
        for notice in (notice for notice in study.notices if notice not in picks.notes):
            log.warning(notice)
        operator = study.physics.build_operator(survey, study.setup.grid, study.survey)
        settings = study.inversion | {"background": model["background"]}
        physics_of = partial(physics_for, study.physics_name, study.grid, operator, settings=settings)
        coverage = coverage_dataset(physics_of(survey), study.config.coverages["full"].model_dump())
        data = measured_data(study.tables["site"], survey, coverage["row"].values, physics_of)
        if reason := unsuitability(Rule.of(model["tuning"]), solver):
            raise InputError(f"{name}: {reason}")
        maps, has_ensemble = [], study.has_ensemble(study.cells[0])
        for physics in map(physics_of, by_period(data)):
            run = invert_data(physics, solver, model)
            run = with_uncertainty(run, ensemble_dataset(physics, coverage, model) if has_ensemble else None)
            interfaces = interfaces_of(physics, run, study.config.depth_to_velocity)
            maps.append(velocity_dataset(physics, run, coverage, name, interfaces))
        return over_periods(maps, data)
