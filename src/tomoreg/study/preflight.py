"""Users' files are read once before any job starts, so that a fault in one is a single early message."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from tomoreg.errors import InputError
from tomoreg.readers.matrices.read import read_matrix
from tomoreg.readers.tables.survey import read_times
from tomoreg.study.setup import Setup, array_digest

if TYPE_CHECKING:
    from tomoreg.study.study import Study


def check(script: str, wildcards: Mapping[str, str], study: "Study") -> None:
    """Read the file that a job of this script is about to read, if it has one."""
    if script == "file_model" and int(wildcards.get("seed", study.config.seeds[0])) == study.config.seeds[0]:
        from tomoreg.models.from_file import model_from_settings  # on demand: it imports xarray

        model_from_settings(
            {"grid": study.grid} | study.config.models[wildcards["model"]].model_dump(mode="json")
        )
    elif script == "operator_matrix":
        survey, (nx, ny, nz) = study.setup.survey, study.setup.grid.shape
        read_matrix(survey["path"], shape=(nx, ny, nz), order=survey["order"], variable=survey["variable"])


def times_digest(name: str, model: Mapping[str, Any], setup: Setup) -> str:
    times, errors = read_times(model, setup.survey)
    if len(times) != setup.rows:
        raise InputError(
            f"{model['path']}: it holds {len(times)} times, but the survey has {setup.rows} rows. "
            "Give one time a row, in the same order."
        )
    if setup.pairs < 2 * model["folds"]:
        raise InputError(
            f"models.{name}.folds: {model['folds']} folds need {2 * model['folds']} pairs, "
            f"and the survey has {setup.pairs}. Use fewer."
        )
    return array_digest(times, errors)
