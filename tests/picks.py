"""Made-up tables of first arrivals, with times that share no code with tomoreg's, and studies of them."""

import dataclasses

import numpy as np
import pandas as pd

from tomoreg.config.load import validated
from tomoreg.physics.bent.physics import BentRays
from tomoreg.physics.bent.reading import site_geometry
from tomoreg.study.study import Study


def crosshole_picks(spacing=2.0, block=2.2):
    """Straight-ray times in ms through a block in 2 m/ms, by a line integral."""
    depths = np.arange(2.0, 31, spacing)
    top, bottom = (z.ravel() for z in np.meshgrid(depths, depths, indexing="ij"))
    along = np.linspace(0, 1, 400)[:, None]
    x, z = 20 * along, top + along * (bottom - top)
    velocity = np.where((abs(x - 10) < 5) & (abs(z - 12) < 4), block, 2.0)
    time = np.hypot(20, bottom - top) * np.mean(1 / velocity, axis=0)
    time += np.random.default_rng(0).normal(0, 0.03, len(top))
    return pd.DataFrame(
        {"source_x": 0, "source_z": top, "receiver_x": 20, "receiver_z": bottom, "time": time, "error": 0.03}
    )


def refraction_picks(slope=0.05):
    """500 m/s over 2000 m/s, which begins 3 to 5 m below a plane slope. Shots stand on geophones."""
    shot, geophone = (
        x.ravel() for x in np.meshgrid(np.arange(0.0, 49, 8), np.arange(0.0, 49, 2), indexing="ij")
    )
    offset, thickness = (
        abs(shot - geophone) * np.hypot(1, slope),
        (3 + (shot + geophone) / 48) / np.hypot(1, slope),
    )
    time = np.minimum(offset / 0.5, offset / 2 + 2 * thickness * np.sqrt(1 / 0.5**2 - 1 / 2**2))
    time += (offset > 0) * np.random.default_rng(0).normal(0, 0.3, len(time))
    columns = {"source_x": shot, "source_elevation": 100 + slope * shot, "receiver_x": geophone}
    columns |= {"receiver_elevation": 100 + slope * geophone}
    lengths = {f"{name} [m]": values for name, values in columns.items()}
    return pd.DataFrame(lengths | {"time [s]": time / 1000, "error [s]": 0.0003})


def study_of(folder, picks, survey=None, model=None, **sections):
    picks.to_csv(folder / "picks.csv", index=False)
    settings = {
        "survey": {"kind": "table", "path": str(folder / "picks.csv")} | (survey or {}),
        "models": {"site": {"kind": "measured"} | (model or {})},
        "experiments": [{"model": "site", "methods": ["l2"], "iterations": "converged"}],
    }
    return Study(validated([settings | sections]))


def bent_rays(site, **settings):
    """The physics of a site that no table describes."""
    facts = {"plane": site.plane and dataclasses.asdict(site.plane), "notes": [], "warnings": []}
    return BentRays(site_geometry(site, facts).dataset(), site.grid, settings=settings)
