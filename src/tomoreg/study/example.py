"""The made-up refraction line of `tomoreg init --example`, in metres and seconds."""

import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd

from tomoreg.config.load import CONFIG_FILE
from tomoreg.config.surveys import TableSurvey
from tomoreg.physics.registry import physics_named, resolve_rays
from tomoreg.study.starter import starter_config

LINE_FILE = Path("line.csv")
_GEOPHONES = np.arange(48) * 2.0
_SHOTS = np.arange(9) * 12.0 - 1  # between geophones, and off each end
_CELL = 0.2  # a fifth of the inversion's, so that the picks do not share its discretization error
_PICK_ERROR = 0.0005
_SOIL, _BEDROCK = (500, 30), (2200, 20)  # the velocity at the top of each, and its gain with each metre
_TRUTH = (
    f"{LINE_FILE} is made up: {len(_SHOTS)} shots into {len(_GEOPHONES)} geophones, with "
    f"{1000 * _PICK_ERROR:g} ms of noise on the picks.",
    f"The true ground is soil of {_SOIL[0]} m/s, gaining {_SOIL[1]} m/s a metre, on bedrock of "
    f"{_BEDROCK[0]} m/s, gaining {_BEDROCK[1]} m/s a metre.",
    "The bedrock is 4 m deep at x = 25 m and 8 m deep at x = 60 m, and rolls between those depths.",
)


def _elevation(x: np.ndarray) -> np.ndarray:
    return (100 + 0.04 * x + 1.2 * np.sin(2 * np.pi * x / 80)).round(2)


def bedrock_depth(x: np.ndarray) -> np.ndarray:
    """The true depth below the ground surface."""
    return 6 - 2 * np.cos(np.pi * (x - 25) / 35)


def _velocity(x: np.ndarray, depth: np.ndarray, cell_height: float) -> np.ndarray:
    """A cell on the interface gets its mean slowness, since head waves run too fast up a bare staircase."""
    in_bedrock = depth - bedrock_depth(x)
    soil, rock = _SOIL[0] + _SOIL[1] * np.maximum(depth, 0), _BEDROCK[0] + _BEDROCK[1] * in_bedrock
    share = np.clip(in_bedrock / cell_height + 0.5, 0, 1)
    return 1 / ((1 - share) / soil + share / rock)


def _first_arrivals(sensors: Path) -> np.ndarray:
    """The noise-free time of each row of this table of positions."""
    survey = TableSurvey(path=str(sensors), cell=_CELL, velocity=None).model_dump(mode="json")
    survey["rays"] = resolve_rays(survey)
    kind = physics_named(survey["rays"])
    setup = kind.setup(survey, None, None)
    assert setup.geometry is not None
    physics = kind(setup.geometry.dataset(), setup.grid)
    return physics.predict(
        _velocity(setup.grid.centres(0)[:, None, None], physics.depth, setup.grid.spacing[2])
    )


def _write_line(path: Path) -> None:
    shot, geophone = (x.ravel() for x in np.meshgrid(_SHOTS, _GEOPHONES, indexing="ij"))
    picks = pd.DataFrame()
    for end, x in (("source", shot), ("receiver", geophone)):
        picks[f"{end}_x [m]"], picks[f"{end}_elevation [m]"] = x, _elevation(x)
    picks.to_csv(path, index=False)
    picks["time [s]"] = np.random.default_rng(0).normal(_first_arrivals(path), _PICK_ERROR).round(5)
    picks["error [s]"] = _PICK_ERROR
    picks.to_csv(path, index=False, float_format="%g")


def example_files() -> tuple[dict[Path, str], list[str]]:
    """The text of the line and of its config, by file name, and what to tell the user about them."""
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        _write_line(LINE_FILE)
        config, remarks = starter_config(LINE_FILE, Path())
        return {LINE_FILE: LINE_FILE.read_text(), CONFIG_FILE: config}, [*_TRUTH, *remarks]
