"""The rows of a user's matrix, which have no geometry."""

import numpy as np

from tomoreg.forward.survey import Survey
from tomoreg.stores.datasets import survey_dataset
from tomoreg.workflow.task import running

with running(snakemake) as task:
    unknown = np.full((snakemake.params.rows, 3), np.nan)
    survey = Survey(unknown, unknown, unknown[:, 0], np.arange(len(unknown)))
    task.write(snakemake.output.survey, survey_dataset(survey).assign_attrs(planar=False))
