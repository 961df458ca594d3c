"""The rows of a coverage of bent rays or great circles."""

from tomoreg.forward.grid import Grid
from tomoreg.measured.rays import traced_coverage
from tomoreg.stores.store import read_store
from tomoreg.workflow.task import running

with running(snakemake) as task:
    survey, grid = read_store(snakemake.input.survey), Grid.from_settings(snakemake.params.grid)
    task.write(snakemake.output.coverage, traced_coverage(survey, grid, **snakemake.params.coverage))
