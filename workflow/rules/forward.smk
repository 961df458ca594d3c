rule survey:
    """Sources, receivers and wavelengths."""
    input:
        study.inputs("survey"),
    output:
        directory(layout.survey),
    log:
        study.log("survey"),
    conda:
        CONDA
    priority: BEFORE_INVERSIONS
    threads: 1
    resources:
        mem_mb=study.memory("survey"),
        runtime=study.minutes("survey"),
    params:
        task=study.task("survey"),
    script:
        study.script("survey")


rule operator:
    """The sensitivity kernels."""
    input:
        study.inputs("operator"),
    output:
        directory(layout.operator),
    log:
        study.log("operator"),
    conda:
        CONDA
    priority: BEFORE_INVERSIONS
    threads: SETUP_THREADS
    resources:
        mem_mb=study.memory("operator"),
        runtime=study.minutes("operator"),
    params:
        task=study.task("operator"),
    script:
        study.script("operator")


rule spectrum:
    """The singular values and vectors of the whole operator."""
    input:
        study.inputs("spectrum"),
    output:
        directory(layout.spectrum),
    log:
        study.log("spectrum"),
    conda:
        CONDA
    priority: BEFORE_INVERSIONS
    threads: SETUP_THREADS
    resources:
        mem_mb=study.memory("spectrum"),
        runtime=study.minutes("spectrum"),
    params:
        task=study.task("spectrum"),
    script:
        "../../scripts/spectrum.py"


rule coverage:
    """The rows that a coverage keeps."""
    input:
        study.inputs("coverage"),
    output:
        directory(layout.coverage("{coverage}")),
    log:
        study.log("coverage/{coverage}"),
    conda:
        CONDA
    priority: BEFORE_INVERSIONS
    threads: study.config.threads
    resources:
        mem_mb=study.memory("coverage"),
        runtime=study.minutes("coverage"),
    params:
        task=study.task("coverage"),
    script:
        "../../scripts/coverage.py"
