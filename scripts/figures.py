"""The figures of the survey, of one model or of one experiment, and their captions."""

from tomoreg.figures.catalog import FigureGroup
from tomoreg.figures.draw import draw_group
from tomoreg.workflow.task import running

with running(snakemake):
    draw_group(FigureGroup(**snakemake.params.group), snakemake.input, snakemake.output)
