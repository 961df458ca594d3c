# Measured data, their cross-validated inversions, and the velocities that those give.


rule measured_data:
    """Measured travel times and their background."""
    input:
        survey=layout.survey,
        operator=layout.operator,
        coverage=layout.coverage("{coverage}"),
        times=lambda wildcards: users_file(study.config.models[wildcards.model].path or SURVEY["path"]),
    output:
        data=directory(layout.data("{model}", "{coverage}", "{seed}")),
    log:
        log_file("data/{model}/{coverage}/seed{seed}"),
    wildcard_constraints:
        model=models_of("measured"),
    priority: BEFORE_INVERSIONS
    localrule: is_brief("measured_data")
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=memory("measured_data"),
        runtime=minutes("measured_data"),
    params:
        model=lambda wildcards: without_path(
            study.config.models[wildcards.model].model_dump(mode="json", exclude={"folds", "tuning"})
        ),
        has_own_table=lambda wildcards: study.config.models[wildcards.model].path is not None,
        survey=without_path(SURVEY),
        content=lambda wildcards: study.contents[wildcards.model],
        code_digest=code("measured_data"),
    script:
        "../../scripts/measured_data.py"


rule invert_measured:
    """One method on measured times, cross-validated."""
    input:
        operator=layout.operator,
        coverage=layout.coverage("{coverage}"),
        data=layout.data("{model}", "{coverage}", "{seed}"),
        method=method_file,
    output:
        run=directory(layout.reconstruction("{model}", "{coverage}", "{method}", "{seed}")),
    log:
        log_file("invert/{model}/{coverage}/{method}/seed{seed}"),
    wildcard_constraints:
        model=models_of("measured"),
    priority: lambda wildcards: study.costs.minutes("invert_measured", wildcards)
    conda:
        CONDA
    threads: inversion_threads
    resources:
        mem_mb=memory("invert_measured"),
        runtime=minutes("invert_measured"),
    params:
        grid=study.grid,
        method=lambda wildcards: study.cell(wildcards).method_settings,
        tolerance=study.config.tolerance,
        folds=lambda wildcards: study.config.models[wildcards.model].folds,
        tuning=lambda wildcards: study.config.models[wildcards.model].tuning,
        content=method_content,
        code_digest=method_code("invert_measured"),
    script:
        "../../scripts/invert_measured.py"


rule velocity:
    """Velocity in the user's units and coordinates."""
    input:
        coverage=layout.coverage("{coverage}"),
        run=layout.reconstruction("{model}", "{coverage}", "{method}", 0),
    output:
        store=directory(layout.velocity("{model}", "{coverage}", "{method}", "zarr")),
        netcdf=layout.velocity("{model}", "{coverage}", "{method}", "nc"),
    log:
        log_file("velocity/{model}/{coverage}/{method}"),
    localrule: is_brief("velocity")
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=memory("velocity"),
        runtime=minutes("velocity"),
    params:
        code_digest=code("velocity"),
    script:
        "../../scripts/velocity.py"
