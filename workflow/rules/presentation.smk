# From the runs to the page. These only restate what other jobs found.


rule summary:
    """One cell's metrics over the seeds, or over the periods."""
    input:
        runs=runs_of,
        rivals=rival_runs_of,
        models=true_models_of,
        holes=holes_of,
        ensembles=lambda wildcards: [] if is_measured(wildcards) else ensembles_of(wildcards),
        metrics=lambda wildcards: [ancient(str(file)) for file, *_ in metric_files(wildcards).values()],
    output:
        summary=directory(per_rule.summary("{model}", "{coverage}", "{method}")),
    log:
        log_file("{level}{tuning}summary/{model}/{coverage}/{method}"),
    localrule: is_brief("summary")
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=memory("summary"),
        runtime=minutes("summary"),
    params:
        seeds=lambda wildcards: study.cell(wildcards).seeds,
        metrics=lambda wildcards: {name: content_of(*own) for name, own in metric_files(wildcards).items()},
        code_digest=code("summary"),
    script:
        "../../scripts/summary.py"


rule tables:
    """Errors, significance tests and the paper's table."""
    input:
        summaries=summaries_of(study.cells),
        curves=summaries_of(study.curves),
    output:
        errors=report(layout.errors, caption="../report/errors.rst", category="Tables"),
        significance=report(layout.significance, caption="../report/significance.rst", category="Tables"),
        curves=report(layout.curves, caption="../report/curves.rst", category="Tables"),
        tables=[
            report(layout.tables / name, caption="../report/tables.rst", category="Tables")
            for name in TABLE_FILES + PERIOD_FILES * any(map(study.periods, study.tables))
        ],
    log:
        log_file("tables"),
    localrule: is_brief("tables")
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=memory("tables"),
        runtime=minutes("tables"),
    params:
        study=study.described,
        code_digest=code("tables"),
    script:
        "../../scripts/tables.py"


for number, group in enumerate(figure_groups(study.described)):

    rule:
        """The figures of the survey, of one model or of one experiment."""
        name:
            f"figures_{number}"
        input:
            **group.inputs(layout),
        output:
            png=list(drawn(group, "png")),
            pdf=list(drawn(group, "pdf")),
            captions=list(drawn(group, "txt")),
        log:
            log_file(f"figures/{group.name}"),
        conda:
            CONDA
        threads: 1
        resources:
            mem_mb=memory("figures"),
            runtime=minutes("figures"),
        params:
            group=asdict(group),
            code_digest=code("present", PHYSICS),
        script:
            "../../scripts/present.py"


rule report:
    """One offline page, and the synthetic models that it offers for download."""
    input:
        **report_inputs(study.described, layout),
    output:
        page=report(layout.report, caption="../report/page.rst", category="Summary"),
        models=report_outputs(study.described, layout),
    log:
        log_file("report"),
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=memory("report"),
        runtime=minutes("report"),
    params:
        study=study.described,
        code_digest=code("present", PHYSICS, *templates()),
    script:
        "../../scripts/present.py"
