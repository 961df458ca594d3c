# How far the models can be trusted. No inversion depends on these rules, and neither rule reads a true model.

per_data = Layout(layout.root, folder="{level}{period}")


rule ensemble:
    """Models that fit one store of data. Every method's run takes its uncertainty from them."""
    input:
        operator=operator_of_seed,
        coverage=coverage_of_seed,
        data=per_level.data("{model}", "{coverage}", "{seed}"),
    output:
        ensemble=directory(per_data.ensemble("{model}", "{coverage}", "{seed}")),
    log:
        log_file("{level}{period}ensemble/{model}/{coverage}/seed{seed}"),
    priority: study.costs.minutes("ensemble")
    conda:
        CONDA
    threads: study.config.threads or 1
    resources:
        mem_mb=memory("ensemble"),
        runtime=minutes("ensemble"),
    params:
        physics=study.physics_name,
        grid=study.grid,
        period=study.period,
        inversion=study.inversion,
        fitting=how_to_fit({"robust", "statics"}),
        background=by_model(measured=lambda wildcards: model_of(wildcards)["background"]),
        code_digest=code("appraise", PHYSICS),
    script:
        "../../scripts/appraise.py"


rule point_spread:
    """One method's response to a spike at each of the user's points, with the parameter that its run chose."""
    input:
        operator=lambda wildcards: layout.geometry(first_seed(wildcards)).operator if STORES_OPERATOR else [],
        coverage=lambda wildcards: layout.geometry(first_seed(wildcards)).coverage(wildcards.coverage),
        spectrum=lambda wildcards: spectrum_of(wildcards, first_seed(wildcards)),
        data=lambda wildcards: layout.level(study.cell(wildcards).noise).data(
            wildcards.model, wildcards.coverage, first_seed(wildcards)
        ),
        run=lambda wildcards: runs_of(wildcards)[0],
        method=method_file,
    output:
        store=directory(per_rule.point_spread("{model}", "{coverage}", "{method}", "zarr")),
        netcdf=per_rule.point_spread("{model}", "{coverage}", "{method}", "nc"),
        widths=per_rule.point_spread("{model}", "{coverage}", "{method}", "csv"),
    log:
        log_file("{level}{tuning}point_spread/{model}/{coverage}/{method}"),
    conda:
        CONDA
    threads: study.config.threads or 1
    resources:
        mem_mb=memory("point_spread"),
        runtime=lambda wildcards, attempt: attempt**2
        * study.costs.minutes("point_spread", study.cell(wildcards)),
    params:
        **method_params("appraise"),
        seed=first_seed,
        points=points_of,
    script:
        "../../scripts/appraise.py"
