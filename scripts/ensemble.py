"""The models that fit one store of data, reduced to their mean, their deviation and their resolution."""

from tomoreg.physics.periods import at_period
from tomoreg.stages.ensemble import ensemble_dataset
from tomoreg.stages.physics import physics_for
from tomoreg.workflow.task import running

with running(snakemake) as task:
    params, (operator, data, coverage) = snakemake.params, map(task.read, ("operator", "data", "coverage"))
    data, settings = at_period(data, params.period), params.inversion | {"background": params.background}
    physics = physics_for(params.physics, params.grid, operator, data, settings, coverage)
    task.write(snakemake.output.ensemble, ensemble_dataset(physics, coverage, params.fitting))
