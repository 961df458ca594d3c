import numpy as np
import pytest
from made_up import MISSED, build, cell, draw_all, study_of
from trusted_ground import ensemble_of, point_spreads

from tomoreg.figures.catalog import SUFFIXES
from tomoreg.forward.grid import Grid
from tomoreg.stores.store import write_store


@pytest.fixture(scope="session")
def drawn(tmp_path_factory):
    """A study with every kind of figure, drawn once, on an odd grid whose z descends."""
    seeds = range(3)
    cells = [
        cell("l2", "salt", "hole", seeds, gain=0.5, scatter=0.01, steps=21),
        cell("tv", "salt", "hole", seeds, gain=0.9, scatter=0.01, steps=1, outlined=True),
        cell("<b>$x^$&", "salt", "hole", seeds, gain=0.1, scatter=0.01, steps=0, attrs=MISSED),
        cell("l2", "picks.v2", measured=True, uncertainty=True, folds=[1.2, 1.1, 1.4, 1.3, 1.0]),
        cell("tv", "picks.v2", measured=True, uncertainty=True, folds=[1.0, 1.05, 1.1, 1.25, 1.02]),
    ]
    study = study_of(cells, shape=(9, 7, 11), box=((-1, 1), (-1, 1), (1, -1)))
    layout = build(tmp_path_factory.mktemp("drawn"), study)
    grid, points = Grid.from_settings(study["config"]["grid"]), [[0.2, -0.3, 0.4]]
    study["config"]["point_spread"] = points
    write_store(
        layout.ensemble("picks.v2", "full", 0), ensemble_of(grid, 0.14, np.indices(grid.shape)[0] < 6)
    )
    for c in cells:
        write_store(
            layout.point_spread(c["model"], c["coverage"], c["method"], "zarr"), point_spreads(grid, points)
        )
    draw_all(layout, study, SUFFIXES)
    return layout, study
