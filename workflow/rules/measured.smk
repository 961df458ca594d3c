# Measured data, their cross-validated inversions, and the velocities that those give.

HOW_TO_FIT = ("folds", "tuning", "robust", "checker")  # keys of a model that leave its data as they are


rule measured_data:
    """The measured data that a coverage keeps, with their errors."""
    input:
        survey=layout.survey,
        operator=[] if TRACED else layout.operator,
        coverage=layout.coverage("{coverage}"),
        layout=users_file(SURVEY.get("path")),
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
            study.config.models[wildcards.model].model_dump(mode="json", exclude=set(HOW_TO_FIT))
        ),
        has_own_table=lambda wildcards: study.config.models[wildcards.model].path is not None,
        survey=without_path(SURVEY),
        content=lambda wildcards: study.contents[wildcards.model],
        labels=lambda wildcards: study.labels(wildcards.model),
        code_digest=code("measured_data", *TABLE_MODULES),
    script:
        "../../scripts/measured_data.py"


rule invert_measured:
    """One method on measured data, cross-validated."""
    input:
        operator=[] if TRACED else layout.operator,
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
        fitting=lambda wildcards: study.config.models[wildcards.model].model_dump(include=set(HOW_TO_FIT)),
        background=lambda wildcards: study.config.models[wildcards.model].background,
        inversion=study.inversion,
        content=method_content,
        code_digest=method_code("invert_measured", *RAY_MODULES),
    script:
        "../../scripts/invert_measured.py"


rule velocity:
    """Velocities and residuals in the user's units and coordinates."""
    input:
        data=layout.data("{model}", "{coverage}", 0),
        coverage=layout.coverage("{coverage}"),
        run=layout.reconstruction("{model}", "{coverage}", "{method}", 0),
    output:
        store=directory(layout.velocity("{model}", "{coverage}", "{method}", "zarr")),
        netcdf=layout.velocity("{model}", "{coverage}", "{method}", "nc"),
        residuals=layout.residuals("{model}", "{coverage}", "{method}"),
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
        grid=study.grid,
        code_digest=code("velocity", "tomoreg.measured.sphere.netcdf"),
    script:
        "../../scripts/velocity.py"
