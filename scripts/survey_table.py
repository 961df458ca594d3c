"""A survey from a user's table."""

from tomoreg.measured.data_store import geometry_dataset
from tomoreg.measured.geometry import read_geometry
from tomoreg.workflow.task import running

with running(snakemake) as task:
    settings = snakemake.params.survey | {"path": str(snakemake.input.file)}
    geometry = read_geometry(settings, **snakemake.params.given_grid)
    task.write(snakemake.output.survey, geometry_dataset(geometry, settings["rays"]))
