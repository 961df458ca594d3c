"""A table of picks as a site for bent rays, and that site as the survey's store holds it."""

from typing import Any

import numpy as np

from tomoreg.folds import unordered_pairs
from tomoreg.forward.survey import Survey
from tomoreg.physics.bent.site import Site, survey_site
from tomoreg.physics.geometry import Box, Geometry, Settings, Shape, table_facts
from tomoreg.physics.ground import ground_through
from tomoreg.readers.tables.picks import Picks, read_layout
from tomoreg.readers.tables.profiles import read_ground


def _ground_points(picks: Picks, settings: Settings) -> np.ndarray | str | None:
    """As `survey_site` takes them."""
    if settings["ground"] == "none":
        return "none"
    if settings["ground"] is not None:
        table = read_ground(settings["ground"])
        points = table.points * (1, 1, 1 if table.elevation in (None, picks.elevation) else -1)
        return points[:, ::2] if table.planar else points
    if picks.topography is None or not len(picks.topography):
        return None
    assert picks.source is not None and picks.receiver is not None
    known = np.unique(np.vstack([picks.source, picks.receiver, picks.topography]), axis=0)
    ground = ground_through(known, -1 if picks.elevation else 1)
    return None if ground is None else ground.points


def read_site(survey: Settings, shape: Shape, box: Box) -> tuple[Site, dict[str, Any]]:
    """And the facts of its table."""
    picks = read_layout(survey)
    if shape is not None and len(shape) == 3 and shape[1] == 1:  # as the report restates a section's grid
        shape, box = shape[::2], box and box[::2]
    assert picks.source is not None and picks.receiver is not None
    given = {"shape": shape, "box": box, "cell": survey["cell"], "ground": _ground_points(picks, survey)}
    site = survey_site(picks.source, picks.receiver, elevation=picks.elevation, **given)
    return site, table_facts(picks, survey, site.plane)


def site_geometry(site: Site, table: dict[str, Any]) -> Geometry:
    facts = table | {
        "layout": site.layout,
        "refinement": list(site.refinement),
        "notes": [*table["notes"], f"Bent rays: {site.describe()}."],
        "warnings": [*table["warnings"], *site.warnings],
    }
    pair = unordered_pairs(site.source, site.receiver)
    survey = Survey(site.source, site.receiver, np.full(len(pair), np.nan), pair)
    ground = {"ground": (("ground_point", "axis"), site.ground.points)} if site.ground else {}
    return Geometry(site.grid, survey, facts, {**ground})
