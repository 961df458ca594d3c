# True models, data, their inversions, and the velocities that measured data give. Synthetic and measured data
# take the same rules. An inversion has no true model among its inputs.

READS_A_MODEL = any(study.config.models[name].kind == "file" for name in study.used("models"))
# A Snakemake rule for each way of tuning, with the path of its store and a pattern for its `tuning` folders.
INVERSIONS = {
    "invert": (per_period.reconstruction, r"(tuning/discrepancy[^/]*/)?"),
    "invert_gcv": (per_period.reconstruction, "tuning/gcv/"),
    "invert_cross_validation": (per_period.reconstruction, "tuning/cross-validation/"),
    "invert_l_curve": (per_period.reconstruction, "tuning/l-curve/"),
    "invert_parameter": (per_period.reconstruction, "tuning/parameter[^/]*/"),
    "curve": (per_period.curve, "tuning/best/"),
}
per_measured_rule = Layout(layout.root, folder="{tuning}")


rule true_model:
    """A checkerboard, a salt dome, or a model from a user's file."""
    input:
        survey=[] if STORES_OPERATOR and not SURVEY.get("cells") else layout.survey,
        coverage=layout.coverage("full") if study.physics.masks_unsensed_cells else [],
        file=lambda wildcards: users_file(model_of(wildcards).get("path")),
    output:
        model=directory(layout.model("{model}", "{seed}")),
    log:
        log_file(f"model/{MODEL_NAME}"),
    wildcard_constraints:
        model=any_of(name for name in study.used("models") if name not in study.tables),
    priority: BEFORE_INVERSIONS
    localrule: is_brief("true_model") and not READS_A_MODEL
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=memory("true_model"),
        runtime=minutes("true_model"),
    params:
        physics=study.physics_name,
        grid=study.grid,
        model=lambda wildcards: without_path(
            drawn_model(study.config, wildcards.model, int(wildcards.get("seed", 0)))
        ),
        background=None if STORES_OPERATOR else study.background,
        refine=study.simulation.refine if study.simulation.refine > 1 else None,
        content=lambda wildcards: study.contents[wildcards.model],
        code_digest=code("true_model", PHYSICS),
    script:
        "../../scripts/true_model.py"


rule data:
    """The data that a coverage keeps: a true model's with one draw of noise, or measured ones."""
    input:
        survey=lambda wildcards: layout.geometry(wildcards.seed).survey,
        operator=operator_of_seed,
        coverage=coverage_of_seed,
        model=lambda wildcards: (
            [] if is_measured(wildcards) else layout.model(wildcards.model, wildcards.seed)
        ),
        clean=clean_data_of,
        simulation=lambda wildcards: users_file(simulation_files(wildcards) and study.config.simulation.file),
        tables=tables_of,
    output:
        data=directory(per_level.data("{model}", "{coverage}", "{seed}")),
    log:
        log_file("{level}data/{model}/{coverage}/seed{seed}"),
    wildcard_constraints:
        model=any_of(study.used("models")),
    priority: lambda wildcards: BEFORE_INVERSIONS + tries_users_simulation(wildcards)
    localrule: is_brief("data") and not study.simulation.files
    conda:
        CONDA
    threads: lambda wildcards: (tries_users_simulation(wildcards) and session.called.local_cores) or 1
    resources:
        mem_mb=memory("data"),
        runtime=minutes("data"),
    params:
        physics=study.physics_name,
        grid=study.grid,
        noise=by_model(synthetic=study.noise),
        seed=by_model(synthetic=lambda wildcards: noise_seed(study.config, int(wildcards.seed))),
        labels=by_model(
            synthetic=lambda wildcards: [wildcards.model, wildcards.coverage],
            measured=lambda wildcards: study.labels(wildcards.model),
        ),
        model=by_model(measured=lambda wildcards: without_path(model_of(wildcards, exclude=HOW_TO_FIT))),
        sensor_names=by_model(measured=lambda wildcards: study.sensor_names(wildcards.model)),
        has_own_table=by_model(measured=lambda wildcards: model_of(wildcards)["path"] is not None),
        survey=by_model(measured=lambda wildcards: without_path(SURVEY)),
        simulation=by_model(synthetic=lambda wildcards: study.simulation.settings),
        content=by_model(
            synthetic=lambda wildcards: content_of(*simulation_files(wildcards)) or None,
            measured=lambda wildcards: study.contents[wildcards.model],
        ),
        code_digest=code("data", PHYSICS),
    script:
        "../../scripts/data.py"


for name, (store, folders) in INVERSIONS.items():

    rule:
        """One method on one store of data, with the search for its parameter or along a curve of them."""
        name:
            name
        input:
            operator=operator_of_seed,
            coverage=coverage_of_seed,
            spectrum=lambda wildcards: spectrum_of(wildcards, wildcards.seed),
            data=per_level.data("{model}", "{coverage}", "{seed}"),
            method=method_file,
        output:
            run=directory(store("{model}", "{coverage}", "{method}", "{seed}")),
        log:
            log_file("{level}{tuning}{period}invert/{model}/{coverage}/{method}/seed{seed}"),
        wildcard_constraints:
            tuning=folders,
        priority: lambda wildcards: inversion_minutes(wildcards)
        conda:
            CONDA
        threads: lambda wildcards: study.threads(study.cell(wildcards), session.called.local_cores or 1)
        resources:
            mem_mb=memory("curve" if name == "curve" else "invert"),
            runtime=inversion_minutes,
        params:
            **method_params("invert"),
            period=study.period,
        script:
            "../../scripts/invert.py"


rule best:
    """The point of a curve that lies nearest to the true model: the lowest error that any tuning could give."""
    input:
        curve=per_rule.curve("{model}", "{coverage}", "{method}", "{seed}"),
        model=lambda wildcards: layout.model(wildcards.model, wildcards.seed),
    output:
        run=directory(per_rule.reconstruction("{model}", "{coverage}", "{method}", "{seed}")),
    log:
        log_file("{level}{tuning}best/{model}/{coverage}/{method}/seed{seed}"),
    wildcard_constraints:
        tuning="tuning/best/",
    localrule: is_brief("best")
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=memory("best"),
        runtime=minutes("best"),
    params:
        code_digest=code("best"),
    script:
        "../../scripts/best.py"


rule velocity:
    """Velocities, residuals, statics and interfaces in the user's coordinates, and files for other tools."""
    input:
        data=layout.data("{model}", "{coverage}", 0),
        coverage=layout.coverage("{coverage}"),
        runs=runs_of,
        ensembles=ensembles_of,
    output:
        store=directory(per_measured_rule.velocity("{model}", "{coverage}", "{method}", "zarr")),
        netcdf=per_measured_rule.velocity("{model}", "{coverage}", "{method}", "nc"),
        export_netcdf=per_measured_rule.export("{model}", "{coverage}", "{method}", "nc"),
        export_table=per_measured_rule.export("{model}", "{coverage}", "{method}", "csv"),
        residuals=per_measured_rule.residuals("{model}", "{coverage}", "{method}"),
        statics=per_measured_rule.statics("{model}", "{coverage}", "{method}"),
        interfaces=(
            per_measured_rule.interfaces("{model}", "{coverage}", "{method}")
            if study.setup.has_ground
            else []
        ),
    log:
        log_file("{tuning}velocity/{model}/{coverage}/{method}"),
    wildcard_constraints:
        model=any_of(study.tables),
    localrule: is_brief("velocity")
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=memory("velocity"),
        runtime=minutes("velocity"),
    params:
        physics=study.physics_name,
        grid=study.grid,
        depth_to_velocity=sorted(study.config.depth_to_velocity),
        code_digest=code("velocity", PHYSICS),
    script:
        "../../scripts/velocity.py"
