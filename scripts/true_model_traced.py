"""A true model for bent rays or great circles."""

from tomoreg.forward.grid import Grid
from tomoreg.measured.true_model import true_model, true_velocity
from tomoreg.stores.store import read_store
from tomoreg.workflow.task import running

with running(snakemake) as task:
    params, survey = snakemake.params, read_store(snakemake.input.survey)
    model = params.model | ({"path": str(snakemake.input.file)} if snakemake.input.file else {})
    grid = Grid.from_settings(params.grid)
    truth = true_velocity(snakemake.wildcards.model, model, survey, grid, params.background)
    task.write(snakemake.output.model, true_model(truth, survey, grid))
