"""How far a model can be trusted: the ensemble of one store of data, or one run's point-spread functions."""

from dataclasses import replace

from tomoreg.atomic import write_text
from tomoreg.errors import MethodError
from tomoreg.inversion import Solver
from tomoreg.methods.registry import method_of_recipe
from tomoreg.physics.periods import at_period
from tomoreg.physics.points import Point
from tomoreg.stages.ensemble import ensemble_dataset
from tomoreg.stages.physics import physics_for
from tomoreg.stages.point_spread import fields_of, located, point_spread_dataset, width_table
from tomoreg.stores.netcdf import write_netcdf
from tomoreg.workflow.task import running

params, output = snakemake.params, snakemake.output

with running(snakemake) as task:
    operator, data, coverage, spectrum = map(task.read, ("operator", "data", "coverage", "spectrum"))
    data = at_period(data, params.get("period"))
    settings = params.inversion | {"background": params.background}
    physics = physics_for(params.physics, params.grid, operator, data, settings, coverage, spectrum)
    if output.get("ensemble"):
        task.write(output.ensemble, ensemble_dataset(physics, coverage, params.fitting))
    else:
        recipe = params.method | {"file": str(snakemake.input.method) or None}
        points = [Point(*point) for point in params.points]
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
