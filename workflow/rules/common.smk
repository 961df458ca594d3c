# Helpers for the rules. Each rule's params hold all settings that its result depends on, and `code_digest`
# its source, so a change to either reruns it. The audit checks the results of all rules that have that param.

import re
from dataclasses import asdict

from tomoreg.figures.catalog import figure_groups, report_inputs
from tomoreg.stores.layout import Layout
from tomoreg.study.draws import drawn_model, drawn_survey, noise_seed
from tomoreg.typesetting.table_files import TABLE_FILES
from tomoreg.workflow.sources import code, content_of, method_modules, templates

# Snakemake cannot build this environment from its own copy of the file, so --sdm conda takes it by name.
CONDA = "tomoreg" if session.called.uses_conda else "../../envs/environment.yaml"
BEFORE_INVERSIONS = 10**6  # a priority: their own is their length in minutes

# These wildcards are folders, and are empty unless the geometry varies or there are several noise levels.
per_geometry = Layout(layout.root, folder="{geometry}")
per_level = Layout(layout.root, folder="{level}")
MODEL_NAME = "{model}/seed{seed}" if "model" in study.config.vary else "{model}"


wildcard_constraints:
    geometry=r"(geometries/seed[1-9]\d*/)?",
    level=r"(noise/[^/]+/)?",
    model="[^/]+",
    coverage="[^/]+",
    method="[^/]+",
    seed=r"\d+",


def any_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


def models_of(*kinds):
    return any_of(name for name in study.used("models") if study.config.models[name].kind in kinds)


def log_file(name):
    return str(layout.root / "logs" / f"{name}.log")


def geometry_seed(wildcards):
    return int(re.sub(r"\D", "", wildcards.geometry) or 0)


def users_file(path):
    """Its date does not count. The rule's `content` param digests what the job reads of it."""
    return [ancient(str(path))] if path else []


def without_path(settings):
    return {key: value for key, value in settings.items() if key != "path"}


def memory(rule):
    return lambda wildcards, attempt: attempt * study.costs.memory_mb(rule, wildcards)


def minutes(rule):
    return lambda wildcards, attempt: attempt**2 * study.costs.minutes(rule, wildcards)


def is_brief(rule):
    """Such a job takes less time than a scheduler needs to start one, and stays off the cluster if small."""
    return study.costs.memory_mb(rule) <= 2000


def setup_threads(wildcards):
    """The operator and its spectrum hold up every other job, unless each seed has its own."""
    shared = "geometry" not in study.config.vary
    return max(study.config.threads or 1, max(2, session.called.local_cores) if shared else 1)


def inversion_threads(wildcards):
    return study.threads(study.cell(wildcards), session.called.local_cores or 1)


def method_code(script, *modules):
    def digest(wildcards):
        cell = study.cell(wildcards)
        return code(script, *modules, *method_modules(cell.method, cell.iterations))

    return digest


def method_file(wildcards):
    return users_file(study.cell(wildcards).recipe["file"])


def method_content(wildcards):
    return content_of(*study.cell(wildcards).users_files)


def drawn(group, suffix):
    """A group's figures. Those in PNG go into Snakemake's own report too, with their captions."""
    for path in group.files(layout, (suffix,)):
        caption = str(path.with_suffix(".txt").absolute())
        labelled = report(path, caption=caption, labels={"figure": path.stem}, category=group.title)
        yield labelled if suffix == "png" else path


def over_seeds(cell, path_of):
    """A path for each seed, or the one that all seeds share."""
    return list(dict.fromkeys(map(path_of, cell.seeds)))


def runs_of(wildcards):
    cell = study.cell(wildcards)
    return [
        layout.level(cell.noise).reconstruction(cell.model, cell.coverage, cell.name, k) for k in cell.seeds
    ]


def true_models_of(wildcards):
    cell = study.cell(wildcards)
    return [] if cell.measured else over_seeds(cell, lambda seed: layout.model(cell.model, seed))


def holes_of(wildcards):
    cell = study.cell(wildcards)
    hole = study.hole_of(cell)
    return over_seeds(cell, lambda seed: layout.geometry(seed).coverage(hole)) if hole else []
