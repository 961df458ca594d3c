"""A user's own sensitivity matrix."""

from tomoreg.forward.sparse import SparseOperator
from tomoreg.readers.matrices.read import read_matrix
from tomoreg.stores.datasets import matrix_dataset
from tomoreg.workflow.task import running

with running(snakemake) as task:
    task.announce_memory()
    survey, shape = task.settings["survey"], tuple(task.settings["grid"]["shape"])
    matrix = read_matrix(survey["path"], shape=shape, order=survey["order"], variable=survey["variable"])
    task.write(matrix_dataset(SparseOperator(matrix).matrix))
