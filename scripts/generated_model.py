"""The checkerboard, or a salt dome."""

import xarray as xr

from tomoreg.forward.grid import AXES, Grid
from tomoreg.models.generated import checkerboard, salt_background, salt_body
from tomoreg.workflow.task import running

with running(snakemake) as task:
    grid = Grid.from_settings(task.settings["grid"])
    if task.settings["kind"] == "checkerboard":
        volumes = {"model": checkerboard(grid.shape, task.settings["block"])}
    else:
        body, background = (part(grid.shape, task.settings["seed"]) for part in (salt_body, salt_background))
        volumes = {"model": body + background, "body": body, "background": background}
    task.write(xr.Dataset({name: (AXES, volume) for name, volume in volumes.items()}, grid.coords))
