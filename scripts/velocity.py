"""A run in the user's units and coordinates: its velocities, its tables, and the files for other tools."""

import pandas as pd

from tomoreg.atomic import write_text
from tomoreg.physics.contours import interfaces_of
from tomoreg.physics.periods import by_period
from tomoreg.stages.export import (
    interface_table,
    over_periods,
    residual_table,
    statics_table,
    velocity_dataset,
)
from tomoreg.stages.other_tools import cell_table, export_dataset
from tomoreg.stages.physics import physics_for
from tomoreg.stores.netcdf import write_netcdf
from tomoreg.stores.store import read_store
from tomoreg.stores.uncertainty import with_uncertainty
from tomoreg.workflow.task import running

with running(snakemake) as task:
    data, coverage = map(task.read, ("data", "coverage"))
    maps, exports, residuals, statics = [], [], [], []
    ensembles = map(read_store, snakemake.input.ensembles)
    for part, path in zip(by_period(data), snakemake.input.runs, strict=True):
        run = with_uncertainty(read_store(path), next(ensembles, None))
        physics = physics_for(snakemake.params.physics, snakemake.params.grid, None, part)
        interfaces = interfaces_of(physics, run, snakemake.params.depth_to_velocity)
        maps.append(velocity_dataset(physics, run, coverage, snakemake.wildcards.method, interfaces))
        exports.append(export_dataset(physics, run, coverage, maps[-1]))
        residuals.append(residual_table(physics, run, coverage))
        statics.append(statics_table(physics, run))
    dataset = over_periods(maps, data)
    write_netcdf(snakemake.output.netcdf, dataset)
    write_netcdf(snakemake.output.export_netcdf, over_periods(exports, data))
    cells = pd.concat(cell_table(export, data) for export in exports)
    write_text(snakemake.output.export_table, cells.to_csv(index=False))
    write_text(
        snakemake.output.residuals, pd.concat(residuals).sort_values("row", kind="stable").to_csv(index=False)
    )
    write_text(snakemake.output.statics, pd.concat(statics).to_csv(index=False))
    if snakemake.output.interfaces:  # a survey with a ground has one period
        write_text(snakemake.output.interfaces, interface_table(physics, interfaces).to_csv(index=False))
    task.write(snakemake.output.store, dataset)
