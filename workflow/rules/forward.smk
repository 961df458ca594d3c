# The survey and its operator. Each kind of survey has a script for both.

SURVEY = study.setup.survey
SURVEY_SCRIPT, OPERATOR_SCRIPT = (f"{stage}_{SURVEY['kind']}" for stage in ("survey", "operator"))
# Bent rays and great circles have no stored operator: each job traces its own rays.
TRACED = study.setup.traced
COVERAGE_SCRIPT = "coverage_traced" if TRACED else "coverage"
SYNTHETIC_RULES = "synthetic_traced" if TRACED else "synthetic"
GIVEN_GRID = {"shape": study.config.grid.given_shape, "box": study.config.grid.box}
# What the scripts import on demand.
TABLE_MODULES = ["tomoreg.measured.sphere.network"] if study.setup.rays == "great-circle" else []
RAY_MODULES = {
    "straight": ["tomoreg.measured.straight"],
    "bent": ["tomoreg.measured.bent.physics", "tomoreg.measured.given_velocity"],
    "great-circle": ["tomoreg.measured.sphere.physics"],
}[study.setup.rays]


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
        **({"given_grid": GIVEN_GRID, "placement": study.setup.placement} if study.setup.geometry else {}),
        survey=lambda wildcards: drawn_survey(without_path(SURVEY), geometry_seed(wildcards)),
        rows=study.setup.rows,
        content=study.setup.identity if "path" in SURVEY else None,
        code_digest=code(SURVEY_SCRIPT, *TABLE_MODULES),
    script:
        f"../../scripts/{SURVEY_SCRIPT}.py"


rule operator:
    """The sensitivity kernels."""
    input:
        survey=per_geometry.survey,
        matrix=users_file(SURVEY["kind"] == "matrix" and SURVEY["path"]),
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
        grid=study.grid,
        matrix={key: SURVEY.get(key) for key in ("order", "variable")},
        content=study.setup.identity if SURVEY["kind"] == "matrix" else None,
        code_digest=code(OPERATOR_SCRIPT),
    script:
        f"../../scripts/{OPERATOR_SCRIPT}.py"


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
        operator=[] if TRACED else per_geometry.operator,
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
        grid=study.grid,
        coverage=lambda wildcards: study.config.coverages[wildcards.coverage].model_dump(mode="json"),
        code_digest=code(COVERAGE_SCRIPT, *(RAY_MODULES if TRACED else ())),
    script:
        f"../../scripts/{COVERAGE_SCRIPT}.py"
