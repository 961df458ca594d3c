"""The checkerboard, or a salt dome."""

import xarray as xr

from tomoreg.forward.grid import AXES, Grid
from tomoreg.models.generated import checkerboard, salt_model
from tomoreg.workflow.task import running

with running(snakemake) as task:
    grid, model = Grid.from_settings(snakemake.params.grid), snakemake.params.model
    if model["kind"] == "checkerboard":
        volumes = {"model": checkerboard(grid.shape, model["block"], model["offset"])}
    else:
        volumes = salt_model(grid.shape, model)
    task.write(
        snakemake.output.model,
        xr.Dataset({name: (AXES, volume) for name, volume in volumes.items()}, grid.coords),
    )
