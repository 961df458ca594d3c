"""One method on one store of data: with the search for its parameter, or along a curve of them."""

from dataclasses import replace

from tomoreg.errors import MethodError
from tomoreg.inversion import Solver
from tomoreg.methods.registry import method_of_recipe
from tomoreg.physics.periods import at_period
from tomoreg.stages.invert import invert_data, without_a_result
from tomoreg.stages.physics import physics_for
from tomoreg.workflow.task import running

params = snakemake.params
recipe = params.method | {"file": str(snakemake.input.method) or None}

with running(snakemake) as task:
    operator, data, coverage, spectrum = map(task.read, ("operator", "data", "coverage", "spectrum"))
    data, settings = at_period(data, params.period), params.inversion | {"background": params.background}
    physics = physics_for(params.physics, params.grid, operator, data, settings, coverage, spectrum)
    try:
        with method_of_recipe(recipe) as method:
            solver = Solver.of(method, recipe["iterations"], params.tolerance)
            solver = replace(solver, seed=int(snakemake.wildcards.seed))
            run = invert_data(physics, solver, params.fitting, params.tuning)
    except MethodError as error:
        task.survive(error)
        run = without_a_result(
            physics, params.fitting, params.tuning, "failed", f"The method failed: {error}"
        )
    task.write(snakemake.output.run, run)
