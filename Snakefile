# A regularization study. config.yaml holds its settings, and docs/architecture.md explains the jobs.

from snakemake.utils import min_version

from tomoreg.workflow.session import Session

min_version("9.27")

# Lays --configfile and --config over ./config.yaml and validates them. Before the first job, it locks the
# output folder and audits the results that are there.
session = Session(workflow, config)
study = session.study
layout = study.layout


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/forward.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/inversion.smk"
include: "workflow/rules/appraisal.smk"
include: "workflow/rules/presentation.smk"


rule all:
    default_target: True
    input:
        report=layout.report,
        coverages=[layout.coverage(name) for name in study.coverages],
        spectrum=[layout.spectrum] if study.costs.has_spectrum else [],
        velocities=[
            cell.place(layout).velocity(cell.model, cell.coverage, cell.name, "nc")
            for cell in study.cells
            if cell.measured
        ],
        point_spreads=[
            cell.place(layout).point_spread(cell.model, cell.coverage, cell.name, "nc")
            for cell in study.cells
            if study.points
        ],
