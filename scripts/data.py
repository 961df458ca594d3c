"""The data on the rows of a coverage: a true model's with one draw of noise, or measured ones."""

from functools import partial

from tomoreg.physics.registry import physics_named
from tomoreg.stages.data import measured_data, rows_of_survey
from tomoreg.stages.physics import physics_for
from tomoreg.stages.synthetic_data import synthetic_data
from tomoreg.workflow.task import running

with running(snakemake) as task:
    params, survey, rows = snakemake.params, task.read("survey"), task.read("coverage")["row"].values
    operator, truth = task.read("operator"), task.read("model")
    physics_of = partial(physics_for, params.physics, params.grid, operator, settings=params.model)
    if truth is not None:
        physics = physics_of(rows_of_survey(survey, rows))
        simulation = (params.simulation or {}) | {"file": str(snakemake.input.simulation)}
        clean = None if (whole := task.read("clean")) is None else whole.isel(datum=rows)
        data = synthetic_data(physics, truth, params.noise, params.seed, params.labels, simulation, clean)
    else:
        paths = snakemake.input.tables
        model = params.model | {"path": paths[-1] if params.has_own_table else None}
        settings = params.survey | {"path": paths[0]}
        table = physics_named(params.physics).read_data(snakemake.wildcards.model, model, settings)
        data = measured_data(table, survey, rows, physics_of)
    task.write(snakemake.output.data, data)
