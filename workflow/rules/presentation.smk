rule summary:
    """One cell's metrics over the seeds."""
    input:
        study.inputs("summary"),
    output:
        directory(layout.summary("{model}", "{coverage}", "{method}")),
    log:
        study.log("summary/{model}/{coverage}/{method}"),
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=study.memory("summary"),
        runtime=study.minutes("summary"),
    params:
        task=study.task("summary"),
    script:
        "../../scripts/summary.py"


rule tables:
    """Errors, significance tests and the paper's table."""
    input:
        study.inputs("tables"),
    output:
        report(layout.errors, caption="../report/errors.rst", category="Tables"),
        report(layout.significance, caption="../report/significance.rst", category="Tables"),
        [
            report(layout.tables / name, caption="../report/tables.rst", category="Tables")
            for name in TABLE_FILES
        ],
    log:
        study.log("tables"),
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=study.memory("tables"),
        runtime=study.minutes("tables"),
    params:
        task=study.task("tables"),
    script:
        "../../scripts/tables.py"


for rule_name, group in study.figure_rules.items():

    rule:
        """The figures of the survey, of one model or of one experiment."""
        name:
            rule_name
        input:
            study.inputs("figures", group=group.name),
        output:
            list(figure_files(group)),
        log:
            study.log(f"figures/{group.name}"),
        conda:
            CONDA
        threads: 1
        resources:
            mem_mb=study.memory("figures"),
            runtime=study.minutes("figures"),
        params:
            task=study.task("figures", group=group.name),
            captions=group.figures,
        script:
            "../../scripts/figures.py"


rule report:
    """One offline page."""
    input:
        study.inputs("report"),
    output:
        report(layout.report, caption="../report/page.rst", category="Summary"),
    log:
        study.log("report"),
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=study.memory("report"),
        runtime=study.minutes("report"),
    params:
        task=study.task("report"),
    script:
        "../../scripts/report.py"
