"""Rays for figures, traced down the gradient of the times. The inversion needs none."""

import numpy as np
from scipy.ndimage import distance_transform_edt

from tomoreg.physics.bent.arrivals import FirstArrivals, Shot

_LONGEST = 4  # times the straight distance


def _trace(arrivals: FirstArrivals, slowness: np.ndarray, shot: Shot, rows: np.ndarray) -> list[np.ndarray]:
    lattice, front = arrivals.lattice, arrivals.front(slowness, shot)
    unknown = ~front.is_known.reshape(lattice.shape)
    nearest = distance_transform_edt(unknown, return_distances=False, return_indices=True)
    tau = front.tau.reshape(lattice.shape)[tuple(nearest)]
    fields = np.zeros((tau.size, 4))
    fields[:, 3] = tau.ravel()
    for axis in lattice.axes:
        fields[:, axis] = np.gradient(tau, lattice.steps[axis], axis=axis).ravel()

    step, at = np.mean(lattice.steps[lattice.axes]) / 2, arrivals.ends[rows]
    last_node = (np.array(lattice.shape) - 1) * lattice.steps
    trail, counts = [at], np.ones(len(rows), int)
    for _ in range(int(_LONGEST * np.linalg.norm(at - shot.position, axis=1).max() / step)):
        distance = np.linalg.norm(at - shot.position, axis=1, keepdims=True)
        if not (going := distance > 2 * step).any():
            break
        nodes, weights = lattice.corners(at)
        local = np.einsum("pc,pcf->pf", weights, fields[nodes])
        slope = local[:, 3:] * (at - shot.position) + distance**2 * local[:, :3]  # distance · ∇(distance · τ)
        at = np.clip(at - going * step * slope / np.linalg.norm(slope, axis=1, keepdims=True), 0, last_node)
        trail.append(at)
        counts += going[:, 0]
    rays = [np.vstack([ray[:n], shot.position]) for ray, n in zip(np.stack(trail, 1), counts, strict=True)]
    return [lattice.points(ray if arrivals.is_reversed else ray[::-1]) for ray in rays]


def ray_paths(arrivals: FirstArrivals, slowness: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    """For each row, (n, 3) points in the grid's coordinates, from its source to its receiver."""
    found: dict[int, np.ndarray] = {}
    for shot in arrivals.shots:
        if len(chosen := np.intersect1d(shot.rows, rows)):
            found.update(zip(chosen.tolist(), _trace(arrivals, slowness, shot, chosen), strict=True))
    return [found[row] for row in rows]
