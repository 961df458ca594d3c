"""Kinds of subsurface, each drawn anew from a seed. Lengths are in m, and velocities in m/s."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

PIXEL, LENGTH = 0.125, 94.0
Rng = np.random.Generator


class Ground(NamedTuple):
    velocity: np.ndarray  # (x, z)
    bedrock: np.ndarray | None = None  # its depth at each x


def wave(rng: Rng, x: np.ndarray, shortest: float = 35, longest: float = 110) -> np.ndarray:
    """A sum of three random sines, scaled so that its largest absolute value is 1."""
    total = sum(np.sin(2 * np.pi * (x / rng.uniform(shortest, longest) + rng.random())) for _ in range(3))
    return total / np.abs(total).max()


def _patches(rng: Rng, depth: np.ndarray, size: float, across: float = 5, down: float = 1.2) -> np.ndarray:
    """A smooth random factor on the velocity, whose logarithm has the standard deviation `size`."""
    field = gaussian_filter(rng.standard_normal(depth.shape), (across / PIXEL, down / PIXEL), mode="wrap")
    return np.exp(size * field / field.std())


def _on_rock(rng: Rng, depth: np.ndarray, bedrock: np.ndarray, patches: float = 0.02) -> Ground:
    cover = (rng.uniform(400, 900) + rng.uniform(0, 40) * depth) * _patches(rng, depth, patches, 3)
    rock = rng.uniform(2200, 3800) + rng.uniform(0, 20) * depth
    return Ground(np.where(depth < bedrock, cover, rock), bedrock[:, 0])


def rolling_bedrock(rng: Rng, x: np.ndarray, depth: np.ndarray) -> Ground:
    return _on_rock(rng, depth, rng.uniform(5, 9) * (1 + rng.uniform(0.25, 0.45) * wave(rng, x)))


def buried_channel(rng: Rng, x: np.ndarray, depth: np.ndarray) -> Ground:
    channel = np.exp(-(((x - rng.uniform(30, 64)) / rng.uniform(7, 13)) ** 2))
    return _on_rock(rng, depth, rng.uniform(3, 5) + rng.uniform(4, 7) * channel)


def faulted_layers(rng: Rng, x: np.ndarray, depth: np.ndarray) -> Ground:
    soil = rng.uniform(2, 3.5) * (1 + 0.2 * wave(rng, x))
    is_down = rng.choice([-1, 1]) * (x - rng.uniform(35, 59)) > 0
    bedrock = rng.uniform(7, 10) + rng.uniform(3, 5) * is_down
    layers = rng.uniform(350, 550), rng.uniform(1200, 1700), rng.uniform(3200, 4200)
    return Ground(np.choose((depth > soil) * 1 + (depth > bedrock), layers), bedrock[:, 0])


def smooth_weathering(rng: Rng, x: np.ndarray, depth: np.ndarray) -> Ground:
    top, fresh = rng.uniform(400, 700), rng.uniform(2500, 4000)
    scale = rng.uniform(12, 22) * (1 + 0.3 * wave(rng, x))
    return Ground((fresh - (fresh - top) * np.exp(-depth / scale)) * _patches(rng, depth, 0.03))


def fracture_zone(rng: Rng, x: np.ndarray, depth: np.ndarray) -> Ground:
    velocity, bedrock = _on_rock(rng, depth, rng.uniform(3, 6) * (1 + 0.15 * wave(rng, x)))
    aside = x - rng.uniform(35, 59) - rng.choice([-1, 1]) * depth / np.tan(np.radians(rng.uniform(45, 75)))
    is_broken = (np.abs(aside) < rng.uniform(3, 6)) & (depth >= bedrock[:, None])
    return Ground(np.where(is_broken, rng.uniform(0.45, 0.6) * velocity, velocity), bedrock)


def patchy_cover(rng: Rng, x: np.ndarray, depth: np.ndarray) -> Ground:
    return _on_rock(rng, depth, rng.uniform(6, 10) * (1 + 0.25 * wave(rng, x)), rng.uniform(0.12, 0.2))


KINDS: dict[str, Callable[[Rng, np.ndarray, np.ndarray], Ground]] = {
    kind.__name__.replace("_", " "): kind
    for kind in (
        rolling_bedrock,
        buried_channel,
        faulted_layers,
        smooth_weathering,
        fracture_zone,
        patchy_cover,
    )
}
