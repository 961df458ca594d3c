"""A survey from a user's table."""

from tomoreg.readers.tables.survey import read_survey
from tomoreg.stores.datasets import survey_dataset
from tomoreg.workflow.task import running

with running(snakemake) as task:
    survey, planar, _ = read_survey(snakemake.params.survey | {"path": str(snakemake.input.file)})
    task.write(snakemake.output.survey, survey_dataset(survey).assign_attrs(planar=planar))
