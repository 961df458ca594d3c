"""The paper's survey: random pairs on the cube, in their 48 images."""

from tomoreg.forward.survey import random_pairs, symmetric_survey
from tomoreg.stores.datasets import survey_dataset
from tomoreg.workflow.task import running

with running(snakemake) as task:
    pairs = random_pairs(task.settings["pairs"], task.settings["seed"])
    dataset = survey_dataset(symmetric_survey(pairs, task.settings["wavelengths"]))
    task.write(dataset.assign(base_pairs=(("base_pair", "end", "axis"), pairs)).assign_attrs(planar=False))
