"""The integral of a kernel over each voxel, by the midpoint rule: the tuned form of `kernel.py`."""

import math

import numpy as np

from tomoreg.forward.grid import Grid
from tomoreg.native.jit import jit

SAMPLES = 4  # along each edge of a voxel
DROP_BELOW = 1e-5  # of a row's largest entry
LARGEST_U = 4.7  # beyond it |exp(−u²) H₅(u)| is below 5e-7 of its peak

f32 = np.float32


def sample_offsets(grid: Grid) -> np.ndarray:
    """The quadrature nodes of a voxel, from its centre.

    A grid that is one voxel thick stands for a 2D model. That voxel spans the whole kernel, so it
    is sampled as finely as the other axes.
    """
    finest = min((h for h, n in zip(grid.spacing, grid.shape, strict=True) if n > 1), default=math.inf)
    nodes = []
    for h, n in zip(grid.spacing, grid.shape, strict=True):
        count = SAMPLES * (max(1, round(h / finest)) if n == 1 else 1)
        nodes.append(h * ((np.arange(count) + 0.5) / count - 0.5))
    return np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1).reshape(-1, 3)


@jit
def _gaussian(u2: np.float32) -> np.float32:
    """exp(−u²) as the 16th power of a Taylor series, which vectorizes where libm's exp does not."""
    x = u2 * f32(-1 / 16)
    y = f32(1 / 720) + x * (f32(1 / 5040) + x * f32(1 / 40320))
    y = f32(1) + x * (
        f32(1) + x * (f32(1 / 2) + x * (f32(1 / 6) + x * (f32(1 / 24) + x * (f32(1 / 120) + x * y))))
    )
    y *= y
    y *= y
    y *= y
    return y * y


@jit
def _voxel_sum(along: float, p: float, q: float, nodes: np.ndarray, wavenumber: np.float32) -> np.float32:
    """Σ exp(−u²) H₅(u) / (d_s d_r) over a voxel's nodes, for a ray from the origin to (1, 0, 0)."""
    past_source, before_receiver, p32, q32 = f32(along), f32(1 - along), f32(p), f32(q)
    total = f32(0)
    for i in range(nodes.shape[1]):
        a, b = past_source + nodes[0, i], before_receiver - nodes[0, i]
        y, z = p32 + nodes[1, i], q32 + nodes[2, i]
        off_ray = y * y + z * z
        to_source, to_receiver = np.sqrt(a * a + off_ray), np.sqrt(b * b + off_ray)
        product = to_source * to_receiver
        # d_s + d_r − 1 without the cancellation that float32 would suffer on a long ray.
        near, far = to_source + abs(a), to_receiver + abs(b)
        inverse = f32(1) / (near * far * product)
        beyond = f32(-2) * min(a, b, f32(0))
        u = wavenumber * (off_ray * (near + far) * product * inverse + beyond)
        u2 = u * u
        value = _gaussian(u2) * u * (f32(120) + u2 * (f32(32) * u2 - f32(160))) * near * far * inverse
        value = value if u < f32(LARGEST_U) else f32(0)
        total += f32(120) * wavenumber if product < f32(1e-9) else value
    return total


@jit
def _integrate(
    shape: np.ndarray, first: np.ndarray, steps: np.ndarray, nodes: np.ndarray, wavenumber: float
) -> tuple[np.ndarray, np.ndarray]:
    """The flat indices and node sums of the voxels that matter. Positions are in the ray's frame."""
    voxels = np.empty(shape[0] * shape[1] * shape[2], np.int32)
    sums = np.empty(voxels.size, np.float32)
    count, largest = 0, 0.0
    for i in range(shape[0]):
        for j in range(shape[1]):
            k = 0
            while k < shape[2]:
                a = first[0] + i * steps[0, 0] + j * steps[1, 0] + k * steps[2, 0]
                p = first[1] + i * steps[0, 1] + j * steps[1, 1] + k * steps[2, 1]
                q = first[2] + i * steps[0, 2] + j * steps[1, 2] + k * steps[2, 2]
                to_source = math.sqrt(a * a + p * p + q * q) + 1e-100
                to_receiver = math.sqrt((a - 1) ** 2 + p * p + q * q) + 1e-100
                # The detour is convex, so its tangent plane bounds it over this voxel and those below.
                d_along, d_across = a / to_source + (a - 1) / to_receiver, 1 / to_source + 1 / to_receiver
                margin = to_source + to_receiver - 1 - LARGEST_U / wavenumber
                slope = 0.0
                for axis in range(3):
                    slope = d_along * steps[axis, 0] + d_across * (p * steps[axis, 1] + q * steps[axis, 2])
                    margin -= abs(slope) / 2
                if margin > 0:
                    k += 1 + int(min(shape[2], margin / -slope)) if slope < 0 else shape[2]
                    continue
                voxels[count] = (i * shape[1] + j) * shape[2] + k
                sums[count] = _voxel_sum(a, p, q, nodes, f32(wavenumber))
                largest = max(largest, abs(sums[count]))
                count += 1
                k += 1
    kept = 0
    for entry in range(count):
        if abs(sums[entry]) > DROP_BELOW * largest:
            voxels[kept], sums[kept] = voxels[entry], sums[entry]
            kept += 1
    return voxels[:kept].copy(), sums[:kept].copy()


class RowIntegrator:
    """Computes rows of A on one grid."""

    def __init__(self, grid: Grid) -> None:
        self._shape = np.array(grid.shape)
        self._step = np.diag(grid.step)
        self._first = np.array([grid.centres(axis)[0] for axis in range(3)])
        self._offsets = sample_offsets(grid)
        self._node_volume = math.prod(grid.spacing) / len(self._offsets)

    def __call__(
        self, source: np.ndarray, receiver: np.ndarray, wavelength: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The ascending flat voxel indices of one row, and its float32 values."""
        ray = receiver - source
        length = float(np.linalg.norm(ray))
        frame = np.linalg.svd(ray[None, :])[2]
        frame[0] = ray / length
        frame /= length
        nodes = np.ascontiguousarray(frame @ self._offsets.T, dtype=np.float32)
        wavenumber = math.pi * length / wavelength
        voxels, sums = _integrate(
            self._shape, frame @ (self._first - source), self._step @ frame.T, nodes, wavenumber
        )
        sums *= self._node_volume / (24 * wavelength * length**2)
        return voxels, sums
