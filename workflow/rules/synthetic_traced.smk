# synthetic.smk for bent rays and great circles, which have no stored operator. An inversion has no true
# model among its inputs.

SYNTHETIC = models_of("checkerboard", "salt_dome", "file")
ON_DEMAND = ["tomoreg.measured.given_velocity", *RAY_MODULES]


def model_file(wildcards):
    return users_file(getattr(study.config.models[wildcards.model], "path", None))


rule true_model:
    """A true velocity, and the ground that its rays reach."""
    input:
        survey=layout.survey,
        file=model_file,
    output:
        model=directory(layout.model("{model}", "{seed}")),
    log:
        log_file(f"model/{MODEL_NAME}"),
    wildcard_constraints:
        model=SYNTHETIC,
    priority: BEFORE_INVERSIONS
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=memory("invert"),
        runtime=minutes("file_model"),
    params:
        grid=study.grid,
        model=lambda wildcards: without_path(
            drawn_model(study.config, wildcards.model, int(wildcards.get("seed", 0)))
        ),
        background=study.background | {"contrast": SURVEY["contrast"]},
        content=lambda wildcards: study.contents[wildcards.model],
        code_digest=code("true_model_traced", *ON_DEMAND),
    script:
        "../../scripts/true_model_traced.py"


rule synthetic_data:
    """The true model's data and one draw of noise."""
    input:
        survey=layout.survey,
        coverage=layout.coverage("{coverage}"),
        model=layout.model("{model}", "{seed}"),
    output:
        data=directory(per_level.data("{model}", "{coverage}", "{seed}")),
    log:
        log_file("{level}data/{model}/{coverage}/seed{seed}"),
    wildcard_constraints:
        model=SYNTHETIC,
    priority: BEFORE_INVERSIONS
    localrule: is_brief("synthetic_data")
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=memory("synthetic_data"),
        runtime=minutes("synthetic_data"),
    params:
        grid=study.grid,
        noise=study.noise,
        seed=lambda wildcards: noise_seed(study.config, int(wildcards.seed)),
        labels=["{model}", "{coverage}"],
        code_digest=code("synthetic_data_traced", *ON_DEMAND),
    script:
        "../../scripts/synthetic_data_traced.py"


rule invert:
    """One method on one draw, fitted to its noise."""
    input:
        data=per_level.data("{model}", "{coverage}", "{seed}"),
        method=method_file,
    output:
        run=directory(per_level.reconstruction("{model}", "{coverage}", "{method}", "{seed}")),
    log:
        log_file("{level}invert/{model}/{coverage}/{method}/seed{seed}"),
    wildcard_constraints:
        model=SYNTHETIC,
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
        inversion=study.inversion,
        content=method_content,
        code_digest=method_code("invert_traced", *ON_DEMAND),
    script:
        "../../scripts/invert_traced.py"
