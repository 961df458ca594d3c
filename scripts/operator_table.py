"""The kernels of a user's survey."""

from tomoreg.forward.grid import Grid
from tomoreg.forward.sparse import kernel_matrix
from tomoreg.stores.datasets import matrix_dataset, survey_of
from tomoreg.stores.store import read_store
from tomoreg.workflow.task import announce_memory, running

with running(snakemake) as task:
    announce_memory(snakemake.resources.estimated_mb)
    survey = survey_of(read_store(snakemake.input.survey))
    task.write(
        snakemake.output.operator,
        matrix_dataset(kernel_matrix(Grid.from_settings(snakemake.params.grid), survey)),
    )
