# The survey, its operator and its coverages. A physics that stores no operator works one out in each job.
# Two scripts are not named after their rules, since they would hide the Python modules `operator` and `coverage`.

GIVEN_GRID = {"shape": study.config.grid.given_shape, "box": study.config.grid.box}


rule survey:
    """Sources, receivers and wavelengths."""
    input:
        file=users_file(SURVEY.get("path")),
    output:
        survey=directory(per_geometry.survey),
    log:
        log_file("{geometry}survey"),
    priority: BEFORE_INVERSIONS
    localrule: is_brief("survey")
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=memory("survey"),
        runtime=minutes("survey"),
    params:
        physics=study.physics_name,
        given_grid=GIVEN_GRID if study.setup.geometry else None,
        placement=study.placement(),
        survey=lambda wildcards: drawn_survey(without_path(SURVEY), geometry_seed(wildcards)),
        rows=study.setup.rows,
        content=study.setup.identity if "path" in SURVEY else None,
        code_digest=code("survey", PHYSICS),
    script:
        "../../scripts/survey.py"


rule operator:
    """The sensitivity kernels."""
    input:
        survey=per_geometry.survey,
        matrix=users_file(OWN_OPERATOR and SURVEY["path"]),
    output:
        operator=directory(per_geometry.operator),
    log:
        log_file("{geometry}operator"),
    priority: BEFORE_INVERSIONS
    conda:
        CONDA
    threads: setup_threads
    resources:
        mem_mb=memory("operator"),
        runtime=minutes("operator"),
        estimated_mb=study.costs.memory_mb("operator"),
    params:
        physics=study.physics_name,
        grid=study.grid,
        matrix={key: SURVEY.get(key) for key in ("order", "variable")},
        content=(content_of(*study.setup.files) or study.setup.identity) if OWN_OPERATOR else None,
        code_digest=code("sensitivity", PHYSICS),
    script:
        "../../scripts/sensitivity.py"


rule spectrum:
    """The singular values and vectors of the whole operator."""
    input:
        operator=per_geometry.operator,
    output:
        spectrum=directory(per_geometry.spectrum),
    log:
        log_file("{geometry}spectrum"),
    priority: BEFORE_INVERSIONS
    conda:
        CONDA
    threads: setup_threads
    resources:
        mem_mb=memory("spectrum"),
        runtime=minutes("spectrum"),
    params:
        code_digest=code("spectrum"),
    script:
        "../../scripts/spectrum.py"


rule coverage:
    """The rows that a coverage keeps."""
    input:
        survey=per_geometry.survey,
        operator=per_geometry.operator if STORES_OPERATOR else [],
    output:
        coverage=directory(per_geometry.coverage("{coverage}")),
    log:
        log_file("{geometry}coverage/{coverage}"),
    wildcard_constraints:
        coverage=any_of(study.config.coverages),
    priority: BEFORE_INVERSIONS
    conda:
        CONDA
    threads: study.config.threads or 1
    resources:
        mem_mb=memory("coverage"),
        runtime=minutes("coverage"),
    params:
        physics=study.physics_name,
        grid=study.grid,
        coverage=lambda wildcards: study.config.coverages[wildcards.coverage].model_dump(mode="json"),
        code_digest=code("coverage_rows", PHYSICS),
    script:
        "../../scripts/coverage_rows.py"
