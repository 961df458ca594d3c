"""A true model's data along bent rays or great circles, and one draw of noise."""

from tomoreg.forward.grid import Grid
from tomoreg.measured.data_store import rows_of_survey
from tomoreg.measured.synthetic import noisy_data
from tomoreg.stores.store import read_store
from tomoreg.workflow.task import running

with running(snakemake) as task:
    params, rows = snakemake.params, read_store(snakemake.input.coverage)["row"].values
    paths, truth = rows_of_survey(read_store(snakemake.input.survey), rows), read_store(snakemake.input.model)
    grid = Grid.from_settings(params.grid)
    task.write(
        snakemake.output.data, noisy_data(paths, grid, truth, params.noise, params.seed, params.labels)
    )
