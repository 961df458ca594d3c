"""Small problems that a user might bring, and the workflow's stages for them, run in memory."""

from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

from tomoreg.config.load import validated
from tomoreg.inversion import Solver
from tomoreg.methods.registry import make_method
from tomoreg.stages.coverage import coverage_dataset
from tomoreg.stages.data import measured_data
from tomoreg.stages.invert import invert_data
from tomoreg.stages.physics import physics_for
from tomoreg.study.study import Study

SHAPE = 12, 16
WRAPPER = """
from scipy.sparse import load_npz
from scipy.sparse.linalg import LinearOperator

def operator(shape):
    G = load_npz("G.npz")
    return LinearOperator(G.shape, lambda m: G @ m, lambda d: G.T @ d, dtype=float)
"""
COSINES = """
from scipy.fft import dct, idct
from scipy.sparse.linalg import LinearOperator

def operator(shape):
    size = shape[0] * shape[1]
    return LinearOperator((size, size), lambda m: dct(m, norm="ortho"), lambda d: idct(d, norm="ortho"))
"""
MATRIX, OPERATOR = {"kind": "matrix", "path": "G.npz", "order": "C"}, {"kind": "operator", "file": "wrap.py"}


def ray_points(sensors=20):
    """(rays, points, 2) along the straight rays between two boreholes beside a grid of SHAPE."""
    depths = np.linspace(0.2, SHAPE[1] - 0.2, sensors)
    first, last = (ends.reshape(-1, 1) for ends in np.meshgrid(depths, depths, indexing="ij"))
    along = (np.arange(240) + 0.5) / 240
    return np.stack(np.broadcast_arrays(SHAPE[0] * along, first + (last - first) * along), axis=-1)


def path_lengths(cell_of_point=None, cells=None, sensors=20):
    """On the grid, or in the cells that a function assigns to the points."""
    points = ray_points(sensors)
    cell = cell_of_point(points) if cell_of_point else points.astype(int) @ (SHAPE[1], 1)
    steps = np.linalg.norm(points[:, 1] - points[:, 0], axis=1).repeat(points.shape[1])
    rows = np.indices(cell.shape)[0].ravel()
    return sparse.csr_array((steps, (rows, cell.ravel())), (len(points), cells or np.prod(SHAPE)))


def blob(x, z):
    return np.exp(-((x - 6) ** 2 + (z - 5) ** 2) / 10) - np.exp(-((x - 6) ** 2 + (z - 11) ** 2) / 10)


MODEL = blob(*np.indices(SHAPE) + 0.5)


def write_problem(matrix):
    sparse.save_npz("G.npz", matrix)
    Path("wrap.py").write_text(WRAPPER)


def study_of(survey, model=None, **sections):
    settings = {
        "grid": {} if "cells" in survey else {"shape": list(SHAPE)},
        "survey": survey,
        "models": {"own": model or {"kind": "checkerboard", "block": 4}},
        "experiments": [{"model": "own", "methods": ["l2"], "iterations": "converged"}],
    }
    return Study(validated([settings | sections]))


def stages(study):
    """The survey's store, and a function that gives the physics of any of its rows."""
    grid = study.config.grid
    survey = study.physics.geometry(study.survey, grid.given_shape, grid.box).dataset()
    operator = study.physics.build_operator(survey, study.setup.grid, study.survey)
    return survey, partial(physics_for, study.physics_name, study.grid, operator)


def inverted(study, method="laplacian"):
    """The physics of its measured data, their run and their coverage."""
    survey, physics_of = stages(study)
    coverage = coverage_dataset(physics_of(survey), study.config.coverages["full"].model_dump())
    physics = physics_of(measured_data(study.tables["own"], survey, coverage["row"].values, physics_of))
    solver = Solver.of(make_method(method, None), "converged")
    return physics, invert_data(physics, solver, study.config.models["own"].model_dump()), coverage
