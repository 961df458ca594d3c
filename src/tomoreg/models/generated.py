"""The checkerboard and the generated salt dome, laid out on the grid as if it were [−1, 1]³."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

SALT_FRACTION = 0.10
LENS_FRACTION = 0.03
_PAPER_SIZE = 64


def checkerboard(shape: tuple[int, ...], block: int, offset: Sequence[int] = (0, 0, 0)) -> np.ndarray:
    """±1 on blocks of block³ voxels. A block of +1 starts at the voxel `offset`."""
    indices = np.indices(shape, sparse=True)
    x, y, z = ((index - shift % (2 * block)) // block for index, shift in zip(indices, offset, strict=True))
    return (1 - 2 * ((x + y + z) % 2)).astype(np.float32)


def smooth_background(
    shape: tuple[int, ...], seed: int, std: float = 0.1, sigma: float | tuple[float, ...] = 4.0
) -> np.ndarray:
    """Gaussian noise smoothed over `sigma` voxels, with mean 0 and standard deviation `std`."""
    field = gaussian_filter(np.random.default_rng([seed, 1]).standard_normal(shape), sigma, mode="reflect")
    return (std * (field - field.mean()) / (field.std() or 1)).astype(np.float32)


def _centres(shape: tuple[int, ...]) -> Sequence[np.ndarray]:
    return np.meshgrid(*[(2 * np.arange(n) + 1) / n - 1 for n in shape], indexing="ij")


def _undulation(rng: np.random.Generator, points: np.ndarray, wavenumber: float) -> np.ndarray:
    """A random field of unit variance. It is a sum of plane waves, so every grid samples the same one."""
    waves = 40
    field = np.zeros(points.shape[:-1])
    for vector, phase in zip(
        rng.normal(0, wavenumber, (waves, 3)), rng.uniform(0, 2 * np.pi, waves), strict=True
    ):
        field += np.cos(points @ vector + phase)
    return field * np.sqrt(2 / waves)


def salt_body(shape: tuple[int, ...], seed: int) -> np.ndarray:
    """A leaning stock that flares at its root, under a canopy that overhangs toward the paper's hole."""
    rng = np.random.default_rng([seed, 0])
    x, y, z = _centres(shape)
    root, neck = rng.uniform((-0.3, 0.05), (0.1, 0.45)), rng.uniform((-0.05, -0.2), (0.15, 0.0))
    top = rng.uniform(-0.32, -0.2)
    depth = np.clip((z - top) / (1 - top), 0, 1)
    axis = neck + depth[..., None] * (root - neck)
    off_axis = np.hypot(x - axis[..., 0], y - axis[..., 1]) / (0.24 + 0.26 * depth**3)
    stock = np.hypot(off_axis, np.minimum(z - top, 0) / 0.2)

    centre, radii = np.add(neck, (0.08, -0.15)), rng.uniform(0.9, 1.1, 3) * (0.52, 0.62, 0.22)
    east, north = (x - centre[0]) / radii[0], (y - centre[1]) / radii[1]
    canopy = np.sqrt(east**2 + north**2 + ((z - top - rng.uniform(-0.08, 0.08) * east) / radii[2]) ** 2)

    points = np.stack([x, y, z], axis=-1)
    roughness = 0.13 * _undulation(rng, points, 3.0) + 0.06 * _undulation(rng, points, 8.0)
    radius = np.minimum(stock, canopy) * np.exp(roughness)
    return radius <= np.quantile(radius, SALT_FRACTION)


def salt_background(
    shape: tuple[int, ...], seed: int, std: float = 0.1, smoothing: float = 4.0
) -> np.ndarray:
    """Smoothed over `smoothing` voxels of the paper's grid, and over the same distance on any other."""
    return smooth_background(shape, seed, std, tuple(smoothing * n / _PAPER_SIZE for n in shape))


def lens_body(shape: tuple[int, ...], seed: int) -> np.ndarray:
    """A rough lens in the shallow corner that the canopy leans away from."""
    rng, points = np.random.default_rng([seed, 3]), np.stack(_centres(shape), axis=-1)
    centre = rng.uniform((-0.55, 0.5, -0.7), (-0.4, 0.6, -0.6))
    radii = rng.uniform(0.9, 1.1, 3) * (0.48, 0.4, 0.3)
    radius = np.linalg.norm((points - centre) / radii, axis=-1) * np.exp(0.13 * _undulation(rng, points, 3.0))
    return radius <= np.quantile(radius, LENS_FRACTION)


def salt_model(shape: tuple[int, ...], settings: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """The volumes of a config's `salt_dome`. `body` marks the dome and the lens, if there is either."""
    seed, contrasts = settings["seed"], np.zeros(shape, np.float32)
    for body, contrast in ((lens_body, settings["second_contrast"]), (salt_body, settings["contrast"])):
        if contrast:
            contrasts[body(shape, seed)] = contrast
    background = salt_background(shape, seed, settings["background"], settings["smoothing"])
    marked = {"body": contrasts != 0} if contrasts.any() else {}
    return {"model": contrasts + background, **marked, "background": background}
