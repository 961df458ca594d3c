"""A true model: a pattern on the grid or on a mesh, or for a physics that needs one, a velocity."""

from tomoreg.forward.grid import Grid
from tomoreg.stages.coverage import masked
from tomoreg.stages.physics import physics_for
from tomoreg.stages.true_model import true_mesh_dataset, true_pattern_dataset, true_velocity_dataset
from tomoreg.workflow.task import running

with running(snakemake) as task:
    params, model = snakemake.params, snakemake.params.model | {"path": str(snakemake.input.file)}
    refine = params.refine or 1
    if (survey := task.read("survey")) is None:
        truth = true_pattern_dataset(model, Grid.from_settings(params.grid), refine)
    elif (physics := physics_for(params.physics, params.grid, None, survey)).stores_operator:
        truth = true_mesh_dataset(model, physics)
    else:
        truth = true_velocity_dataset(snakemake.wildcards.model, model, physics, params.background, refine)
    task.write(snakemake.output.model, masked(truth, task.read("coverage")))
