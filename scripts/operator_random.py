"""The base kernels of the symmetric survey."""

from tomoreg.forward.grid import Grid
from tomoreg.forward.symmetric.operator import SymmetricOperator
from tomoreg.forward.symmetric.tiles import build_tiles
from tomoreg.forward.symmetry import ORDER
from tomoreg.stores.datasets import survey_of, tiles_dataset
from tomoreg.workflow.task import running

with running(snakemake) as task:
    task.announce_memory()
    base = survey_of(task.read(task.layout.survey))[::ORDER]
    operator = SymmetricOperator(build_tiles(Grid.from_settings(task.settings["grid"]), base))
    task.write(tiles_dataset(operator.tiles))
