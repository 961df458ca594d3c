"""A user's table of sources and receivers as a Survey, and its travel times."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.forward.survey import Survey
from tomoreg.readers.tables.picks import Picks, read_picks


def _read(settings: Mapping[str, Any], geometry: bool, times: bool) -> Picks:
    options = {key: settings[key] for key in ("columns", "format", "decimal")}
    return read_picks(settings["path"], geometry=geometry, times=times, **options)


def read_survey(settings: Mapping[str, Any]) -> tuple[Survey, bool, bool]:
    """The survey, whether it is a 2D layout, and whether its z points up. Wavelengths vary fastest."""
    picks, listed = _read(settings, geometry=True, times=False), settings["wavelengths"]
    assert picks.source is not None and picks.receiver is not None
    if (picks.wavelength is None) == (listed is None):
        cause = "has no wavelength column" if listed is None else "has a wavelength column too"
        raise InputError(
            f"survey.wavelengths: {settings['path']} {cause}. Give either that column or this key."
        )
    wavelength = (
        np.tile(np.array(listed, float), len(picks.source)) if picks.wavelength is None else picks.wavelength
    )
    ends = np.repeat(np.hstack([picks.source, picks.receiver]), len(wavelength) // len(picks.source), axis=0)
    pair = np.unique(ends, axis=0, return_inverse=True)[1].ravel()
    elevation = picks.elevation if settings["vertical"] is None else settings["vertical"] == "elevation"
    return Survey(ends[:, :3], ends[:, 3:], wavelength, pair), picks.planar, elevation


def read_times(model: Mapping[str, Any], survey: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray | None]:
    """The times of a measured model, and their standard errors if there are any."""
    picks = (
        _read(model, geometry=False, times=True)
        if model["path"]
        else _read(survey, geometry=True, times=True)
    )
    assert picks.time is not None
    return picks.time, picks.error if model["error"] is None else np.full(len(picks.time), model["error"])
