"""The gradient and its adjoint, each in one pass. A volume is (x, y·z), so a short z axis costs nothing.

`weights` are those of x and y. `along_z` holds z's weight at each place in a plane, and 0 where z = 0.
"""

import numpy as np

from tomoreg.native.jit import jit


@jit
def _difference(weight: float, here: np.ndarray, before: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = weight * (here[i] - before[i])


@jit
def gradient(
    model: np.ndarray,
    weights: np.ndarray,
    along_z: np.ndarray,
    nz: int,
    field: np.ndarray,
    first: int,
    last: int,
) -> None:
    for x in range(first, last):
        plane = model[x]
        _difference(weights[0], plane, model[max(x - 1, 0)], field[0, x])
        _difference(weights[1], plane, plane, field[1, x, :nz])
        _difference(weights[1], plane[nz:], plane, field[1, x, nz:])
        field[2, x, 0] = 0
        here, weight, out = plane[1:], along_z[1:], field[2, x, 1:]
        for i in range(len(out)):
            out[i] = weight[i] * (here[i] - plane[i])


@jit
def _add(weight: float, part: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(part)):
        out[i] += weight * part[i]


@jit
def gradient_adjoint(
    field: np.ndarray,
    weights: np.ndarray,
    along_z: np.ndarray,
    nz: int,
    model: np.ndarray,
    first: int,
    last: int,
) -> None:
    for x in range(first, last):
        out, here = model[x], field[2, x]
        after, weight = here[1:], along_z[1:]
        for i in range(len(after)):
            out[i] = along_z[i] * here[i] - weight[i] * after[i]
        out[-1] = along_z[-1] * here[-1]
        _add(weights[1], field[1, x, nz:], out[nz:])
        _add(-weights[1], field[1, x, nz:], out)
        if x > 0:
            _add(weights[0], field[0, x], out)
        if x + 1 < len(model):
            _add(-weights[0], field[0, x + 1], out)
