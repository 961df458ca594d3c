"""The figures of the survey, of one model or of one experiment, and their captions."""

from tomoreg.atomic import write_text
from tomoreg.figures.draw import draw_group
from tomoreg.workflow.task import running

with running(snakemake) as task:
    draw_group(task.layout, task.settings["study"], task.settings["group"])
    for stem, caption in snakemake.params.captions.items():
        write_text(task.layout.figures / f"{stem}.txt", caption + "\n")
