"""One method on one store of data, with the search for its parameter."""

from tomoreg.inversion import Solver
from tomoreg.methods.registry import method_of_recipe
from tomoreg.stages.invert import invert_data
from tomoreg.stages.physics import physics_for
from tomoreg.workflow.task import running

params = snakemake.params
recipe = params.method | {"file": str(snakemake.input.method) or None}

with running(snakemake) as task, method_of_recipe(recipe) as method:
    operator, data, coverage, spectrum = map(task.read, ("operator", "data", "coverage", "spectrum"))
    settings = params.inversion | {"background": params.background}
    physics = physics_for(params.physics, params.grid, operator, data, settings, coverage, spectrum)
    solver = Solver.of(method, recipe["iterations"], params.tolerance)
    task.write(snakemake.output.run, invert_data(physics, solver, params.fitting))
