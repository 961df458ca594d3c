"""A run in the user's units and coordinates: its velocities as Zarr and netCDF, and its residuals."""

from tomoreg.atomic import replacing, write_text
from tomoreg.forward.grid import Grid
from tomoreg.measured.residual_table import residual_table
from tomoreg.measured.velocity_file import velocity_dataset
from tomoreg.stores.store import read_store
from tomoreg.workflow.task import running

with running(snakemake) as task:
    data, coverage, run = (read_store(snakemake.input[name]) for name in ("data", "coverage", "run"))
    dataset = velocity_dataset(run, Grid.from_settings(snakemake.params.grid), data, coverage)
    dataset.attrs["method"] = snakemake.wildcards.method
    with replacing(snakemake.output.netcdf) as scratch:
        dataset.to_netcdf(scratch, engine="h5netcdf")
    write_text(snakemake.output.residuals, residual_table(data, run, coverage).to_csv(index=False))
    task.write(snakemake.output.store, dataset)
