"""Small problems that several test files share."""

from functools import cache
from types import SimpleNamespace

import numpy as np

from tomoreg.forward.grid import Grid
from tomoreg.forward.kernel import kernel
from tomoreg.forward.spectrum import symmetric_spectrum
from tomoreg.forward.survey import random_pairs, symmetric_survey
from tomoreg.forward.symmetric.operator import SymmetricOperator
from tomoreg.forward.symmetric.tiles import build_tiles
from tomoreg.methods.registry import method_names

# The others learn their priors and the noise, and aim at no misfit. Their own tests are in tests/methods.
WITH_A_PARAMETER = [name for name in method_names() if name not in ("matern", "layers")]


def distance(a, b):
    a, b = np.ravel(a).astype(float), np.ravel(b).astype(float)
    return np.linalg.norm(a - b) / np.linalg.norm(b)


def assert_adjoint(forward, adjoint, x, tolerance=1e-5):
    image = forward(x)
    y = np.random.default_rng(1).standard_normal(image.shape).astype(image.dtype)
    left, right = np.vdot(image.astype(float), y), np.vdot(x.astype(float), adjoint(y))
    assert abs(left - right) <= tolerance * np.linalg.norm(image) + 1e-30


def explicit_row(grid, source, receiver, wavelength):
    """The midpoint rule on 4³ points a voxel, written plainly."""
    fine = Grid(tuple(4 * n for n in grid.shape), grid.box)
    points = np.stack(np.meshgrid(*fine.coords.values(), indexing="ij"), axis=-1)
    values = kernel(points, source, receiver, wavelength) * np.prod(fine.spacing)
    return values.reshape([k for n in grid.shape for k in (n, 4)]).sum(axis=(1, 3, 5)).ravel()


@cache
def small_symmetric(n=16, pairs=4):
    grid, survey = Grid((n, n, n)), symmetric_survey(random_pairs(pairs, 3), [0.5, 0.2, 0.08])
    operator = SymmetricOperator(build_tiles(grid, survey[::48]))
    operator.spectrum = symmetric_spectrum(operator.tiles)
    return SimpleNamespace(grid=grid, survey=survey, operator=operator)


@cache
def dense_problem(shape=(6, 5, 4), rows=70):
    """A blocky model under a random matrix whose singular values span a factor of 30."""
    rng = np.random.default_rng(5)
    matrix = rng.standard_normal((rows, int(np.prod(shape)))) * np.geomspace(1, 1 / 30, rows)[:, None]
    truth = 0.1 * rng.standard_normal(shape)
    truth[1:4, :3, 1:] += 1
    noise = rng.standard_normal(rows)
    noise *= 0.1 * np.linalg.norm(matrix @ truth.ravel()) / np.linalg.norm(noise)
    known = {"shape": shape, "noise_norm": np.linalg.norm(noise)}
    return SimpleNamespace(A=matrix, d=matrix @ truth.ravel() + noise, truth=truth, known=known, **known)


def as_matrix(function, shape):
    return np.stack([function(unit.reshape(shape)).ravel() for unit in np.eye(int(np.prod(shape)))], axis=1)
