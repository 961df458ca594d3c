"""The checkerboard, or a salt dome."""

import xarray as xr

from tomoreg.forward.grid import AXES, Grid
from tomoreg.models.generated import checkerboard, salt_background, salt_body
from tomoreg.workflow.task import running

with running(snakemake) as task:
    grid, model = Grid.from_settings(snakemake.params.grid), snakemake.params.model
    if model["kind"] == "checkerboard":
        volumes = {"model": checkerboard(grid.shape, model["block"], model["offset"])}
    else:
        body, background = (part(grid.shape, model["seed"]) for part in (salt_body, salt_background))
        volumes = {"model": body + background, "body": body, "background": background}
    task.write(
        snakemake.output.model,
        xr.Dataset({name: (AXES, volume) for name, volume in volumes.items()}, grid.coords),
    )
