"""Factored fast marching (Treister and Haber 2016), and the derivatives of its times.

The unknown is τ = T / distance, the mean slowness from the source, which is smooth where T is not.
Each node solves Σ (∂T/∂xᵢ)² = s² with upwind differences of second order. So it depends on at most
two earlier nodes an axis, and one sweep back through the marching order gives a time's derivatives.

Arrays are flat over a lattice (x, y, z) whose outermost nodes are CLOSED. In 2D one stride is 0.
Helpers are closures, which numba inlines without counting references to arrays.
"""

import math

import numpy as np

from tomoreg.native.jit import jit

OPEN, CLOSED, SEED, KNOWN = 0, 1, 2, 3
PARENTS = 6
_NEVER = 1e150  # a time whose square is still finite
_FAINT = 2e-3  # of `negligible`: a node with less of a ray passes nothing on
_HALF = 0.5001  # so that rounding does not decide for a source midway between two nodes


@jit
def _solve_node(slowness: float, x: tuple, y: tuple, z: tuple) -> tuple[float, float, float, float, float]:
    """τ with Σ max(aτ − b, floor · s)² = s², each axis being (a, b, floor, …), and a = 0 if it has no parent.

    Also ∂τ/∂s and ∂τ/∂b of each axis. Axes are dropped, latest first, until all that remain are upwind.
    """
    ax, ay, az = x[0], y[0], z[0]
    # An axis is upwind where τ exceeds this.
    from_x = (x[1] + x[2] * slowness) / ax if ax > 0 else -1.0
    from_y = (y[1] + y[2] * slowness) / ay if ay > 0 else -1.0
    from_z = (z[1] + z[2] * slowness) / az if az > 0 else -1.0
    while ax > 0 or ay > 0 or az > 0:
        bx, by, bz = x[1] * (ax > 0), y[1] * (ay > 0), z[1] * (az > 0)
        share = 1 - x[2] ** 2 * (ax <= 0) - y[2] ** 2 * (ay <= 0) - z[2] ** 2 * (az <= 0)
        square = ax * ax + ay * ay + az * az
        cross = (ax * by - ay * bx) ** 2 + (ax * bz - az * bx) ** 2 + (ay * bz - az * by) ** 2
        discriminant = square * share * slowness * slowness - cross
        if discriminant > 0:
            root = math.sqrt(discriminant)
            tau = (ax * bx + ay * by + az * bz + root) / square
            if tau >= max(from_x, from_y, from_z):
                over = 1 / root
                return (
                    tau,
                    share * slowness * over,
                    (ax * tau - bx) * over,
                    (ay * tau - by) * over,
                    (az * tau - bz) * over,
                )
        if ax > 0 and (ay <= 0 or from_x >= from_y) and (az <= 0 or from_x >= from_z):
            ax, from_x = 0.0, -1.0
        elif ay > 0 and (az <= 0 or from_y >= from_z):
            ay, from_y = 0.0, -1.0
        else:
            az, from_z = 0.0, -1.0
    return _NEVER, 0.0, 0.0, 0.0, 0.0


@jit
def march(
    slowness: np.ndarray,
    state: np.ndarray,
    strides: tuple[int, int, int],
    steps: tuple[float, float, float],
    source: tuple[float, float, float],
    tau: np.ndarray,
    wanted: np.ndarray,
    parents: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """Fill `tau` from the SEED nodes until all `wanted` nodes are KNOWN, and return the nodes in order.

    `source` is measured from node 0. Unless they are empty, a node's `weights` become the derivatives
    of its τ by that of each of its `parents` and, last, by the log of its own slowness.
    """
    size, missing = len(slowness), np.count_nonzero(wanted)
    time = np.full(size, _NEVER)
    order = np.empty(size, np.int32)
    heap, keys, place = np.empty(size, np.int32), np.full(size + 1, _NEVER), np.full(size, -1, np.int32)

    def offsets(node: int) -> tuple[float, float, float]:
        i, rest = divmod(np.uint32(node), np.uint32(strides[0]))
        j, k = divmod(rest, np.uint32(strides[1])) if strides[1] else (np.uint32(0), rest)
        return i * steps[0] - source[0], j * steps[1] - source[1], k * steps[2] - source[2]

    def rise(node: int, at: int) -> None:
        while at > 0 and keys[(at - 1) >> 1] > time[node]:
            above = (at - 1) >> 1
            heap[at], keys[at], place[heap[above]] = heap[above], keys[above], at
            at = above
        heap[at], keys[at], place[node] = node, time[node], at

    def remove_first(last: int) -> None:
        """The hole sinks to a leaf without a branch to mispredict, and the last entry rises from there."""
        moved, at = heap[last], 0
        keys[last] = _NEVER
        while 2 * at + 1 < last:
            child = 2 * at + 1 + (keys[2 * at + 2] < keys[2 * at + 1])
            heap[at], keys[at], place[heap[child]] = heap[child], keys[child], at
            at = child
        if last:
            rise(moved, at)

    def upwind(node: int, stride: int, step: float, offset: float, distance: float) -> tuple:
        """(a, b, floor, parent, ∂b/∂its τ, second parent, ∂b/∂its τ), such that |∂T/∂x| = aτ − b."""
        # In the row nearest the source no neighbour is earlier, yet T has the slope of a straight ray.
        floor = abs(offset) / distance if abs(offset) <= _HALF * step else 0.0
        before = time[node - stride] if state[node - stride] == KNOWN else _NEVER
        after = time[node + stride] if state[node + stride] == KNOWN else _NEVER
        if min(before, after) == _NEVER:
            return 0.0, 0.0, floor, node, 0.0, node, 0.0
        side = 1 if before <= after else -1
        near, far, cells_away = node - side * stride, node - 2 * side * stride, distance / step
        slope = side * offset / distance
        if state[far] == CLOSED or abs(offset - side * step) <= _HALF * step:
            return slope + cells_away, cells_away * tau[near], floor, near, cells_away, node, 0.0
        if state[far] == KNOWN and time[far] <= time[near]:
            known = cells_away * (2 * tau[near] - 0.5 * tau[far])
            return slope + 1.5 * cells_away, known, floor, near, 2 * cells_away, far, -0.5 * cells_away
        # A later far node counts as tied with the near one. Falling back to first order would make times
        # jump, and would put a head wave's interface on a node instead of between two.
        across = distance**2 - offset**2
        ratio = math.sqrt((across + (offset - side * step) ** 2) / (across + (offset - 2 * side * step) ** 2))
        weight = cells_away * (2 - 0.5 * ratio)
        return slope + 1.5 * cells_away, weight * tau[near], floor, near, weight, node, 0.0

    def improves(node: int, dx: float, dy: float, dz: float) -> bool:
        distance = math.sqrt(dx * dx + dy * dy + dz * dz)
        x = upwind(node, strides[0], steps[0], dx, distance)
        y = upwind(node, strides[1], steps[1], dy, distance)
        z = upwind(node, strides[2], steps[2], dz, distance)
        found, by_slowness, by_x, by_y, by_z = _solve_node(slowness[node], x, y, z)
        if found == _NEVER or found * distance >= time[node]:
            return False
        tau[node], time[node] = found, found * distance
        if len(weights):
            for slot, axis, by_axis in ((0, x, by_x), (2, z, by_z), (4, y, by_y)):
                parents[node, slot], weights[node, slot] = axis[3], by_axis * axis[4]
                parents[node, slot + 1], weights[node, slot + 1] = axis[5], by_axis * axis[6]
            weights[node, PARENTS] = by_slowness * slowness[node]
        return True

    waiting = count = 0
    for seed in np.flatnonzero(state == SEED):
        node = int(seed)
        dx, dy, dz = offsets(node)
        time[node] = tau[node] * math.sqrt(dx * dx + dy * dy + dz * dz)
        rise(node, waiting)
        waiting += 1
    while waiting and missing:
        node = heap[0]
        waiting -= 1
        remove_first(waiting)
        state[node], order[count] = KNOWN, node
        count, missing = count + 1, missing - wanted[node]
        dx, dy, dz = offsets(node)
        for direction in range(6):
            axis, side = direction >> 1, 2 * (direction & 1) - 1
            other, move = node + side * strides[axis], side * steps[axis]
            if state[other] != OPEN:
                continue
            if improves(other, dx + move * (axis == 0), dy + move * (axis == 1), dz + move * (axis == 2)):
                is_new = place[other] < 0
                rise(other, waiting if is_new else place[other])
                waiting += is_new
    return order[:count]


@jit
def sweep_back(
    order: np.ndarray,
    parents: np.ndarray,
    weights: np.ndarray,
    cell_of: np.ndarray,
    cell_count: int,
    corners: np.ndarray,
    corner_weights: np.ndarray,
    seeds: np.ndarray,
    seed_cells: np.ndarray,
    seed_weights: np.ndarray,
    negligible: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A CSR row a receiver: the derivative of Σ corner_weights · τ[corners] by each cell's log slowness.

    The `seeds`' weights have to be 0; their own derivatives are `seed_weights`, in `seed_cells`. Entries
    under `negligible` times a row's largest are left out, and the rest are scaled to keep the row's sum.
    """
    rank = np.zeros(len(cell_of), np.uint32)
    rank[order] = np.arange(len(order))
    earlier = np.empty((len(order), PARENTS), np.uint32)
    for at, node in enumerate(order):
        for slot in range(PARENTS):
            earlier[at, slot] = rank[parents[node, slot]]
    ranked_weights, ranked_cells = weights[order], cell_of[order]
    slots = PARENTS if ranked_weights[:, 4].any() else 4

    adjoint, row = np.zeros(len(order)), np.zeros(cell_count)
    starts = np.zeros(len(corners) + 1, np.int64)
    columns, values = np.empty(4 * cell_count, np.int32), np.empty(4 * cell_count, np.float32)
    for receiver in range(len(corners)):
        latest = 0
        for corner, weight in zip(corners[receiver], corner_weights[receiver]):  # noqa: B905
            adjoint[rank[corner]] += weight
            latest = max(latest, np.int64(rank[corner]))  # type: ignore[assignment]
        for at in range(latest, -1, -1):
            share = adjoint[at]
            if abs(share) > _FAINT * negligible:
                row[ranked_cells[at]] += share * ranked_weights[at, PARENTS]
                for slot in range(slots):
                    adjoint[earlier[at, slot]] += share * ranked_weights[at, slot]
        for seed in range(len(seeds)):
            for cell, weight in zip(seed_cells[seed], seed_weights[seed]):  # noqa: B905
                row[cell] += adjoint[rank[seeds[seed]]] * weight
        adjoint[: latest + 1] = 0

        end = starts[receiver]
        if end + cell_count > len(values):
            columns, values = np.concatenate((columns, columns)), np.concatenate((values, values))
        least, whole = negligible * row.max(), row.sum()
        for cell in range(cell_count):
            if abs(row[cell]) > least:
                columns[end], values[end] = cell, row[cell]
                end += 1
        kept = values[starts[receiver] : end]
        kept *= whole / kept.astype(np.float64).sum()
        starts[receiver + 1], row[:] = end, 0
    return starts, columns[: starts[-1]].copy(), values[: starts[-1]].copy()
