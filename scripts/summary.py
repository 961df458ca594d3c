"""The metrics of one cell for each seed, and its maps of bias and deviation."""

from tomoreg.analysis.summary import summarize
from tomoreg.workflow.task import running

with running(snakemake) as task:
    layout, cell, hole = task.layout, task.settings["cell"], task.settings["hole"]
    runs = [layout.reconstruction(cell["model"], cell["coverage"], cell["method"], k) for k in cell["seeds"]]
    models = [] if cell["measured"] else [layout.model(cell["model"])]
    task.write(summarize(cell["seeds"], runs, models, [layout.coverage(hole)] if hole else []))
