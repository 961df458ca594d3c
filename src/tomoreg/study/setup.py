"""The grid and the survey of a config, resolved: the box, the number of data and the operator's size."""

import hashlib
import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tomoreg.config.schema import Config
from tomoreg.config.surveys import MatrixSurvey, RandomSurvey, TableSurvey
from tomoreg.errors import InputError
from tomoreg.forward.grid import UNIT_CUBE, Grid
from tomoreg.forward.survey import Survey, random_pairs, symmetric_survey
from tomoreg.forward.symmetry import ORDER
from tomoreg.measured.geometry import Geometry, rays_of, read_geometry
from tomoreg.readers.matrices.read import matrix_size

_SAMPLED_ROWS = 256
_TRACED = ("bent", "great-circle")


@dataclass(frozen=True)
class Setup:
    grid: Grid
    survey: dict[str, Any]  # its settings
    identity: object  # all that the survey's rows depend on
    rows: int
    pairs: int
    stored_values: float  # an estimate
    geometry: Geometry | None = None  # of a table

    @property
    def rays(self) -> str:
        return self.survey.get("rays", "straight")

    @property
    def traced(self) -> bool:
        """Whether each job traces its own rays, so that there is no operator to store."""
        return self.rays in _TRACED

    @property
    def placement(self) -> str | None:
        """A digest of what a table's survey holds besides its rows."""
        if self.geometry is None:
            return None
        return facts_digest(self.geometry.facts, self.survey["path"], self.geometry.ground)

    @property
    def symmetric(self) -> bool:
        return self.survey["kind"] == "random"

    @property
    def grid_settings(self) -> dict[str, Any]:
        return {"shape": list(self.grid.shape), "box": [list(edges) for edges in self.grid.box]}


def file_digest(path: str | Path, key: str) -> str:
    """A digest of a file's content, or of a folder's: a new date alone reruns nothing."""
    root = Path(path)
    if not root.exists():
        raise InputError(f"{key}: there is no file '{path}'. Give its path, from the folder you run in.")
    digest = hashlib.sha256()
    for file in sorted(p for p in root.rglob("*") if p.is_file()) if root.is_dir() else [root]:
        with file.open("rb") as content:
            digest.update(bytes(file.relative_to(root)) + hashlib.file_digest(content, "sha256").digest())
    return digest.hexdigest()


def array_digest(*arrays: np.ndarray | None) -> str:
    return hashlib.sha256(
        b"|".join(b"" if array is None else array.tobytes() for array in arrays)
    ).hexdigest()


def facts_digest(facts: dict[str, Any], path: str, *arrays: np.ndarray | None) -> str:
    """Their sentences name the file, whose name alone must rerun nothing."""
    text = json.dumps(facts, ensure_ascii=False).replace(path, "")
    return array_digest(np.frombuffer(text.encode(), np.uint8), *arrays)


def _values_per_row(grid: Grid, survey: Survey) -> float:
    """The mean number of voxels that a kernel touches, from a sample of rows and points."""
    rng = np.random.default_rng(0)
    sample = survey[rng.integers(len(survey), size=_SAMPLED_ROWS)]
    first, last = np.array(grid.box).T
    points = first + (last - first) * rng.random((_SAMPLED_ROWS, 512, 3))
    thin = np.array(grid.shape) == 1
    points[..., thin] = ((sample.source + sample.receiver) / 2)[:, None, thin]
    path = sum(np.linalg.norm(points - end[:, None], axis=2) for end in (sample.source, sample.receiver))
    inside = (path - sample.length[:, None] < 1.45 * sample.wavelength[:, None]).mean()
    return min(grid.size, float(inside) * grid.size + 4 * max(grid.shape))


def _cells_per_ray(grid: Grid, rays: str) -> float:
    """A bent ray's sensitivity spreads sideways, as the marching of its times does."""
    if rays == "great-circle":
        return sum(grid.shape)
    return 0.1 * grid.size if 1 in grid.shape else 1.5 * grid.size ** (2 / 3)


def _random(config: Config, survey: RandomSurvey) -> Setup:
    shape = config.grid.shape
    if len(shape) != 3 or len(set(shape)) != 1 or shape[0] % 2 or shape[0] < 16:
        side = max(16, 2 * round(sum(shape) / len(shape) / 2))
        raise InputError(
            f"grid.shape: {shape} does not suit the random survey, "
            "which needs an even cube of side 16 or more. "
            f"The nearest is {[side] * 3}. A survey from a table takes any grid."
        )
    if config.grid.box is not None and tuple(config.grid.box) != UNIT_CUBE:
        raise InputError(
            "grid.box: the random survey lies on the cube [−1, 1]³. "
            "Remove `box`, or use a survey from a table."
        )
    grid, settings = Grid(tuple(shape)), survey.model_dump(mode="json")
    sample = symmetric_survey(random_pairs(min(survey.pairs, 100), survey.seed), survey.wavelengths[:100])
    base_rows = survey.pairs * len(survey.wavelengths)
    if base_rows > 10**15:
        raise InputError("survey.pairs: it would need petabytes of memory, past the limit. Use fewer pairs.")
    return Setup(
        grid,
        settings,
        settings,
        base_rows * ORDER,
        survey.pairs * ORDER,
        base_rows * _values_per_row(grid, sample),
    )


def _table(config: Config, options: dict[str, Any]) -> Setup:
    geometry = read_geometry(options, config.grid.given_shape, config.grid.box)
    grid, survey, facts = geometry.grid, geometry.survey, geometry.facts
    straight = options["rays"] == "straight"
    return Setup(
        grid,
        options,
        (array_digest(survey.source, survey.receiver, survey.wavelength), facts["planar"]),
        len(survey),
        int(survey.pair.max()) + 1,
        len(survey) * (_values_per_row(grid, survey) if straight else _cells_per_ray(grid, options["rays"])),
        geometry,
    )


def _matrix(config: Config, survey: MatrixSurvey) -> Setup:
    shape = list(config.grid.shape)
    box = list(config.grid.box or [(0.0, float(n)) for n in shape])
    if len(shape) == 2:
        shape.insert(1, 1)
        box.insert(1, (-0.5, 0.5))
    identity = file_digest(survey.path, "survey.path"), survey.order, survey.variable
    rows, values = matrix_size(survey.path, variable=survey.variable)
    return Setup(Grid(tuple(shape), tuple(box)), survey.model_dump(mode="json"), identity, rows, rows, values)


def resolve_setup(config: Config) -> Setup:
    if math.prod(config.grid.shape) > 10**15:  # past any estimate in floating point
        raise InputError(
            f"grid.shape: {config.grid.shape} would need petabytes of memory, past the limit. "
            "Use a coarser grid."
        )
    survey = config.survey
    options = survey.model_dump(mode="json")
    if isinstance(survey, TableSurvey):
        options["rays"] = rays_of(options)
    if config.grid.mismatch and options.get("rays") not in _TRACED:
        raise InputError(f"grid: {config.grid.mismatch}.")
    if isinstance(survey, RandomSurvey):
        return _random(config, survey)
    return _table(config, options) if isinstance(survey, TableSurvey) else _matrix(config, survey)
