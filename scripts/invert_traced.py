"""One method on one draw of synthetic data along bent rays or great circles."""

from tomoreg.forward.grid import Grid
from tomoreg.measured.physics import Solver
from tomoreg.measured.synthetic import invert_synthetic
from tomoreg.methods.registry import method_of_recipe
from tomoreg.stores.store import read_store
from tomoreg.workflow.task import running

recipe = snakemake.params.method | {"file": str(snakemake.input.method) or None}

with running(snakemake) as task, method_of_recipe(recipe) as method:
    grid, data = Grid.from_settings(snakemake.params.grid), read_store(snakemake.input.data)
    solver = Solver.of(method, recipe["iterations"], snakemake.params.tolerance)
    task.write(snakemake.output.run, invert_synthetic(data, grid, solver, snakemake.params.inversion))
