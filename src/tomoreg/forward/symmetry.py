"""The 48 symmetries of the cube, and their irreducible representations.

Element 8 p + n is the p-th permutation of the axes after the n-th change of signs, so the signs
are a subgroup in which multiplying is the exclusive or of the indices.
"""

import itertools

import numpy as np

ORDER = 48

_PERMUTATIONS = np.array([np.eye(3, dtype=int)[list(axes)] for axes in itertools.permutations(range(3))])
_SIGNS = np.array([np.diag(signs) for signs in itertools.product((1, -1), repeat=3)])
MATRICES = (_PERMUTATIONS[:, None] @ _SIGNS[None, :]).reshape(ORDER, 3, 3)

# PRODUCT[g, h] is the index of g·h.
_products = MATRICES[:, None] @ MATRICES[None, :]
PRODUCT = (_products[:, :, None] == MATRICES).all(axis=(-1, -2)).argmax(axis=-1)


def representations() -> list[np.ndarray]:
    """The ten real orthogonal irreducible representations, each of shape (48, d, d)."""
    unsigned = np.abs(MATRICES).astype(float)
    parity = np.linalg.det(unsigned)[:, None, None]
    handedness = np.linalg.det(MATRICES)[:, None, None]
    plane = np.array([[1, -1, 0], [1, 1, -2]]) / np.sqrt([[2], [6]])  # normal to (1, 1, 1)
    even = [np.ones((ORDER, 1, 1)), parity, plane @ unsigned @ plane.T, 1.0 * MATRICES, parity * MATRICES]
    return even + [handedness * matrices for matrices in even]


def orbit_representatives(n: int) -> np.ndarray:
    """One voxel of each orbit of an even n³ grid, in half-voxels from the centre: 0 < x ≤ y ≤ z."""
    return np.array(list(itertools.combinations_with_replacement(range(1, n, 2), 3)))


def orbit_voxels(n: int, representatives: np.ndarray) -> np.ndarray:
    """[o, g] is the flat index of voxel g·o."""
    indices = (np.einsum("gij,oj->ogi", MATRICES, representatives) + n - 1) // 2
    return indices @ np.array([n * n, n, 1])
