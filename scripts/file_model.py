"""A model from a user's file, on the study's grid."""

from tomoreg.models.from_file import model_from_settings
from tomoreg.workflow.task import running

with running(snakemake) as task:
    task.write(
        snakemake.output.model,
        model_from_settings(
            snakemake.params.model | {"grid": snakemake.params.grid, "path": str(snakemake.input.file)}
        ),
    )
