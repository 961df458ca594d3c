"""The point of a curve that lies nearest to the true model."""

from tomoreg.analysis.best import best_run
from tomoreg.workflow.task import running

with running(snakemake) as task:
    task.write(snakemake.output.run, best_run(task.read("curve"), task.read("model")))
