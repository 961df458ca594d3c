rule generated_model:
    """The checkerboard, or a salt dome."""
    input:
        study.inputs("generated_model"),
    output:
        directory(layout.model("{model}")),
    log:
        study.log("model/{model}"),
    wildcard_constraints:
        model=study.models_of("checkerboard", "salt_dome"),
    priority: BEFORE_INVERSIONS
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=study.memory("generated_model"),
        runtime=study.minutes("generated_model"),
    params:
        task=study.task("generated_model"),
    script:
        "../../scripts/generated_model.py"


rule file_model:
    """A model from a user's file."""
    input:
        study.inputs("file_model"),
    output:
        directory(layout.model("{model}")),
    log:
        study.log("model/{model}"),
    wildcard_constraints:
        model=study.models_of("file"),
    priority: BEFORE_INVERSIONS
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=study.memory("file_model"),
        runtime=study.minutes("file_model"),
    params:
        task=study.task("file_model"),
    script:
        "../../scripts/file_model.py"


rule synthetic_data:
    """A m and one draw of noise."""
    input:
        study.inputs("synthetic_data"),
    output:
        directory(layout.data("{model}", "{coverage}", "{seed}")),
    log:
        study.log("data/{model}/{coverage}/seed{seed}"),
    wildcard_constraints:
        model=study.models_of("checkerboard", "salt_dome", "file"),
    priority: BEFORE_INVERSIONS
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=study.memory("synthetic_data"),
        runtime=study.minutes("synthetic_data"),
    params:
        task=study.task("synthetic_data"),
    script:
        "../../scripts/synthetic_data.py"


rule measured_data:
    """Measured travel times and their background."""
    input:
        study.inputs("measured_data"),
    output:
        directory(layout.data("{model}", "{coverage}", "{seed}")),
    log:
        study.log("data/{model}/{coverage}/seed{seed}"),
    wildcard_constraints:
        model=study.models_of("measured"),
    priority: BEFORE_INVERSIONS
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=study.memory("measured_data"),
        runtime=study.minutes("measured_data"),
    params:
        task=study.task("measured_data"),
    script:
        "../../scripts/measured_data.py"
