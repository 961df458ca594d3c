"""A user's own sensitivity matrix."""

from tomoreg.forward.sparse import SparseOperator
from tomoreg.readers.matrices.read import read_matrix
from tomoreg.stores.datasets import matrix_dataset
from tomoreg.workflow.task import announce_memory, running

with running(snakemake) as task:
    announce_memory(snakemake.resources.estimated_mb)
    options, shape = snakemake.params.matrix, tuple(snakemake.params.grid["shape"])
    matrix = read_matrix(str(snakemake.input.matrix), shape=shape, **options)
    task.write(snakemake.output.operator, matrix_dataset(SparseOperator(matrix).matrix))
