"""The metrics of one cell for each seed, and its maps of bias and deviation."""

from tomoreg.analysis.summary import summarize
from tomoreg.workflow.task import running

with running(snakemake) as task:
    task.write(summarize(task.layout, task.settings["cell"], task.settings["hole"]))
