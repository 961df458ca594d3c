"""The operator: the sensitivity of each datum to each voxel."""

from tomoreg.forward.grid import Grid
from tomoreg.physics.registry import physics_named
from tomoreg.workflow.task import announce_memory, running

with running(snakemake) as task:
    announce_memory(snakemake.resources.estimated_mb)
    params = snakemake.params
    survey, grid = params.matrix | {"path": str(snakemake.input.matrix)}, Grid.from_settings(params.grid)
    task.write(
        snakemake.output.operator,
        physics_named(params.physics).build_operator(task.read("survey"), grid, survey),
    )
