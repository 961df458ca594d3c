"""The kernels of a user's survey."""

from tomoreg.forward.grid import Grid
from tomoreg.forward.sparse import kernel_matrix
from tomoreg.stores.datasets import matrix_dataset, survey_of
from tomoreg.workflow.task import running

with running(snakemake) as task:
    task.announce_memory()
    survey = survey_of(task.read(task.layout.survey))
    task.write(matrix_dataset(kernel_matrix(Grid.from_settings(task.settings["grid"]), survey)))
