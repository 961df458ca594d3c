"""Whether the y of a table with only x and y is vertical, as in a section, or horizontal, as on a map."""

import re
from dataclasses import replace

import numpy as np

from tomoreg.physics.geometry import Settings
from tomoreg.physics.layout import (
    ground_of_survey,
    layout_of,
    mostly_through_air,
    paths_along_holes,
    runs_up_a_cliff,
)
from tomoreg.readers.tables.picks import DEPTH_ON_RELIEF, Picks
from tomoreg.readers.tables.units import METRES

_HIGHEST_GROUND = 12_000.0  # m, above or below the sea
_LEAST_COLUMNS = 4  # of sensors along y. Fewer may be boreholes


def _evidence(picks: Picks, has_ground: bool) -> tuple[str, str | None, bool]:
    """The reason, if any, to take y as horizontal; the layout that follows; and whether it is decisive.

    If the survey `has_ground`, a given topography, the surface that the sensors would imply is no evidence.
    """
    assert picks.source is not None and picks.receiver is not None
    ends, down = (picks.source, picks.receiver), -1 if picks.elevation else 1
    y = np.append(picks.source[:, 2], picks.receiver[:, 2])
    if re.search("(?i)north", picks.second_axis):
        return "it is named a northing", None, True
    if np.abs(y).min() * METRES.get(picks.length_unit or "", 0.1) > _HIGHEST_GROUND:
        return f"{y[0]:.7g} is too large for an elevation", None, True
    if has_ground or (layout := layout_of(*ends, down)) == "surface" or runs_up_a_cliff(*ends, down):
        return "", None, False
    if layout == "mixed" and mostly_through_air(*ends, ground_of_survey(*ends, down)[0]):
        return "most paths would cross the air", "plan", True
    if len(rows := paths_along_holes(*ends, down)):
        columns = np.unique([end[:, 0] if layout == "cross-hole" else end[rows, 0] for end in ends])
        return "paths run along what would be boreholes", None, len(columns) >= _LEAST_COLUMNS and y.max() > 0
    return "", None, False


def _warned(picks: Picks, warning: str) -> Picks:
    return replace(picks, warnings=(*picks.warnings, warning))


def _laid_flat(picks: Picks, path: str, reason: str) -> Picks:
    assert picks.source is not None and picks.receiver is not None
    return replace(
        picks,
        source=picks.source[:, [0, 2, 1]],
        receiver=picks.receiver[:, [0, 2, 1]],
        topography=None,
        has_z=False,
        direction=f"{path}: y is taken as horizontal and all points lie at z = 0, because {reason}.",
        warnings=tuple(warning for warning in picks.warnings if not warning.endswith(DEPTH_ON_RELIEF)),
    )


def settle_y(picks: Picks, survey: Settings, may_guess: bool) -> tuple[Picks, str | None]:
    """Decide whether y is vertical, as the reader assumes. Returns the picks, and any known layout."""
    path, layout, vertical = survey["path"], survey["layout"], survey["vertical"]
    if not picks.second_axis:
        if vertical == "none" and picks.has_z:
            picks = _warned(picks, f"{path}: `vertical: none` has no effect, since the table has a z.")
        return picks, layout
    if vertical == "none" or layout == "plan":
        return _laid_flat(picks, path, f"`{'vertical' if vertical == 'none' else 'layout'}` says so"), layout
    if vertical or layout in ("cross-hole", "mixed"):
        return picks, layout
    reason, follows, is_enough = _evidence(picks, bool(survey["ground"]) or picks.topography is not None)
    if is_enough and may_guess and survey["ground"] != "none":
        advice = f"{path}: if y is vertical after all, set `vertical: elevation` or `vertical: depth`."
        return _warned(_laid_flat(picks, path, reason), advice), layout or follows
    doubt = f"{path}: y is taken as vertical, though {reason}. If it is horizontal, set `layout: plan`"
    doubt += ", or `vertical: none` for a survey on level ground."
    return _warned(picks, doubt) if reason else picks, layout
