"""The base kernels of the symmetric survey."""

from tomoreg.forward.grid import Grid
from tomoreg.forward.symmetric.operator import SymmetricOperator
from tomoreg.forward.symmetric.tiles import build_tiles
from tomoreg.forward.symmetry import ORDER
from tomoreg.stores.datasets import survey_of, tiles_dataset
from tomoreg.stores.store import read_store
from tomoreg.workflow.task import announce_memory, running

with running(snakemake) as task:
    announce_memory(snakemake.resources.estimated_mb)
    base = survey_of(read_store(snakemake.input.survey))[::ORDER]
    operator = SymmetricOperator(build_tiles(Grid.from_settings(snakemake.params.grid), base))
    task.write(snakemake.output.operator, tiles_dataset(operator.tiles))
