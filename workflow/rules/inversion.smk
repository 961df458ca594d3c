rule invert:
    """The discrepancy search for one method on one draw."""
    input:
        study.inputs("invert"),
    output:
        directory(layout.reconstruction("{model}", "{coverage}", "{method}", "{seed}")),
    log:
        study.log("invert/{model}/{coverage}/{method}/seed{seed}"),
    wildcard_constraints:
        model=study.models_of("checkerboard", "salt_dome", "file"),
    priority: study.longest_first("invert")
    conda:
        CONDA
    threads: study.config.threads
    resources:
        mem_mb=study.memory("invert"),
        runtime=study.minutes("invert"),
    params:
        task=study.task("invert"),
    script:
        "../../scripts/invert.py"


rule invert_measured:
    """One method on measured times, cross-validated."""
    input:
        study.inputs("invert_measured"),
    output:
        directory(layout.reconstruction("{model}", "{coverage}", "{method}", "{seed}")),
    log:
        study.log("invert/{model}/{coverage}/{method}/seed{seed}"),
    wildcard_constraints:
        model=study.models_of("measured"),
    priority: study.longest_first("invert_measured")
    conda:
        CONDA
    threads: study.config.threads
    resources:
        mem_mb=study.memory("invert_measured"),
        runtime=study.minutes("invert_measured"),
    params:
        task=study.task("invert_measured"),
    script:
        "../../scripts/invert_measured.py"


rule velocity:
    """Velocity in the user's units and coordinates."""
    input:
        study.inputs("velocity"),
    output:
        directory(layout.velocity("{model}", "{coverage}", "{method}", "zarr")),
        layout.velocity("{model}", "{coverage}", "{method}", "nc"),
    log:
        study.log("velocity/{model}/{coverage}/{method}"),
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=study.memory("velocity"),
        runtime=study.minutes("velocity"),
    params:
        task=study.task("velocity"),
    script:
        "../../scripts/velocity.py"
