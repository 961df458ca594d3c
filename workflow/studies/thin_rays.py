"""Straight thin rays between two boreholes, from every source to every receiver."""

from itertools import product

import numpy as np
from scipy import sparse

WIDTH, DEPTH = 24.0, 32.0
SENSORS = 30  # in each borehole


def operator(shape: tuple[int, int]) -> sparse.csr_array:
    """The length of each ray in each cell. The rays are the same on any grid, as `refine` needs."""
    x_edges, z_edges = np.linspace(0, WIDTH, shape[0] + 1), np.linspace(0, DEPTH, shape[1] + 1)
    depths, rows = (np.arange(SENSORS) + 0.5) * DEPTH / SENSORS, []
    for source, receiver in product(depths, depths):
        slope = (receiver - source) / WIDTH
        crossed = z_edges[(z_edges > min(source, receiver)) & (z_edges < max(source, receiver))]
        x = np.union1d(x_edges, (crossed - source) / slope)
        middle = (x[1:] + x[:-1]) / 2
        lengths = np.diff(x) * np.hypot(1, slope)
        cells = np.histogram2d(middle, source + slope * middle, (x_edges, z_edges), weights=lengths)[0]
        rows.append(sparse.csr_array(cells.reshape(1, -1)))
    return sparse.vstack(rows, format="csr")
