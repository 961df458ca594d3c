"""A matrix on an irregular mesh."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from own_problems import MATRIX, SHAPE, blob, inverted, path_lengths, stages, study_of, write_problem
from problems import distance
from scipy import sparse
from scipy.spatial import KDTree

from tomoreg.errors import InputError
from tomoreg.physics.matrix.mesh import grid_around, grid_to_cells
from tomoreg.stages.export import velocity_dataset
from tomoreg.stages.true_model import true_mesh_dataset
from tomoreg.study.draws import drawn_model

MESH = {"kind": "matrix", "path": "G.npz", "cells": "cells.csv"}
VOXELS = np.indices(SHAPE).reshape(2, -1).T + 0.5


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scattered(count=260):
    """Centres in no order that are finer near the top, and the path lengths in their Voronoi cells."""
    centres = np.random.default_rng(0).random((count, 2)) ** (1, 1.5) * SHAPE
    write_problem(matrix := path_lengths(lambda points: KDTree(centres).query(points)[1], count))
    pd.DataFrame(centres, columns=["x", "z"]).to_csv("cells.csv", index=False)
    return centres, matrix


def matrix_of(study):
    survey, physics_of = stages(study)
    return physics_of(survey).operator.matrix


@pytest.mark.parametrize(
    "grid", [{}, {"shape": [12, 16]}, {"shape": [12, 1, 16]}, {"box": [[0, 12], [0, 16]]}]
)
@pytest.mark.parametrize("header", ["x,z", "x,y,z", "x,y", ""])
def test_a_mesh_that_is_the_grid_gives_the_grids_matrix(header, grid):
    write_problem(matrix := path_lengths())
    expected = study_of(MATRIX)
    on_grid, order = matrix_of(expected), np.random.default_rng(0).permutation(len(VOXELS))
    write_problem(matrix[:, order])
    centres = np.insert(VOXELS, 1, 0, axis=1) if header == "x,y,z" else VOXELS
    np.savetxt("cells.csv", centres[order], delimiter=",", header=header, comments="")
    study = study_of(MESH, grid=grid)
    assert study.grid == expected.grid and (matrix_of(study) != on_grid).nnz == 0


def test_a_grid_without_its_air_and_with_rounded_elevations_keeps_its_cells():
    index = np.indices((9, 7, 5)).reshape(3, -1).T
    is_ground = index[:, 2] >= index[:, 0] // 4
    centres = (index * (10 / 3, 25, -1 / 7) + (500_000, 4_000_000, 812)).round(3)[is_ground]
    grid = grid_around(centres, np.ones(len(centres), bool), True, None, None, "cells.csv")
    assert grid.shape == (9, 7, 5) and grid.step == pytest.approx([10 / 3, 25, -1 / 7], rel=1e-3)
    assert np.array_equal(grid_to_cells(centres, grid).toarray(), np.eye(len(index))[is_ground])


@pytest.mark.parametrize("shape", [None, [6, 8], [90, 120]])
def test_cells_take_the_value_of_the_ground_around_them(shape):
    centres = np.insert(scattered()[0], 1, 0, axis=1)
    grid = grid_around(centres, np.ones(len(centres), bool), False, shape, None, "cells.csv")
    to_cells, (x, z) = (
        grid_to_cells(centres, grid),
        np.meshgrid(grid.centres(0), grid.centres(2), indexing="ij"),
    )
    np.testing.assert_allclose(to_cells.sum(axis=1), 1)
    offsets = np.column_stack([to_cells @ x.ravel(), to_cells @ z.ravel()]) - centres[:, ::2]
    assert np.sqrt(np.mean(offsets**2)) < 0.35 and np.mean(to_cells.sum(axis=0) > 0) > 0.97


def test_the_air_above_a_slope_belongs_to_no_cell():
    centres = np.insert(np.random.default_rng(0).random((3000, 2)) * (40, 20), 1, 0, axis=1)
    centres = centres[centres[:, 2] > centres[:, 0] / 3]
    grid = grid_around(centres, np.ones(len(centres), bool), False, None, None, "cells.csv")
    depth = grid.centres(2) - grid.centres(0)[:, None] / 3
    is_used = (grid_to_cells(centres, grid).sum(axis=0) > 0).reshape(depth.shape)
    assert not is_used[depth < -2].any() and is_used[depth > 0].mean() > 0.97


@pytest.mark.parametrize("quantity", ["residual", "time"])
def test_results_come_back_on_the_mesh_and_give_the_fitted_data(quantity):
    centres, matrix = scattered()
    true = 0.1 * blob(*centres.T) + (quantity == "time")
    data = np.random.default_rng(1).normal(matrix @ true, 0.01)
    pd.DataFrame({quantity: data, "error": 0.01}).to_csv("d.csv", index=False)
    physics, run, coverage = inverted(
        study_of(MESH, {"kind": "measured", "path": "d.csv", "quantity": quantity})
    )
    result = velocity_dataset(physics, run, coverage, "laplacian")
    found = (1 / result["mesh_velocity"] if quantity == "time" else result["mesh_model"]).values
    np.testing.assert_allclose(matrix @ found, run["predicted"], atol=2e-5)
    np.testing.assert_allclose(np.column_stack([result["cell_x"], result["cell_z"]]), centres)
    assert np.linalg.norm(found - true) < 0.5 * np.linalg.norm(true - true.mean()) and run.no_verdict == ""


@pytest.mark.parametrize(
    ("change", "sections", "message"),
    [
        (lambda cells: cells[1:], {}, "cells.csv: it holds 259 cells, but G.npz has 260 columns"),
        (lambda cells: cells.round(), {}, "an earlier cell has the same centre"),
        (lambda cells: cells.assign(z=1), {}, "lie along one line"),
        (lambda cells: cells[["x"]], {}, "no column for z"),
        (lambda cells: cells.set_axis(["lon", "lat"], axis=1), {}, "Project them"),
        (lambda cells: cells.assign(id=cells.index[::-1]), {}, "does not ascend"),
        (lambda cells: cells, {"grid": {"box": [[0, 12], [-16, 0]]}}, "grid.box: it holds only 0 of the 260"),
        (lambda cells: cells.assign(y=cells.index), {"grid": {"shape": [9, 9]}}, "grid.shape: it is 2D"),
    ],
)
def test_faulty_cells_get_one_message(change, sections, message):
    scattered()
    Path("cells.csv").write_text(change(pd.read_csv("cells.csv")).to_csv(index=False))
    with pytest.raises(InputError, match=message):
        study_of(MESH, **sections)


def test_a_true_model_may_have_a_value_for_each_cell():
    centres, matrix = scattered()
    np.save("true.npy", values := blob(*centres.T))
    study = study_of(MESH, {"kind": "file", "path": "true.npy"})
    survey, physics_of = stages(study)
    truth = true_mesh_dataset(drawn_model(study.config, "own", 0), physics := physics_of(survey))
    assert distance(truth["mesh_model"].values, values) < 0.08
    assert distance(physics.operator @ truth["model"].values.ravel(), matrix @ values) < 0.05
    np.save("true.npy", values[1:])
    with pytest.raises(InputError, match=r"true\.npy: it holds 259 values, but the mesh has 260 cells"):
        study.check_files("true_model", {"model": "own"})


def padded(sensitivity):
    """The grid's cells, and around them cells that grow outward and have this sensitivity in every row."""
    pads = np.cumsum(1.6 ** np.arange(1, 11))
    x, z = np.r_[0.5 - pads, np.arange(12) + 0.5, 11.5 + pads], np.r_[np.arange(16) + 0.5, 15.5 + pads]
    centres = np.stack(np.meshgrid(x, z, indexing="ij"), axis=-1).reshape(-1, 2)
    is_core = ((centres > 0) & (centres < SHAPE)).all(axis=1)
    matrix = np.full((400, len(centres)), sensitivity)
    matrix[:, is_core] = path_lengths().toarray()
    write_problem(sparse.csr_array(matrix))
    pd.DataFrame(centres, columns=["x", "z"]).to_csv("cells.csv", index=False)
    return is_core


def test_padding_that_no_datum_senses_does_not_coarsen_the_grid():
    is_core = padded(0.0)
    survey, physics_of = stages(study := study_of(MESH))
    physics = physics_of(survey)
    assert study.grid["shape"] == [12, 1, 16] and abs(physics.operator.matrix - path_lengths()).max() < 1e-6
    assert np.array_equal(
        true_mesh_dataset(drawn_model(study.config, "own", 0), physics)["mesh_mask"], is_core
    )


def test_a_grid_that_merges_the_sensed_cells_is_warned_of_and_a_box_may_leave_the_padding_out():
    np.save("true.npy", padded(1e-4) * np.random.default_rng(0).standard_normal(32 * 26))
    coarse = study_of(MESH, {"kind": "file", "path": "true.npy"}, grid={"shape": [40, 20]})
    coarse.check_files("true_model", {"model": "own"})
    assert "a much coarser problem" in coarse.notices[-2] and "true model only to" in coarse.notices[-1]
    core = study_of(MESH, grid={"box": [[0, 12], [0, 16]]})
    assert core.grid["shape"] == [12, 1, 16]
    np.testing.assert_allclose(matrix_of(core).sum(axis=1), path_lengths().sum(axis=1) + 640e-4, 1e-5)


def test_eastings_and_northings_make_a_map():
    pd.DataFrame(scattered()[0], columns=["easting", "northing"]).to_csv("cells.csv", index=False)
    assert study_of(MESH).grid["shape"][2] == 1
