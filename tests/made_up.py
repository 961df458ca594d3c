"""Small studies whose stores are made up, so that every result is known beforehand."""

import zlib
from itertools import permutations, product

import numpy as np
import xarray as xr

from tomoreg.analysis.summary import summarize
from tomoreg.forward.grid import AXES, UNIT_CUBE, Grid
from tomoreg.stores.layout import Layout
from tomoreg.stores.store import write_store
from tomoreg.typesetting.tables import write_tables

WAVELENGTHS = [0.5, 0.2, 0.08, 0.04, 0.025]
HOLE = {"remove_pairs": 800, "around": [0.24, -0.7, -0.23]}


def cell(method, model="blocks", coverage="full", seeds=(0,), **changes):
    penalty, _, wavelet = method.partition("-")
    settings = {"penalty": penalty, "wavelet": wavelet or None, "options": {}, "iterations": 100}
    names = {"model": model, "coverage": coverage, "method": method}
    return names | settings | {"seeds": list(seeds), "measured": False} | changes


def study_of(cells, shape=(8, 8, 8), box=UNIT_CUBE, metric="error_percent", survey="random"):
    kinds = {"salt": {"kind": "salt_dome", "seed": 0}}
    config = {
        "grid": {"shape": list(shape), "box": [list(edges) for edges in box]},
        "survey": {"kind": survey, "pairs": 100, "seed": 0, "wavelengths": WAVELENGTHS},
        "models": {c["model"]: kinds.get(c["model"], {"kind": "checkerboard", "block": 8}) for c in cells},
        "coverages": {c["coverage"]: dict(HOLE) if c["coverage"] == "hole" else {} for c in cells},
        "noise": 0.1,
        "statistics": {"metric": metric, "alpha": 0.05},
    }
    return {"config": config, "spectrum": survey == "random", "cells": cells}


def generator(*key):
    return np.random.default_rng(zlib.crc32(repr(key).encode()))


def true_model(grid, name):
    """With no symmetry, so that a flipped or transposed picture shows."""
    x, y, z = np.ix_(*((np.arange(n) + 0.5) / n for n in grid.shape))
    if name != "salt":
        blocks = (-1.0) ** (np.floor(4 * x) + np.floor(2 * y) + np.floor(2 * z))
        return {"model": blocks * (0.6 + 0.4 * x * (1 - z) * y)}
    body = (x - 0.55) ** 2 + (y - 0.3) ** 2 + (z - 0.4) ** 2 < 0.08
    background = 0.15 * np.sin(9 * x) * np.cos(7 * y) * np.sin(5 * z)
    return {"model": body + background, "body": body, "background": background}


def _survey(grid, kind):
    rng, extra = generator("survey"), {}
    ends = rng.uniform(-1, 1, (3 if kind == "random" else 30, 2, 3))
    ends[:, :, 0] = (-1, 1)
    if kind == "random":
        extra = {"base_pairs": (("base_pair", "end", "axis"), ends)}
        moves = list(product(permutations(range(3)), product((1, -1), repeat=3)))
        ends = np.array([pair[:, order] * signs for pair in ends for order, signs in moves])
    box = np.array(grid.box)
    ends = box[:, 0] + (ends + 1) / 2 * (box[:, 1] - box[:, 0]) + (np.nan if kind == "matrix" else 0)
    pair = np.arange(len(ends)).repeat(5)
    geometry = {end: (("datum", "axis"), ends[pair, i]) for i, end in enumerate(("source", "receiver"))}
    return xr.Dataset(
        geometry | extra | {"pair": ("datum", pair), "wavelength": ("datum", WAVELENGTHS * len(ends))}
    )


def volumes(grid, arrays, **attrs):
    return xr.Dataset({name: (AXES, values) for name, values in arrays.items()}, grid.coords, attrs)


def run_store(grid, model, steps=20, **attrs):
    facts = {
        "parameter": 0.25,
        "parameter_name": "mu",
        "misfit_ratio": 1.0004,
        "reached": True,
        "status": "ok",
    }
    facts |= {"message": "", "iterations": 100, "certificate": None, "certificate_kind": "gap"}
    facts |= {"n_data": 720, "peak_mb": 200.0, "seconds": 1.5}
    decay = 1 / np.arange(1.0, steps + 1)
    return (
        volumes(grid, {"model": model.astype(np.float32)}, **facts | attrs)
        .assign(
            trial_parameter=("trial", [2.0, 0.1, 0.25]),
            trial_misfit_ratio=("trial", [1.8, 0.9, 1.0004]),
            trial_iterations=("trial", [20, 100, 100]),
            history_misfit_ratio=("iteration", 1 + 8 * decay**2),
            history_objective=("iteration", 3 + 50 * decay**2),
            history_certificate=("iteration", decay if steps % 2 else np.nan * decay),
        )
        .assign_coords(iteration=np.arange(1, steps + 1))
    )


def _measured_run(grid, c):
    rng = generator(c["method"])
    folds = c.get("folds", 1 + 0.1 * rng.random(5))
    velocity = 0.14 + 0.01 * true_model(grid, "salt")["model"] + 0.001 * rng.normal(size=grid.shape)
    run = run_store(
        grid, 0.14 / velocity - 1, cv_misfit=float(np.mean(folds)), chi2=1.0, **c.get("attrs", {})
    )
    return run.assign(
        velocity=(AXES, velocity), residual=("datum", rng.normal(size=50)), fold_misfit=("fold", list(folds))
    )


def _synthetic_run(grid, c, seed):
    """A cell's `gain` and `scatter` make its reconstruction: gain × truth + scatter × noise."""
    noise = generator(c.get("twin_of", c["method"]), seed).normal(size=grid.shape)
    model = c.get("gain", 0.8) * true_model(grid, c["model"])["model"] + c.get("scatter", 0.1) * noise
    return run_store(grid, model, c.get("steps", 20), **c.get("attrs", {}))


def build(root, study):
    """Write every store of a study, its summaries and its tables."""
    layout, config = Layout(root), study["config"]
    grid = Grid.from_settings(config["grid"])
    write_store(layout.survey, _survey(grid, config["survey"]["kind"]))
    if study["spectrum"]:
        write_store(layout.spectrum, xr.Dataset({"singular_value": ("index", 0.97 ** np.arange(720))}))
    for name, settings in config["coverages"].items():
        hole = {"hole_centre": settings["around"], "hole_radius": 0.45} if settings else {}
        seen = volumes(grid, {"sensitivity": 0.1 + np.abs(true_model(grid, "salt")["model"])}, **hole)
        write_store(layout.coverage(name), seen.assign(row=("datum", np.arange(720))))
    for name, measured in {c["model"]: c["measured"] for c in study["cells"]}.items():
        if measured:
            times = np.linspace(30, 50, 50)
            columns = {"observed": times, "background_time": times + np.sin(times), "error": np.full(50, 0.8)}
            attrs = {"background_velocity": 0.14, "background_chi2": 9.9, "warnings": ["Two picks repeat."]}
            data = xr.Dataset({key: ("datum", values) for key, values in columns.items()}, attrs=attrs)
            write_store(layout.data(name, "full", 0), data)
        else:
            write_store(layout.model(name), volumes(grid, true_model(grid, name)))
    for c in study["cells"]:
        names = c["model"], c["coverage"], c["method"]
        for seed in c["seeds"]:
            run = _measured_run(grid, c) if c["measured"] else _synthetic_run(grid, c, seed)
            write_store(layout.reconstruction(*names, seed), run)
        write_store(
            layout.summary(*names), summarize(layout, c, "hole" if "hole" in config["coverages"] else None)
        )
    write_tables(layout, study)
    return layout


MISSED = {
    "reached": False,
    "status": "unreachable",
    "message": "No parameter fits the data.",
    "parameter": None,
}
