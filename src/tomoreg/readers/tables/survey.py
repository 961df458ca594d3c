"""Which kind of survey a table holds, and its rows as straight rays."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tomoreg.errors import InputError
from tomoreg.forward.survey import Survey
from tomoreg.readers.tables.advice import picks_by_position
from tomoreg.readers.tables.names import POSITIONS
from tomoreg.readers.tables.picks import Picks
from tomoreg.readers.tables.positions import lacks_positions, position_tables, tables_beside
from tomoreg.readers.tables.sheet import Sheet
from tomoreg.readers.tables.stations import holds_stations


def _holds_shifted_picks(sheet: Sheet) -> bool:
    """Whether apparent station paths are really picks, led by a ray's number or by a time and a code."""
    is_numbered = any(not np.nan_to_num(sheet.peek(column) % 1).any() for column in (0, 1))
    columns = picks_by_position(sheet) if is_numbered else None
    return columns is not None and columns["source_x"] > 0


def table_kind(survey: Mapping[str, Any]) -> Literal["stations", "wavelengths", "picks"]:
    """Whether the table has latitudes and longitudes, or else a column of wavelengths."""
    sheet = Sheet(survey)
    mentioned = sheet.mentions()
    if tables := position_tables(survey):
        placed = Sheet(tables["source"], POSITIONS).mentions()
        if {"lat", "lon"} <= placed and ("x" not in placed or "time" not in mentioned):
            return "stations"
    elif holds_stations(sheet) and (mentioned or not _holds_shifted_picks(sheet)):
        return "stations"
    return "wavelengths" if "wavelength" in mentioned else "picks"


def position_tables_beside(path: str | Path) -> dict[str, str]:
    """For picks that give only numbers, the keys that name the tables of positions in their folder."""
    return tables_beside(Path(path)) if lacks_positions(Sheet({"path": path})) else {}


def with_wavelengths(picks: Picks, settings: Mapping[str, Any]) -> Survey:
    """A row for each pick and wavelength. Wavelengths vary fastest."""
    listed = settings["wavelengths"]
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
    return Survey(ends[:, :3], ends[:, 3:], wavelength, pair)
