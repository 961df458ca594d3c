"""Whether a store of an earlier release was made from this study's settings and inputs.

The rules of release d1c0648 had fewer params, which its stores record. A seal of release 0.1 (3515454) has
only a fingerprint over its settings, its inputs' fingerprints and that release's source, so the fingerprint
is worked out again. released.json holds the SHA-256 of each of its source files, and as bit masks the
files that each script and each method imported.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from tomoreg.analysis.metric_names import SSIM
from tomoreg.discrepancy import TOLERANCE
from tomoreg.physics.subject import SUBJECT_FACTS
from tomoreg.stores.seal import fingerprint_of, read_seal
from tomoreg.study.cells import Cell
from tomoreg.study.draws import drawn_model
from tomoreg.study.study import Study
from tomoreg.workflow.audit import Job, digest
from tomoreg.workflow.rule_names import released_name

_RULES = {"sensitivity": "operator", "coverage_rows": "coverage"}  # of the scripts that have another name
_IMPLIED = ("physics", "grid")
_KEYS = {
    "random": "kind pairs seed wavelengths",
    "checkerboard": "kind block",
    "salt_dome": "kind seed",
    "file": "kind path variable format axes shape dtype order crop missing fill perturbation salt",
    "measured": "kind path columns format decimal error background folds tuning",
}


@cache
def _release() -> dict[str, Any]:
    return json.loads(Path(__file__).with_suffix(".json").read_bytes())


@cache
def _code_digests(script: str, *users_files: Path) -> set[str]:
    release, theirs = _release(), [hashlib.sha256(path.read_bytes()).digest() for path in users_files]
    digests = set()
    for method in release["methods"] if script.startswith("invert") else ["0"]:
        mask = int(release["scripts"].get(script, "0"), 16) | int(method, 16)
        ours = [bytes.fromhex(file) for bit, file in enumerate(release["files"]) if mask >> bit & 1]
        digests.add(hashlib.sha256(b"".join(sorted(ours + theirs))).hexdigest())
    return digests


def _as_released(section: BaseModel, keys: list[str]) -> dict[str, Any]:
    """The section as the release recorded it. A newer key stays only if set, and then nothing matches."""
    changed = section.model_dump(exclude_defaults=True)
    return {key: value for key, value in section.model_dump(mode="json").items() if key in (*keys, *changed)}


def _section(section: Any) -> dict[str, Any]:
    return _as_released(section, _KEYS[section.kind].split())


def _of_a_cell(script: str, cell: Cell, seed: int, study: Study) -> Iterator[tuple[object, list[Path]]]:
    layout, names = study.layout, (cell.model, cell.coverage, cell.name)
    if script == "summary":
        hole, described = study.hole_of(cell), cell.described()
        truth = layout.data(cell.model, cell.coverage, 0) if cell.measured else layout.model(cell.model)
        inputs = [*(layout.reconstruction(*names, k) for k in cell.seeds), truth]
        for key in ("noise", "tolerance", "tuning", "further_rule", "sweep"):
            del described[key]
        yield {"cell": described, "hole": hole}, inputs + ([layout.coverage(hole)] if hole else [])
        return
    method = cell.solver.method
    fields = type(method).model_fields
    later = {key for kind in type(method).__mro__ if kind.__module__.startswith("tomoreg.")
             for key in getattr(kind, "model_fields", ())} - set(_release()["options"])  # fmt: skip
    options = _as_released(method, [key for key in fields if key not in later])
    settings = {"grid": study.grid} | cell.recipe | {"file": None, "options": options}
    settings["tolerance"] = study.config.tolerance or TOLERANCE
    if cell.measured:
        model = _section(study.config.models[cell.model])
        unused = set(_KEYS["measured"].split()) - {"folds", "tuning"}
        settings |= {key: value for key, value in model.items() if key not in unused}
    shared, data = [layout.operator, layout.coverage(cell.coverage)], layout.data(*names[:2], seed)
    yield settings, [*shared, data]
    yield settings, [*shared, layout.spectrum, data]


def _candidates(script: str, names: Mapping[str, str], study: Study) -> Iterator[tuple[object, list[Path]]]:
    """What the release would have put into this job's fingerprint: its settings, and its inputs."""
    layout, config, grid = study.layout, study.config, {"grid": study.grid}
    model = _section(config.models[names["model"]]) if "model" in names else {}
    forward = [layout.survey, layout.operator, layout.coverage(names.get("coverage", ""))]
    if script.startswith("survey"):
        yield _section(config.survey) if script == "survey_random" else study.setup.identity, []
    elif script.startswith("operator"):
        yield grid, [layout.survey]
    elif script == "spectrum":
        yield {}, [layout.operator]
    elif script == "coverage":
        yield (
            grid | _as_released(config.coverages[names["coverage"]], ["remove_pairs", "around"]),
            forward[:2],
        )
    elif script == "generated_model":
        yield grid | model, []
    elif script == "file_model":
        yield grid | model | {"path": study.contents[names["model"]]}, []
    elif script == "measured_data":
        yield (study.contents[names["model"]], model["background"]), forward
    elif script == "synthetic_data" and "noise" in config.vary:
        draw = {"model": names["model"], "coverage": names["coverage"], "seed": int(names["seed"])}
        yield draw | {"noise": config.noise[0]}, [*forward, layout.model(names["model"])]


def _reads_the_same(store: Path, name: str, study: Study) -> bool:
    """The release misread some model files, and what it made of those is not to be kept."""
    from tomoreg.stages.true_model import pattern_dataset  # on demand: these import xarray
    from tomoreg.stores.store import read_store

    now = pattern_dataset(drawn_model(study.config, name, 0), study.setup.grid)
    return bool(
        abs(now["model"].values - read_store(store)["model"].values).max() <= 1e-6 * abs(now["model"]).max()
    )


def _needs_a_mask(study: Study) -> bool:
    """The releases scored the cells that no datum senses."""
    from tomoreg.stores.store import read_store

    coverage = study.layout.coverage("full")
    return study.physics.masks_unsensed_cells and not read_store(coverage)["sensitivity"].values.all()


def _stored_remarks(attrs: Mapping[str, Any]) -> Iterator[dict[str, list[str]]]:
    """What a store's table may have had as notes and warnings. Its job may have added more warnings."""
    yield {}
    if "notes" in attrs and "warnings" in attrs:
        for count in range(len(attrs["warnings"]) + 1):
            yield {"notes": attrs["notes"], "warnings": attrs["warnings"][:count]}


def _matches_recorded(job: Job, study: Study) -> bool:
    """A param that the store does not record has to be empty, or follow from the job's inputs."""
    store, now = job.outputs[0], job.settings
    try:
        attrs = json.loads((store / ".zattrs").read_bytes())
        recipe, then = read_seal(store)["recipe"], attrs["settings"]
    except (OSError, KeyError):
        return False
    if then.get("tolerance") == TOLERANCE and study.config.tolerance is None:
        now["tolerance"] = TOLERANCE  # the release used this tolerance for ℓ0 too
    now.pop("sensor_names", None)  # the release numbered the sensors instead
    if (now.get("fitting") or {}).get("statics") == "auto":
        now["fitting"] = {key: value for key, value in now["fitting"].items() if key != "statics"}
    for name in ("survey", "model"):  # later keys are left out where they are not set
        if isinstance(then.get(name), dict) and now.get(name):
            now[name] = {key: own for key, own in now[name].items() if key in then[name] or own is not None}
    # The release did not name a map's period or wave, and may have worded its remarks on a table otherwise.
    model = job.wildcards.get("model", "")
    for remarks in _stored_remarks(attrs):
        if then.get("placement") and then["placement"] == study.placement(SUBJECT_FACTS, **remarks):
            now["placement"] = then["placement"]
        if model in study.tables and then.get("labels") == study.labels(model, SUBJECT_FACTS, **remarks):
            now["labels"] = then["labels"]
    is_same = all(
        digest(then[name]) == digest(now.get(name))
        if name in then
        else name in _IMPLIED or now[name] in (None, {})
        for name in then | now
    )
    inputs = [job.recipe().inputs]
    # In the release, these jobs had no coverage among their inputs.
    if job.script == "true_model" or (job.script == "invert" and not study.physics.stores_operator):
        coverage = study.layout.coverage(job.wildcards.get("coverage", "full"))
        inputs.append(replace(job, inputs=[path for path in job.inputs if path != coverage]).recipe().inputs)
    return bool(recipe and is_same and recipe["inputs"] in inputs)


def matches_released(job: Job, study: Study) -> bool:
    store, names, script = job.outputs[0], job.wildcards, _RULES.get(job.script, job.script)
    if not (seal := read_seal(store)) or names.get("tuning") or job.script == "best":
        return False
    if job.script == "true_model" and _needs_a_mask(study):
        return False
    if job.script == "summary" and (study.config.metrics or study.config.statistics.metric == SSIM):
        return False  # the releases' summaries lack those metrics
    if job.script == "summary" and not (own := study.cell(names)).measured and study.has_ensemble(own):
        return False  # they also lack the metrics of the uncertainty
    if _matches_recorded(job, study):
        return True
    script = released_name(script, study.config.models[names["model"]].kind) if "model" in names else script
    script += f"_{study.config.survey.kind}" * (script in ("survey", "operator"))
    cell = study.cell(names) if "method" in names else None
    candidates = (
        _of_a_cell(script, cell, int(names.get("seed", 0)), study)
        if cell
        else _candidates(script, names, study)
    )
    codes = _code_digests(script, *(cell.files.classes if cell and script != "summary" else ()))
    for settings, inputs in candidates:
        upstream = [fingerprint_of(path) for path in inputs]
        for code in codes:
            parts = json.dumps([settings, code, upstream], sort_keys=True, default=str)
            if hashlib.sha256(parts.encode()).hexdigest()[:32] == seal["fingerprint"]:
                return script != "file_model" or _reads_the_same(store, names["model"], study)
    return False
