"""Made-up tables of first arrivals, with times that share no code with tomoreg's, and studies of them."""

import dataclasses
from functools import partial

import numpy as np
import pandas as pd
from networks import checkers, lengths_km, mean_slowness, network

from tomoreg.config.load import validated
from tomoreg.inversion import Solver
from tomoreg.methods.registry import make_method
from tomoreg.physics.bent.physics import BentRays
from tomoreg.physics.bent.reading import site_geometry
from tomoreg.stages.data import measured_data
from tomoreg.stages.invert import invert_data
from tomoreg.stages.physics import physics_for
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


def gradient_picks(delays=0.0, noise=3e-4):
    """Seven shots into 24 geophones on 600 + 80 × depth m/s, by the closed form, each with its delay in s."""
    shot, geophone = np.meshgrid(np.arange(-1.0, 48, 8), np.arange(0.0, 47, 2), indexing="ij")
    time = 2 / 80 * np.arcsinh(80 * abs(shot - geophone) / 1200) + np.reshape(delays, (-1, 1))
    columns = {"source_x": shot, "source_elevation": 100, "receiver_x": geophone, "receiver_elevation": 100}
    columns = {f"{name} [m]": np.broadcast_to(values, shot.shape).ravel() for name, values in columns.items()}
    noisy = np.random.default_rng(0).normal(time.ravel(), noise)
    return pd.DataFrame(columns | {"time [s]": noisy, "error [s]": noise})


def dipping_layer_picks(dip=0.0, in_3d=False, delays=0.0):
    """600 m/s on 2400 m/s, by the closed form. The interface is 5 m deep at x = 0, and dips by that angle."""
    if in_3d:
        shots, geophones = (
            np.reshape(np.meshgrid(x, x), (2, -1)) for x in (np.arange(-1.0, 48, 16), np.arange(0.0, 47, 7.5))
        )
    else:
        shots, geophones = ([x, 0 * x] for x in (np.arange(-1.0, 48, 8), np.arange(0.0, 47, 2)))
    (source_x, receiver_x), (source_y, receiver_y) = (
        np.meshgrid(*own, indexing="ij") for own in zip(shots, geophones, strict=True)
    )
    above = [(5 + x * np.tan(dip)) * np.cos(dip) for x in (source_x, receiver_x)]  # normal to the interface
    along = np.hypot((receiver_x - source_x) * np.cos(dip), receiver_y - source_y)
    direct = np.hypot(receiver_x - source_x, receiver_y - source_y) / 600
    time = np.minimum(direct, along / 2400 + sum(above) * np.sqrt(600.0**-2 - 2400.0**-2))
    columns = {"source_x": source_x, "receiver_x": receiver_x}
    columns |= {"source_y": source_y, "receiver_y": receiver_y} if in_3d else {}
    table = pd.DataFrame({f"{name} [m]": values.ravel() for name, values in columns.items()})
    noisy = np.random.default_rng(0).normal((time + np.reshape(delays, (-1, 1))).ravel(), 2e-4)
    return table.assign(**{"source_elevation [m]": 100, "receiver_elevation [m]": 100, "time [s]": noisy})


def station_paths(delays, relative_noise=0.003, half_width=4.0):
    """The velocities between all pairs of stations whose clocks have these delays, and the stations."""
    start, end = network(len(delays), half_width)
    first, second = np.triu_indices(len(delays), 1)
    slowness = mean_slowness(start, end, checkers) + (delays[first] + delays[second]) / lengths_km(start, end)
    slowness *= np.exp(relative_noise * np.random.default_rng(1).standard_normal(len(slowness)))
    table = pd.DataFrame(np.hstack([start, end]), columns=["lat1", "lon1", "lat2", "lon2"])
    return table.assign(**{"velocity [km/s]": 1 / slowness}), np.vstack([start[:1], end[: len(delays) - 1]])


def inverted(folder, table, method="laplacian", survey=None, model=None, **sections):
    """The physics of a table's data, and the store of their run. Bent rays get coarse cells."""
    is_bent = "lat1" not in table and "wavelengths" not in (survey or {})
    study = study_of(folder, table, ({"cell": 2} if is_bent else {}) | (survey or {}), model, **sections)
    whole = study.setup.geometry.dataset()
    operator = study.physics.build_operator(whole, study.setup.grid, study.survey)
    physics_of = partial(physics_for, study.physics_name, study.grid, operator, settings=study.inversion)
    physics = physics_of(measured_data(study.tables["site"], whole, np.arange(study.setup.rows), physics_of))
    solver = Solver.of(make_method(method), "converged")
    return physics, invert_data(physics, solver, study.config.models["site"].model_dump())
