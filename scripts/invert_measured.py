"""One method on measured data, with its cross-validated misfit and its recovery test."""

from tomoreg.forward.grid import Grid
from tomoreg.measured.physics import Solver
from tomoreg.measured.pipeline import invert_measured
from tomoreg.measured.rays import straight_rays, traced_rays
from tomoreg.methods.registry import method_of_recipe
from tomoreg.stores.datasets import operator_of
from tomoreg.stores.store import read_store
from tomoreg.workflow.task import running

recipe = snakemake.params.method | {"file": str(snakemake.input.method) or None}

with running(snakemake) as task, method_of_recipe(recipe) as method:
    grid, data = Grid.from_settings(snakemake.params.grid), read_store(snakemake.input.data)
    if snakemake.input.operator:
        # Data of release 0.1 have all rows of their coverage.
        rows = data.get("survey_row", read_store(snakemake.input.coverage)["row"]).values
        matrix = operator_of(read_store(snakemake.input.operator)).matrix[rows]
        physics = straight_rays(data, grid, matrix, snakemake.params.background)
    else:
        physics = traced_rays(data, grid, snakemake.params.inversion)
    fitting = snakemake.params.fitting
    solver = Solver.of(method, recipe["iterations"], snakemake.params.tolerance, fitting["robust"])
    task.write(snakemake.output.run, invert_measured(physics, data, solver, fitting))
