# Data that the inversion's own operator did not make. They have no noise yet, so all seeds, noise levels and
# coverages of one model and one survey share them.

GIVEN = study.simulation.given
FINE_GRID = study.setup.grid.refined(study.simulation.refine).settings


use rule operator as fine_operator with:
    output:
        operator=directory(per_geometry.fine_operator),
    log:
        log_file("{geometry}fine_operator"),
    resources:
        mem_mb=memory("fine_operator"),
        runtime=minutes("fine_operator"),
        estimated_mb=study.costs.memory_mb("fine_operator"),
    params:
        grid=FINE_GRID,


rule clean_data:
    """A true model's data without noise, from a finer grid or from another program."""
    input:
        survey=per_geometry.survey,
        operator=per_geometry.operator if STORES_OPERATOR else [],
        fine_operator=lambda wildcards: (
            Layout(layout.root, folder=wildcards.geometry).fine_operator
            if STORES_OPERATOR and wildcards.model not in GIVEN
            else []
        ),
        model=layout.model("{model}", "{seed}"),
        given=lambda wildcards: users_file(GIVEN.get(wildcards.model, {}).get("path")),
        table=lambda wildcards: users_file(wildcards.model in GIVEN and SURVEY.get("path")),
    output:
        clean=directory(Layout(layout.root, layout.vary, folder="{geometry}").clean("{model}", "{seed}")),
    log:
        log_file(f"{{geometry}}clean_data/{MODEL_NAME}"),
    priority: BEFORE_INVERSIONS
    localrule: is_brief("clean_data") and STORES_OPERATOR
    conda:
        CONDA
    threads: study.config.threads or 1
    resources:
        mem_mb=memory("clean_data"),
        runtime=minutes("clean_data"),
    params:
        physics=study.physics_name,
        grid=study.grid,
        fine_grid=FINE_GRID,
        given=lambda wildcards: without_path(GIVEN.get(wildcards.model, {})),
        survey=lambda wildcards: without_path(SURVEY) if wildcards.model in GIVEN else None,
        content=lambda wildcards: study.simulation.contents.get(wildcards.model),
        code_digest=code("clean_data", PHYSICS),
    script:
        "../../scripts/clean_data.py"
