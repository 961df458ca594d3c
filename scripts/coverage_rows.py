"""The rows that a coverage keeps, and how strongly they sense each voxel."""

from tomoreg.stages.coverage import coverage_dataset
from tomoreg.stages.physics import physics_for
from tomoreg.workflow.task import running

with running(snakemake) as task:
    params, operator = snakemake.params, task.read("operator")
    coverage = coverage_dataset(
        physics_for(params.physics, params.grid, operator, task.read("survey")), params.coverage
    )
    if operator is not None:
        coverage.attrs["operator"] = operator.attrs["fingerprint"]
    task.write(snakemake.output.coverage, coverage)
