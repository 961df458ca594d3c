# Helpers for the rules. Each rule's params hold all settings that its result depends on, and `code_digest`
# its source, so a change to either reruns it. The audit checks the results of all rules that have that param.

import re
import sys
from dataclasses import asdict
from itertools import chain

from tomoreg.figures.catalog import figure_groups
from tomoreg.report.files import report_inputs, report_outputs
from tomoreg.stores.layout import Layout
from tomoreg.study.draws import drawn_model, drawn_survey, noise_seed
from tomoreg.typesetting.table_files import PERIOD_FILES, TABLE_FILES
from tomoreg.workflow.sources import code, content_of, templates

# Snakemake cannot build this environment from its own copy of the file, so --sdm conda takes it by name.
CONDA = "tomoreg" if session.called.uses_conda else "../../envs/environment.yaml"
BEFORE_INVERSIONS = 10**6  # a priority above any inversion's, which is its length in minutes
SURVEY, STORES_OPERATOR = study.survey, study.physics.stores_operator
OWN_OPERATOR = SURVEY["kind"] in ("matrix", "operator")
PHYSICS = study.physics.__module__  # jobs load it by name, so `code` cannot find it among the imports
# The keys of a measured model that leave its data as they are.
HOW_TO_FIT = {"folds", "tuning", "robust", "checker", "statics"}

# These wildcards are folders, and are empty unless the geometry varies, there are several noise levels or
# periods, or the parameter is chosen by a further rule.
per_geometry = Layout(layout.root, folder="{geometry}")
per_level = Layout(layout.root, folder="{level}")
per_rule = Layout(layout.root, folder="{level}{tuning}")
per_period = Layout(layout.root, folder="{level}{tuning}{period}")
MODEL_NAME = "{model}/seed{seed}" if "model" in study.config.vary else "{model}"


wildcard_constraints:
    geometry=r"(geometries/seed[1-9]\d*/)?",
    level=r"(noise/[^/]+/)?",
    tuning=r"(tuning/[^/]+/)?",
    period=r"(periods/[^/]+/)?",
    model="[^/]+",
    coverage="[^/]+",
    method="[^/]+",
    seed=r"\d+",


def any_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


def model_of(wildcards, **chosen):
    return study.config.models[wildcards.model].model_dump(mode="json", **chosen)


def is_measured(wildcards):
    return wildcards.model in study.tables


def by_model(synthetic=lambda wildcards: None, measured=lambda wildcards: None):
    """A param that has a function of the wildcards for each kind of data."""
    return lambda wildcards: (measured if is_measured(wildcards) else synthetic)(wildcards)


def tables_of(wildcards):
    """The tables of measured data: the survey's, and the model's own if it has one."""
    paths = (SURVEY["path"], model_of(wildcards)["path"]) if is_measured(wildcards) else ()
    return [file for path in paths for file in users_file(path)]


def operator_of_seed(wildcards):
    return layout.geometry(wildcards.seed).operator if STORES_OPERATOR else []


def coverage_of_seed(wildcards):
    return layout.geometry(wildcards.seed).coverage(wildcards.coverage)


def log_file(name):
    return str(layout.root / "logs" / f"{name}.log")


def geometry_seed(wildcards):
    return int(re.sub(r"\D", "", wildcards.geometry) or 0)


def users_file(path):
    """An input whose date does not count. The rule's `content` param digests what the job reads of it."""
    return [ancient(str(path))] if path else []


def without_path(settings):
    return {key: value for key, value in settings.items() if key != "path"}


def memory(rule):
    return lambda wildcards, attempt: attempt * study.costs.memory_mb(rule, wildcards)


def minutes(rule):
    return lambda wildcards, attempt: attempt**2 * study.costs.minutes(rule)


def inversion_minutes(wildcards, attempt=1):
    return attempt**2 * study.costs.minutes("invert", study.cell(wildcards))


def is_brief(rule):
    """Whether a quick rule needs so little memory that it can run locally, and skip the cluster's queue."""
    return study.costs.memory_mb(rule) <= 2000


def setup_threads(wildcards):
    """The operator and its spectrum hold up every other job, unless each seed has its own."""
    shared = "geometry" not in study.config.vary
    return max(study.config.threads or 1, max(2, session.called.local_cores) if shared else 1)


def drawn(group, suffix):
    """A group's figures. Those in PNG go into Snakemake's own report too, with their captions."""
    for path in group.files(layout, (suffix,)):
        caption = str(path.with_suffix(".txt").absolute())
        labelled = report(path, caption=caption, labels={"figure": path.stem}, category=group.title)
        yield labelled if suffix == "png" else path


def over_seeds(cell, path_of):
    """A path for each seed, or the one that all seeds share."""
    return list(dict.fromkeys(map(path_of, cell.seeds)))


def first_seed(wildcards):
    return study.cell(wildcards).seeds[0]


def points_of(wildcards):
    if not study.points:
        sys.exit("tomoreg: point_spread: missing. Give the points, as in `point_spread: [[20, -5]]`.")
    return [list(point) for point in study.points]


def spectrum_of(wildcards, seed):
    return layout.geometry(seed).spectrum if study.needs_spectrum(study.cell(wildcards)) else []


def method_file(wildcards):
    return users_file(study.cell(wildcards).recipe["file"])


def how_to_fit(keys):
    return by_model(measured=lambda wildcards: model_of(wildcards, include=keys))


def method_params(script):
    """All that a method's solves depend on, besides their data."""
    return {
        "physics": study.physics_name,
        "grid": study.grid,
        "method": lambda wildcards: study.cell(wildcards).method_settings,
        "tolerance": lambda wildcards: study.cell(wildcards).solver.tolerance,
        "tuning": lambda wildcards: study.cell(wildcards).further_rule or None,
        "inversion": study.inversion,
        "fitting": how_to_fit(HOW_TO_FIT),
        "background": by_model(measured=lambda wildcards: model_of(wildcards)["background"]),
        "content": lambda wildcards: content_of(*chain(*study.cell(wildcards).files)),
        "code_digest": lambda wildcards: code(script, PHYSICS, *study.cell(wildcards).modules),
    }


def runs_of(wildcards):
    return study.runs(study.cell(wildcards))


def ensembles_of(wildcards):
    return study.ensembles(study.cell(wildcards))


def rival_runs_of(wildcards):
    """With several periods, the runs of all the experiment's methods, which decide the periods to rank."""
    cell = study.cell(wildcards)
    rivals = study.rivals(cell) if study.periods(cell.model) else []
    return [run for rival in rivals for run in study.runs(rival)]


def summaries_of(cells):
    return [cell.place(layout).summary(cell.model, cell.coverage, cell.name) for cell in cells]


def true_models_of(wildcards):
    cell = study.cell(wildcards)
    return [] if cell.measured else over_seeds(cell, lambda seed: layout.model(cell.model, seed))


def holes_of(wildcards):
    cell = study.cell(wildcards)
    hole = study.hole_of(cell)
    return over_seeds(cell, lambda seed: layout.geometry(seed).coverage(hole)) if hole else []


def metric_files(wildcards):
    return {} if is_measured(wildcards) else study.metric_files


def clean_data_of(wildcards):
    """The store of noise-free data, or nothing where the inversion's own operator makes the data."""
    if is_measured(wildcards) or not study.simulation.has_other_operator(wildcards.model):
        return []
    return layout.geometry(wildcards.seed).clean(wildcards.model, wildcards.seed)


def simulation_files(wildcards):
    """The user's Python file and its imports, if they make this job's data."""
    return [] if is_measured(wildcards) or not study.noise(wildcards) else study.simulation.files


def tries_users_simulation(wildcards):
    """The first seed's job runs first and alone, so that a fault in the user's file is reported once."""
    return bool(simulation_files(wildcards)) and int(wildcards.seed) == min(study.config.seeds)
