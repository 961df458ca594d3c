"""The paper's survey: random pairs on the cube, in their 48 images."""

from tomoreg.forward.survey import random_pairs, symmetric_survey
from tomoreg.stores.datasets import survey_dataset
from tomoreg.workflow.task import running

with running(snakemake) as task:
    survey = snakemake.params.survey
    pairs = random_pairs(survey["pairs"], survey["seed"])
    dataset = survey_dataset(symmetric_survey(pairs, survey["wavelengths"]))
    task.write(
        snakemake.output.survey,
        dataset.assign(base_pairs=(("base_pair", "end", "axis"), pairs)).assign_attrs(planar=False),
    )
