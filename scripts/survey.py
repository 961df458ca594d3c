"""Sources, receivers and wavelengths."""

from tomoreg.physics.registry import physics_named
from tomoreg.workflow.task import running

with running(snakemake) as task:
    survey = snakemake.params.survey | {"path": str(snakemake.input.file)}
    grid = snakemake.params.given_grid or {"shape": None, "box": None}
    dataset = physics_named(snakemake.params.physics).geometry(survey, **grid).dataset()
    dataset.attrs |= {"rays": survey["rays"]} if "rays" in survey else {}
    task.write(snakemake.output.survey, dataset)
