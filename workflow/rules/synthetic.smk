# True models, their noisy data, and the inversions of those. An inversion has no true model among its inputs.


rule generated_model:
    """The checkerboard, or a salt dome."""
    output:
        model=directory(layout.model("{model}", "{seed}")),
    log:
        log_file(f"model/{MODEL_NAME}"),
    wildcard_constraints:
        model=models_of("checkerboard", "salt_dome"),
    priority: BEFORE_INVERSIONS
    localrule: is_brief("generated_model")
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=memory("generated_model"),
        runtime=minutes("generated_model"),
    params:
        grid=study.grid,
        model=lambda wildcards: drawn_model(study.config, wildcards.model, int(wildcards.get("seed", 0))),
        code_digest=code("generated_model"),
    script:
        "../../scripts/generated_model.py"


rule file_model:
    """A model from a user's file."""
    input:
        file=lambda wildcards: users_file(study.config.models[wildcards.model].path),
    output:
        model=directory(layout.model("{model}", "{seed}")),
    log:
        log_file(f"model/{MODEL_NAME}"),
    wildcard_constraints:
        model=models_of("file"),
    priority: BEFORE_INVERSIONS
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=memory("file_model"),
        runtime=minutes("file_model"),
    params:
        grid=study.grid,
        model=lambda wildcards: without_path(
            drawn_model(study.config, wildcards.model, int(wildcards.get("seed", 0)))
        ),
        content=lambda wildcards: study.contents[wildcards.model],
        code_digest=code("file_model"),
    script:
        "../../scripts/file_model.py"


rule synthetic_data:
    """A m and one draw of noise."""
    input:
        survey=lambda wildcards: layout.geometry(wildcards.seed).survey,
        operator=lambda wildcards: layout.geometry(wildcards.seed).operator,
        coverage=lambda wildcards: layout.geometry(wildcards.seed).coverage(wildcards.coverage),
        model=layout.model("{model}", "{seed}"),
    output:
        data=directory(per_level.data("{model}", "{coverage}", "{seed}")),
    log:
        log_file("{level}data/{model}/{coverage}/seed{seed}"),
    wildcard_constraints:
        model=models_of("checkerboard", "salt_dome", "file"),
    priority: BEFORE_INVERSIONS
    localrule: is_brief("synthetic_data")
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=memory("synthetic_data"),
        runtime=minutes("synthetic_data"),
    params:
        noise=study.noise,
        seed=lambda wildcards: noise_seed(study.config, int(wildcards.seed)),
        labels=["{model}", "{coverage}"],
        code_digest=code("synthetic_data"),
    script:
        "../../scripts/synthetic_data.py"


rule invert:
    """The discrepancy search for one method on one draw."""
    input:
        operator=lambda wildcards: layout.geometry(wildcards.seed).operator,
        coverage=lambda wildcards: layout.geometry(wildcards.seed).coverage(wildcards.coverage),
        spectrum=lambda wildcards: (
            [layout.geometry(wildcards.seed).spectrum] if study.needs_spectrum(study.cell(wildcards)) else []
        ),
        data=per_level.data("{model}", "{coverage}", "{seed}"),
        method=method_file,
    output:
        run=directory(per_level.reconstruction("{model}", "{coverage}", "{method}", "{seed}")),
    log:
        log_file("{level}invert/{model}/{coverage}/{method}/seed{seed}"),
    wildcard_constraints:
        model=models_of("checkerboard", "salt_dome", "file"),
    priority: lambda wildcards: study.costs.minutes("invert", wildcards)
    conda:
        CONDA
    threads: inversion_threads
    resources:
        mem_mb=memory("invert"),
        runtime=minutes("invert"),
    params:
        grid=study.grid,
        method=lambda wildcards: study.cell(wildcards).method_settings,
        tolerance=study.config.tolerance,
        content=method_content,
        code_digest=method_code("invert"),
    script:
        "../../scripts/invert.py"
