"""The uniform discrete curvelet transform of the `curvelets` package, made safe on any grid.

That transform wraps around at the edges, and is wrong without warning on sizes that its decimation
does not divide. So the model is the corner of a larger grid of a size that fits.
"""

from typing import Any

import numpy as np
from curvelets.numpy import UDCT

LEVELS = 3
_MARGIN = 1 / 8  # of an axis, at least, between its two ends


class Curvelet:
    def __init__(self, shape: tuple[int, ...], levels: int | None = None) -> None:
        levels = min(levels or LEVELS, max(1, max(shape).bit_length() - 3))
        multiple = max(4, 2**levels)
        # Axes of one voxel are dropped, but the transform needs two.
        axes = sorted(np.argsort(shape, kind="stable")[-max(2, sum(n > 1 for n in shape)) :])
        self._shape = shape
        self._corner = tuple(slice(shape[axis]) for axis in axes)
        self._padded = tuple(multiple * int(np.ceil(shape[axis] * (1 + _MARGIN) / multiple)) for axis in axes)
        self._transform = UDCT(shape=self._padded, num_scales=levels + 1, window_threshold=1e-8)

        probe = np.random.default_rng(0).standard_normal(shape)
        by_scale = self._transform.forward(np.zeros(self._padded))
        sizes = [sum(wedge.size for direction in scale for wedge in direction) for scale in by_scale]
        self.scales = np.repeat(np.arange(levels, -1, -1, dtype=np.uint8), sizes)
        if np.linalg.norm(self.synthesize(self.analyse(probe)) - probe) > 1e-5 * np.linalg.norm(probe):
            raise RuntimeError(f"the curvelet transform is not a tight frame on {self._padded}")

    def analyse(self, model: np.ndarray) -> np.ndarray:
        padded: np.ndarray = np.zeros(self._padded, model.dtype)
        padded[self._corner] = model.reshape(padded[self._corner].shape)
        coefficients = self._transform.vect(self._transform.forward(padded))
        return np.stack([coefficients.real, coefficients.imag], dtype=model.dtype, casting="same_kind")

    def synthesize(self, coefficients: np.ndarray) -> np.ndarray:
        padded: Any = self._transform.backward(self._transform.struct(coefficients[0] + 1j * coefficients[1]))
        return padded[self._corner].astype(coefficients.dtype).reshape(self._shape)
