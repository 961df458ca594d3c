"""A true model's data without noise, on all rows of the survey: a finer grid's, or another program's."""

from tomoreg.physics.given_data import read_given
from tomoreg.stages.clean_data import given_data, refined_data
from tomoreg.stages.physics import physics_for
from tomoreg.workflow.task import running

with running(snakemake) as task:
    params, name = snakemake.params, snakemake.wildcards.model
    survey, truth = task.read("survey"), task.read("model")
    physics = physics_for(params.physics, params.grid, task.read("operator"), survey)
    if params.given:
        table = params.given | {"path": str(snakemake.input.given)}
        given = read_given(name, table, physics, params.survey | {"path": str(snakemake.input.table)})
        data = given_data(name, physics, given, truth)
    else:
        fine = physics_for(params.physics, params.fine_grid, task.read("fine_operator"), survey)
        data = refined_data(physics, fine, truth)
    task.write(snakemake.output.clean, data)
