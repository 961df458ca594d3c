"""Small studies whose stores are made up, so that every result is known beforehand."""

import zlib
from itertools import permutations, product

import numpy as np
import xarray as xr

from tomoreg.analysis.csv_files import write_csv
from tomoreg.analysis.curves import curve_table
from tomoreg.analysis.experiments import experiments
from tomoreg.analysis.summary import summarize
from tomoreg.atomic import write_text
from tomoreg.figures.catalog import experiment_group, figure_groups
from tomoreg.figures.draw import draw_group
from tomoreg.figures.results import Results
from tomoreg.forward.grid import AXES, UNIT_CUBE, Grid
from tomoreg.report.files import report_inputs, report_outputs
from tomoreg.report.page import write_report
from tomoreg.stores.layout import Layout
from tomoreg.stores.store import write_store
from tomoreg.typesetting.table_files import TABLE_FILES
from tomoreg.typesetting.tables import write_tables

WAVELENGTHS = [0.5, 0.2, 0.08, 0.04, 0.025]
HOLE = {"remove_pairs": 800, "around": [0.24, -0.7, -0.23]}


def cell(method, model="blocks", coverage="full", seeds=(0,), **changes):
    penalty, _, wavelet = method.partition("-")
    settings = {"penalty": penalty, "wavelet": wavelet or None, "options": {}, "iterations": 100}
    names = {"model": model, "coverage": coverage, "method": method}
    noise = None if changes.get("measured") else 0.1
    return names | settings | {"seeds": list(seeds), "measured": False, "noise": noise} | changes


def study_of(
    cells,
    shape=(8, 8, 8),
    box=UNIT_CUBE,
    metric="error_percent",
    survey="random",
    vary=("noise",),
    margin=None,
):
    levels = sorted({c["noise"] for c in cells} - {None}) or [0.1]
    kinds = {"salt": {"kind": "salt_dome", "seed": 0}}
    config = {
        "grid": {"shape": list(shape), "box": [list(edges) for edges in box]},
        "survey": {"kind": survey, "pairs": 100, "seed": 0, "wavelengths": WAVELENGTHS},
        "models": {c["model"]: kinds.get(c["model"], {"kind": "checkerboard", "block": 8}) for c in cells},
        "coverages": {c["coverage"]: dict(HOLE) if c["coverage"] == "hole" else {} for c in cells},
        "noise": levels if len(levels) > 1 else levels[0],
        "vary": list(vary),
        "simulation": {},
        "statistics": {"metric": metric, "alpha": 0.05, "margin": margin},
    }
    return {"config": config, "spectrum": survey == "random", "cells": cells}


def generator(*key):
    return np.random.default_rng(zlib.crc32(repr(key).encode()))


def true_model(grid, name, draw=0):
    """With no symmetry, so that a flipped or transposed picture shows."""
    x, y, z = np.ix_(*((np.arange(n) + 0.5) / n + 0.1 * draw for n in grid.shape))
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


def _synthetic_run(grid, c, seed, truth):
    """A cell's `gain` and `scatter` make its reconstruction: gain × truth + scatter × noise."""
    noise = generator(c.get("twin_of", c["method"]), seed).normal(size=grid.shape)
    model = c.get("gain", 0.8) * truth["model"] + c.get("scatter", 0.1) * noise
    run = run_store(grid, model, c.get("steps", 20), **c.get("attrs", {}))
    return run.assign(indicator=(AXES, truth["body"].astype(float))) if c.get("outlined") else run


def _write_geometry(layout, grid, study, draw):
    config = study["config"]
    write_store(layout.survey, _survey(grid, config["survey"]["kind"]))
    if study["spectrum"]:
        write_store(layout.spectrum, xr.Dataset({"singular_value": ("index", 0.97 ** np.arange(720))}))
    for name, settings in config["coverages"].items():
        hole = {"hole_centre": settings["around"], "hole_radius": 0.45 + 0.1 * draw} if settings else {}
        seen = volumes(grid, {"sensitivity": 0.1 + np.abs(true_model(grid, "salt")["model"])}, **hole)
        write_store(layout.coverage(name), seen.assign(row=("datum", np.arange(720))))


def _measured_data():
    times = np.linspace(30, 50, 50)
    columns = {"observed": times, "background_time": times + np.sin(times), "error": np.full(50, 0.8)}
    attrs = {"background_velocity": 0.14, "background_chi2": 9.9, "warnings": ["Two picks repeat."]}
    ends = np.stack(
        [np.repeat([[0, 1]], 50, axis=0), np.zeros((50, 2)), np.indices((5, 10)).reshape(2, -1).T]
    )
    sensors = {end: (("datum", "axis"), ends[..., i].T) for i, end in enumerate(("source", "receiver"))}
    return xr.Dataset({key: ("datum", values) for key, values in columns.items()} | sensors, attrs=attrs)


def _write_cell(layout, grid, config, c, make_model):
    names, level = (c["model"], c["coverage"], c["method"]), layout.level(c["noise"])
    runs = [level.reconstruction(*names, seed) for seed in c["seeds"]]
    models = [] if c["measured"] else [layout.model(c["model"], seed) for seed in c["seeds"]]
    if c["measured"]:
        write_store(layout.data(c["model"], "full", 0), _measured_data())
        write_store(runs[0], _measured_run(grid, c))
        for suffix in ("nc", "csv"):
            write_text(layout.export(*names, suffix), f"The model of {c['method']}, as {suffix}.")
    for seed, run, path in zip(c["seeds"], runs, models, strict=False):
        model = make_model(grid, c["model"], seed * ("model" in config["vary"]))
        if not path.exists():
            write_store(path, model)
        write_store(run, _synthetic_run(grid, c, seed, {name: v.values for name, v in model.items()}))
    holes = [layout.geometry(seed).coverage("hole") for seed in c["seeds"] if "hole" in config["coverages"]]
    write_store(level.summary(*names), summarize(c["seeds"], runs, models, holes))


def build(root, study, make_model=lambda grid, *draw: volumes(grid, true_model(grid, *draw))):
    """Write every store of a study, its summaries and its tables."""
    config = study["config"]
    layout, grid = Layout.of(root, config), Grid.from_settings(config["grid"])
    for seed in {seed * ("geometry" in config["vary"]) for c in study["cells"] for seed in c["seeds"]}:
        _write_geometry(layout.geometry(seed), grid, study, seed)
    for c in study["cells"]:
        _write_cell(layout, grid, config, c, make_model)
    tabulate(layout, study)
    return layout


def tabulate(layout, study):
    cells = study["cells"]
    summaries = [layout.level(c["noise"]).summary(c["model"], c["coverage"], c["method"]) for c in cells]
    tables = [layout.tables / name for name in TABLE_FILES]
    write_tables(study, summaries, layout.errors, layout.significance, tables)
    write_csv(layout.curves, curve_table(study, []))


def results_of(layout, study, index=0):
    experiment = experiments(study)[index]
    return Results(experiment, experiment_group(experiment).inputs(layout))


def draw_all(layout, study, suffixes=("png",)):
    for group in figure_groups(study):
        draw_group(group, group.inputs(layout), group.files(layout, suffixes))


def report(layout, study):
    write_report(study, report_inputs(study, layout), layout.report, report_outputs(study, layout))
    return layout.report


MISSED = {
    "reached": False,
    "status": "unreachable",
    "message": "No parameter fits the data.",
    "parameter": None,
}
