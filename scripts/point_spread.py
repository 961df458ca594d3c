"""One run's point-spread functions as Zarr and netCDF, and their widths as a table."""

from dataclasses import replace

from tomoreg.atomic import write_netcdf, write_text
from tomoreg.errors import MethodError
from tomoreg.inversion import Solver
from tomoreg.methods.registry import method_of_recipe
from tomoreg.physics.points import Point
from tomoreg.stages.physics import physics_for
from tomoreg.stages.point_spread import fields_of, located, point_spread_dataset, width_table
from tomoreg.workflow.task import running

params, output = snakemake.params, snakemake.output
recipe = params.method | {"file": str(snakemake.input.method) or None}

with running(snakemake) as task:
    operator, data, coverage, spectrum = map(task.read, ("operator", "data", "coverage", "spectrum"))
    settings, points = (
        params.inversion | {"background": params.background},
        [Point(*p) for p in params.points],
    )
    physics = physics_for(params.physics, params.grid, operator, data, settings, coverage, spectrum)
    try:
        with method_of_recipe(recipe) as method:
            solver = replace(Solver.of(method, recipe["iterations"], params.tolerance), seed=params.seed)
            fields = fields_of(physics, solver, task.read("run"), points, params.fitting, params.tuning)
    except MethodError as error:
        task.survive(error)
        fields = None
    dataset = point_spread_dataset(physics, points, fields)
    write_netcdf(output.netcdf, located(physics, dataset, coverage, snakemake.wildcards.method))
    write_text(output.widths, width_table(dataset, points).to_csv(index=False))
    task.write(output.store, dataset)
