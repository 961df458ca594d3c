# A regularization study. config.yaml holds its settings, and docs/architecture.md explains the jobs.

from snakemake.utils import min_version

from tomoreg.workflow.rules import Rules

min_version("9.27")

# Reads ./config.yaml, lays --configfile and --config over it, validates the result and plans every job.
study = Rules(workflow, config)
layout = study.layout


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/forward.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/inversion.smk"
include: "workflow/rules/presentation.smk"


onstart:
    study.withdraw_outdated()


onsuccess:
    study.console.conclude()


rule all:
    default_target: True
    input:
        study.targets,
