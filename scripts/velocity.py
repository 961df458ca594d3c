"""A run in the user's units and coordinates: its velocities as Zarr and netCDF, its residuals and statics."""

from tomoreg.atomic import write_netcdf, write_text
from tomoreg.stages.export import residual_table, statics_table, velocity_dataset
from tomoreg.stages.physics import physics_for
from tomoreg.workflow.task import running

with running(snakemake) as task:
    data, coverage, run = map(task.read, ("data", "coverage", "run"))
    physics = physics_for(snakemake.params.physics, snakemake.params.grid, None, data)
    dataset = velocity_dataset(physics, run, coverage, snakemake.wildcards.method)
    write_netcdf(snakemake.output.netcdf, dataset)
    write_text(snakemake.output.residuals, residual_table(physics, run, coverage).to_csv(index=False))
    write_text(snakemake.output.statics, statics_table(physics, run).to_csv(index=False))
    task.write(snakemake.output.store, dataset)
