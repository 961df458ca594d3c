"""The figures of the survey, of one model or of one experiment."""

from tomoreg.figures.draw import draw_group
from tomoreg.workflow.task import running

with running(snakemake) as task:
    draw_group(task.layout, task.settings["study"], task.settings["group"])
