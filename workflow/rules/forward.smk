rule survey:
    """Sources, receivers and wavelengths."""
    input:
        study.inputs("survey"),
    output:
        directory(layout.survey),
    log:
        study.log("survey"),
    priority: BEFORE_INVERSIONS
    conda:
        CONDA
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
    priority: BEFORE_INVERSIONS
    conda:
        CONDA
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
    priority: BEFORE_INVERSIONS
    conda:
        CONDA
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
    priority: BEFORE_INVERSIONS
    conda:
        CONDA
    threads: study.config.threads
    resources:
        mem_mb=study.memory("coverage"),
        runtime=study.minutes("coverage"),
    params:
        task=study.task("coverage"),
    script:
        "../../scripts/coverage.py"
