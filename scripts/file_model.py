"""A model from a user's file, on the study's grid."""

from tomoreg.models.from_file import model_from_settings
from tomoreg.workflow.task import running

with running(snakemake) as task:
    task.write(model_from_settings(task.settings))
