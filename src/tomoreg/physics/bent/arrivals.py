"""First-arrival times between sensors anywhere, and their sensitivities, one shot to a thread."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tomoreg.native.threads import parallel_map
from tomoreg.physics.bent.lattice import Lattice
from tomoreg.physics.bent.marching import CLOSED, KNOWN, OPEN, PARENTS, SEED, march, sweep_back

_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)  # along the straight path from a source to a seed
_MOST_KEPT_NODES = 2_000_000  # of all shots' marches together, at about 65 bytes each


@dataclass(frozen=True, eq=False)
class Shot:
    """A source and its rows. The march starts from seeds, whose τ is a weighted mean of cells' slownesses."""

    position: np.ndarray
    rows: np.ndarray
    seeds: np.ndarray
    seed_cells: np.ndarray
    seed_weights: np.ndarray


@dataclass(frozen=True)
class Front:
    """The result of one march: τ at each node, and what `sweep_back` needs for the derivatives."""

    tau: np.ndarray
    is_known: np.ndarray
    order: np.ndarray
    parents: np.ndarray
    weights: np.ndarray


class FirstArrivals:
    """Sensors are (n, 3) in the grid's coordinates. A slowness is an array on the grid; its air is not read.

    Times are reciprocal, so the waves start from whichever end has fewer distinct positions.
    """

    def __init__(self, lattice: Lattice, source: np.ndarray, receiver: np.ndarray) -> None:
        self.lattice = lattice
        self.is_reversed = len(np.unique(receiver, axis=0)) < len(np.unique(source, axis=0))
        starts, self.ends = map(
            lattice.positions, (receiver, source) if self.is_reversed else (source, receiver)
        )
        lattice.open_around(np.concatenate([starts, self.ends]))
        self._state = np.where(lattice.is_open, OPEN, CLOSED).astype(np.uint8).ravel()
        self._corners, weights = lattice.corners(self.ends)
        # A corner without weight may be closed, and no march would reach it.
        heaviest = np.take_along_axis(self._corners, weights.argmax(axis=1)[:, None], axis=1)
        self._corners, self._weights = np.where(weights > 0, self._corners, heaviest), np.maximum(weights, 0)
        self._distance = np.linalg.norm(self.ends - starts, axis=1)
        positions, shot_of = np.unique(starts, axis=0, return_inverse=True)
        self.shots = [self._shot(at, np.flatnonzero(shot_of == n)) for n, at in enumerate(positions)]
        self._latest: tuple[np.ndarray, dict[Shot, Front]] = np.empty(0), {}  # a slowness, and its marches

    def _shot(self, position: np.ndarray, rows: np.ndarray) -> Shot:
        seeds = self.lattice.nodes_near(position)
        paths = self.lattice.node_positions(seeds) - position
        nodes, weights = self.lattice.corners(position + _GAUSS_POINTS[:, None] * paths[:, None])
        cells = self.lattice.cell_of[nodes].reshape(len(seeds), -1)
        return Shot(position, rows, seeds, cells, weights.reshape(cells.shape) / len(_GAUSS_POINTS))

    def front(self, slowness: np.ndarray, shot: Shot, record: bool = False) -> Front:
        """March until the shot's receivers are reached, and with `record` keep the derivatives."""
        lattice, state = self.lattice, self._state.copy()
        state[shot.seeds] = SEED
        tau, wanted = np.zeros(len(state)), np.zeros(len(state), np.uint8)
        tau[shot.seeds] = (slowness.ravel()[shot.seed_cells] * shot.seed_weights).sum(axis=1)
        wanted[self._corners[shot.rows]] = wanted[shot.seeds] = 1
        parents = np.zeros((len(state) * record, PARENTS), np.int32)
        weights = np.zeros((len(state) * record, PARENTS + 1), np.float32)
        geometry = (tuple(part.tolist()) for part in (lattice.strides, lattice.steps, shot.position))
        order = march(slowness.ravel()[lattice.cell_of], state, *geometry, tau, wanted, parents, weights)
        return Front(tau, state == KNOWN, order, parents, weights)

    def _read(self, front: Front, rows: np.ndarray) -> np.ndarray:
        return self._distance[rows] * (front.tau[self._corners[rows]] * self._weights[rows]).sum(axis=1)

    def times(self, slowness: np.ndarray) -> np.ndarray:
        """The times of all rows. A small survey's marches are kept for the same model's sensitivities."""
        times, fronts = np.empty(len(self.ends)), {}
        keeps = len(self._state) * len(self.shots) <= _MOST_KEPT_NODES

        def solve(shot: Shot) -> None:
            times[shot.rows] = self._read(front := self.front(slowness, shot, record=keeps), shot.rows)
            if keeps:
                fronts[shot] = front

        parallel_map(solve, self.shots)
        self._latest = slowness.copy(), fronts
        return times

    def sensitivities(
        self, slowness: np.ndarray, rows: np.ndarray, negligible: float = 0.0
    ) -> sparse.csr_array:
        """∂t/∂(log s) of some rows: the time that each spends in each cell.

        A new march is forgotten once its rows are read, so memory grows with the rays and not the shots.
        """
        cells, (latest, fronts) = self.lattice.grid.size, self._latest
        kept = fronts if np.array_equal(latest, slowness) else {}

        def solve(shot: Shot) -> tuple[np.ndarray, sparse.csr_array]:
            places = np.flatnonzero(np.isin(rows, shot.rows))
            chosen = rows[places]
            if not len(chosen):
                return places, sparse.csr_array((0, cells), dtype=np.float32)
            front = kept.get(shot) or self.front(slowness, shot, record=True)
            tape = front.order, front.parents, front.weights, self.lattice.cell_of, cells
            seeds = shot.seeds, shot.seed_cells, shot.seed_weights * slowness.ravel()[shot.seed_cells]
            starts, columns, values = sweep_back(
                *tape, self._corners[chosen], self._weights[chosen], *seeds, float(negligible)
            )
            values *= np.repeat(self._distance[chosen].astype(np.float32), np.diff(starts))
            return places, sparse.csr_array((values, columns, starts.astype(np.int32)), (len(chosen), cells))

        places, blocks = zip(*parallel_map(solve, self.shots), strict=True)
        by_shot = sparse.vstack(blocks, format="csr")
        del blocks
        return by_shot[np.argsort(np.concatenate(places))]
