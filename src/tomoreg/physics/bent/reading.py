"""A table of picks as a site for bent rays, and that site as the survey's store holds it."""

from dataclasses import replace
from typing import Any

import numpy as np

from tomoreg.folds import unordered_pairs
from tomoreg.forward.survey import Survey
from tomoreg.physics.bent.site import Site, survey_site
from tomoreg.physics.geometry import Box, Geometry, Settings, Shape, table_facts
from tomoreg.physics.layout import ground_through
from tomoreg.physics.two_coordinates import settle_y
from tomoreg.readers.tables.picks import Picks, read_layout
from tomoreg.readers.tables.profiles import read_ground


def _with_ground(picks: Picks, settings: Settings) -> tuple[Picks, np.ndarray | str | None]:
    """The picks, and `ground` for `survey_site`. Picks without z take its direction from the topography."""
    if settings["ground"] == "none":
        return picks, "none"
    if settings["ground"] is not None:
        table = read_ground(settings["ground"])
        if not picks.has_z and settings["vertical"] in (None, "none"):
            up = table.elevation is not False
            said = f"the sensors are put on the ground of {settings['ground']}, whose z is taken as"
            direction = f"{settings['path']}: {said} {'an elevation' if up else 'a depth'}."
            picks = replace(picks, elevation=up, direction=direction)
        points = table.points * (1, 1, 1 if table.elevation in (None, picks.elevation) else -1)
        return picks, points[:, ::2] if table.planar else points
    if picks.topography is None or not len(picks.topography):
        return picks, None
    assert picks.source is not None and picks.receiver is not None
    known = np.unique(np.vstack([picks.source, picks.receiver, picks.topography]), axis=0)
    ground = ground_through(known, -1 if picks.elevation else 1)
    return picks, None if ground is None else ground.points


def read_site(survey: Settings, shape: Shape, box: Box) -> tuple[Site, dict[str, Any]]:
    """The site, and the attributes that its table gives to the survey's store."""
    if shape is not None and len(shape) == 3 and 1 in shape[1:]:  # as the report restates a 2D grid
        axes = (0, 2) if shape[1] == 1 else (0, 1)
        shape, box = [shape[axis] for axis in axes], box and [box[axis] for axis in axes]
    picks, layout = settle_y(read_layout(survey), survey, may_guess=box is None)
    picks, ground = _with_ground(picks, survey)
    assert picks.source is not None and picks.receiver is not None
    given = {"shape": shape, "box": box, "cell": survey["cell"], "ground": ground, "layout": layout}
    site = survey_site(picks.source, picks.receiver, elevation=picks.elevation, has_z=picks.has_z, **given)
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
    edges = {"ground": site.ground, "outline": site.outline}
    variables = {name: ((f"{name}_point", "axis"), edge.points) for name, edge in edges.items() if edge}
    return Geometry(site.grid, survey, facts, {**variables})
