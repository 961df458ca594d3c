"""A run's point-spread functions: as a store on the grid, on the user's coordinates, and as a table."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from tomoreg.fitting.choice import choose
from tomoreg.fitting.driver import Inversion
from tomoreg.fitting.parameters import at_parameter
from tomoreg.fitting.point_spread import Cell, extent_of, responses
from tomoreg.fitting.rules import Rule
from tomoreg.forward.grid import AXES
from tomoreg.inversion import Solver
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import Settings
from tomoreg.physics.parameterization import Parameterization
from tomoreg.physics.points import Point
from tomoreg.stages.inputs import Inputs, rule_of
from tomoreg.stores.run_facts import NO_RESULT

_LONG_NAMES = {
    "point_spread": "change of the model for a unit spike at the point",
    "width": "full width at half maximum",
    "offset": "distance of the peak from the point",
}


def _settled(inputs: Inputs, solver: Solver, rule: Rule, run: xr.Dataset) -> Inversion:
    """The fitter at the run's model."""
    fitter, attrs = inputs.begin(solver)(inputs.data), run.attrs
    if solver.tunes_itself:
        choose(fitter, rule if inputs.noise else Rule("gcv"), inputs.noise)
        return fitter
    # A synthetic run states its misfit over the noise, and that noise over the true one if it estimated it.
    ratios = (attrs.get(name) or 1.0 for name in ("misfit_ratio", "noise_ratio"))
    misfit = attrs.get("chosen_level") or math.prod(ratios) * (inputs.noise or 1.0)
    at_parameter(fitter, attrs["parameter"], misfit * math.sqrt(fitter.count), is_known=True)
    return fitter


def _cell_at(physics: Physics, unknown: Parameterization, position: Sequence[float]) -> Cell:
    """The cell of the unknown that lies nearest to this position, below the ground surface."""
    centres = np.ix_(*physics.grid.coords.values())
    distance = sum((along - at) ** 2 for along, at in zip(centres, position, strict=True))
    nearest = np.where(physics.depth >= 0, distance, np.inf).argmin()
    return tuple(round(unknown.on_grid(index).flat[nearest]) for index in np.indices(unknown.shape, float))


def fields_of(
    physics: Physics,
    solver: Solver,
    run: xr.Dataset,
    points: Sequence[Point],
    fitting: Settings | None,
    further_rule: str | None = None,
) -> np.ndarray | None:
    """(point, x, y, z), with NaN in the air. None if the `run` has no result, or no parameter.

    The other arguments are those that made the run. A cell of the unknown may span several of the grid, and
    its spike then sums to 1 over those.
    """
    parameter = None if solver.tunes_itself else run.attrs["parameter"]
    if run.attrs["status"] in NO_RESULT or (parameter is None and not solver.tunes_itself):
        return None
    inputs, fields = Inputs.of(physics, fitting), []
    fitter = _settled(inputs, solver, rule_of(fitting, further_rule), run)
    unknown, in_ground = physics.parameterize(inputs.data, fitter.start_velocity), physics.depth >= 0
    cells = [_cell_at(physics, unknown, point.position) for point in points]
    for cell, response in zip(cells, responses(fitter, parameter, cells), strict=True):
        spike = np.zeros(unknown.shape)
        spike[cell] = 1
        size = unknown.on_grid(spike)[in_ground].sum()
        fields.append(np.where(in_ground, unknown.on_grid(response) / size, np.nan))
    return np.array(fields)


def point_spread_dataset(physics: Physics, points: Sequence[Point], fields: np.ndarray | None) -> xr.Dataset:
    """The store of point-spread functions. Without `fields`, all but the positions is NaN."""
    grid = physics.grid
    fields = np.full((len(points), *grid.shape), np.nan) if fields is None else fields
    positions = np.array([point.position for point in points])
    width, offset = zip(*map(extent_of, fields, [grid] * len(points), positions), strict=True)
    dataset = xr.Dataset(
        {
            "point_spread": (("point", *AXES), fields.astype(np.float32), {"units": "1"}),
            "position": (("point", "axis"), positions),
            "width": (("point", "axis"), np.array(width)),
            "offset": ("point", np.array(offset)),
        },
        grid.coords | {"point": 1 + np.arange(len(points)), "axis": list(AXES)},
        {"labels": [point.label for point in points]},
    )
    for name, long_name in _LONG_NAMES.items():
        dataset[name].attrs["long_name"] = long_name
    for name in ("width", "offset") if physics.length_unit else ():
        dataset[name].attrs["units"] = physics.length_unit
    return dataset


def located(physics: Physics, dataset: xr.Dataset, coverage: xr.Dataset, method: str) -> xr.Dataset:
    """The store on the user's coordinates, as the velocity file has them."""
    fields = physics.locate(dataset[["point_spread"]].drop_vars("point").drop_attrs(deep=False), coverage)
    fields = fields.assign(dataset[["width", "offset"]].data_vars)
    fields["point"].attrs["long_name"] = "number of the point"
    fields.attrs.pop("history", None)
    return fields.assign_attrs(title="Point-spread functions", method=method, labels=dataset.attrs["labels"])


def width_table(dataset: xr.Dataset, points: Sequence[Point]) -> pd.DataFrame:
    """A line for each point, with a width for each axis along which the grid has several cells."""
    table = pd.DataFrame([point.coordinates for point in points])
    table.insert(0, "point", dataset["point"].values)
    widths = {
        f"width_{axis}": dataset["width"].sel(axis=axis).values for axis in AXES if dataset.sizes[axis] > 1
    }
    return table.assign(**widths, offset=dataset["offset"].values)
