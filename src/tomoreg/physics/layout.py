"""Which sensors stand on the ground surface and which lie in boreholes, judged from their positions.

Sources and receivers are (n, 3), with a row for each pick, and `down` is the sign of z downward.
"""

import numpy as np

from tomoreg.physics.ground import Ground, Outline

# A sensor that lies more steeply than STEEP below another is buried. On a line up a cliff the limit is SHEER.
STEEP, SHEER = np.tan(np.radians([60, 85]))
_LEAST_IN_A_HOLE = 3  # fewer, one above the other, are a geophone and its buried shot
_LEAST_SHOTS, _MOST_SHOTS = 3, 0.8  # so many, and this share, have to be buried or afloat to count as such
_SHOT_HOLE = 0.1  # the least depth of a buried shot, as a share of the sensors' spacing
_HIGH_IN_THE_AIR = 0.1  # of a path's length
_ALONG_A_PATH = np.linspace(0, 1, 9)[1:-1, None, None]
_SAMPLED_PATHS = 2000
_RIM = 0.3  # of the distance from the outline to the sensors' centre
_FAR = 3  # times the sensors' spacing: a gap in a line, or the offset of sensors that face one another


def distinct(*ends: np.ndarray) -> np.ndarray:
    """The sensors among these points, each once and in order. On many picks `np.unique` takes far longer."""
    points = np.vstack(ends)
    points = points[np.lexsort(points.T[::-1])]
    return points[np.append(True, (points[1:] != points[:-1]).any(axis=1))]


def _more_numerous(source: np.ndarray, receiver: np.ndarray) -> np.ndarray:
    return max(distinct(receiver), distinct(source), key=len)


def sensor_spacing(source: np.ndarray, receiver: np.ndarray) -> float:
    """The usual distance between neighbours, among the sources or the receivers, whichever are more."""
    sensors = _more_numerous(source, receiver)
    if len(sensors) == 1:
        return float(np.linalg.norm(source - receiver, axis=1).max())
    sample = sensors[:: 1 + len(sensors) // 200]
    return float(np.median([np.partition(np.linalg.norm(sensors - at, axis=1), 1)[1] for at in sample]))


def _tops(sensors: np.ndarray, down: int, steepest: float) -> np.ndarray:
    """For each sensor, the index of the top of its chain of sensors that lie steeply below one another."""
    top = np.arange(len(sensors))
    for index, sensor in enumerate(sensors):
        aside, higher = np.hypot(*(sensors - sensor)[:, :2].T), down * (sensor[2] - sensors[:, 2])
        if len(steep := np.flatnonzero(higher > steepest * aside)):
            top[index] = steep[np.hypot(aside[steep], higher[steep]).argmin()]
    while (top[top] != top).any():
        top = top[top]
    return top


def _sort_sensors(sensors: np.ndarray, down: int, steepest: float) -> tuple[np.ndarray, np.ndarray]:
    """Which of these distinct sensors stand on the surface, and which lie in boreholes, tops included."""
    top = _tops(sensors, down, steepest)
    in_hole = np.bincount(top)[top] >= _LEAST_IN_A_HOLE
    return (top == np.arange(len(sensors))) & ~in_hole, in_hole


def layout_of(source: np.ndarray, receiver: np.ndarray, down: int, steepest: float = STEEP) -> str:
    """One of "surface", "cross-hole" and "mixed"."""
    on_surface, in_hole = _sort_sensors(distinct(source, receiver), down, steepest)
    return "surface" if not in_hole.any() else "mixed" if on_surface.any() else "cross-hole"


def paths_along_holes(source: np.ndarray, receiver: np.ndarray, down: int) -> np.ndarray:
    """The rows that are shot and recorded within what looks like one borehole, below its top."""
    sensors, index = np.unique(np.vstack([source, receiver]), axis=0, return_inverse=True)
    top, (first, last) = _tops(sensors, down, STEEP), index.reshape(2, -1)
    within = (top[first] == top[last]) & (top[first] != first) & (top[last] != last)
    return np.flatnonzero(within & (min(len(np.unique(end[within])) for end in (first, last)) > 1))


def _is_profile(source: np.ndarray, receiver: np.ndarray) -> bool:
    """Whether a section's sensors follow one another along x, as on a slope, and seldom turn steeply back."""
    run, _, rise = np.diff(_more_numerous(source, receiver), axis=0).T
    steep = np.sign(rise) * (np.abs(rise) > STEEP * run)
    turns = np.count_nonzero(steep[1:] * steep[:-1] < 0)
    has_gap = np.hypot(run, rise).max(initial=0) > _FAR * sensor_spacing(source, receiver)
    return bool(not has_gap and (np.abs(rise) < SHEER * run).all() and turns <= len(run) // 10)


def runs_up_a_cliff(source: np.ndarray, receiver: np.ndarray, down: int) -> bool:
    return _is_profile(source, receiver) and len(paths_along_holes(source, receiver, down)) > 0


def ground_through(sensors: np.ndarray, down: int, steepest: float = STEEP) -> Ground | None:
    """The surface through the surface sensors and above all others, or None if there are only boreholes."""
    on_surface, _ = _sort_sensors(sensors, down, steepest)
    if not on_surface.any():
        return None
    while True:
        ground = Ground(sensors[on_surface], down)
        depth = np.where(on_surface, np.inf, ground.depth(sensors))
        if depth.min() >= 0:
            return ground
        on_surface[depth.argmin()] = True


def ground_of_survey(
    source: np.ndarray, receiver: np.ndarray, down: int, steepest: float = STEEP
) -> tuple[Ground | None, float]:
    """The ground surface, and the shots' height above the receivers if they stand on water, or else 0.

    The surface runs through all sensors, unless most shots lie below that of the receivers, or above it.
    """
    shots, receivers = distinct(source), distinct(receiver)
    spacing = sensor_spacing(source, receiver)
    if ground := ground_through(receivers, down, steepest):
        low, high = ground.points[:, :2].min(axis=0), ground.points[:, :2].max(axis=0)
        among, depth = ((shots[:, :2] >= low) & (shots[:, :2] <= high)).all(axis=1), ground.depth(shots)
        is_buried, is_above = (among & (sign * depth > _SHOT_HOLE * spacing) for sign in (1, -1))
        most = max(_LEAST_SHOTS, _MOST_SHOTS * among.sum())
        if is_buried.sum() >= most:
            beyond = shots[~among] - (0, 0, down * np.median(depth[is_buried]))
            shots = np.vstack([shots[among & ~is_buried], beyond])
        elif is_above.sum() >= most and (water := ground_through(shots, down, steepest)):
            height = -float(np.median(depth[is_above]))
            if height > min(spacing, 2 * np.ptp(shots[is_above, 2])):  # else they stand on hummocks
                ashore = receivers[water.depth(receivers) < 0]
                return ground_through(distinct(shots, ashore), down, steepest), height
    return ground_through(distinct(shots, receivers), down, steepest), 0.0


def mostly_through_air(source: np.ndarray, receiver: np.ndarray, ground: Ground | None) -> bool:
    """Whether most straight paths would run high above this ground."""
    if ground is None:
        return False
    start, end = (points[:: 1 + len(points) // _SAMPLED_PATHS] for points in (source, receiver))
    depths = ground.depth((start + _ALONG_A_PATH * (end - start)).reshape(-1, 3)).reshape(-1, len(start))
    return bool(np.mean(-depths.min(axis=0) > _HIGH_IN_THE_AIR * np.linalg.norm(end - start, axis=1)) > 0.5)


def surrounds_in_plan(source: np.ndarray, receiver: np.ndarray) -> bool:
    """Whether sensors that spread over an area all stand on its rim: in a ring, or facing one another."""
    sensors = distinct(source, receiver)
    outline, centre = Outline.around(sensors), sensors.mean(axis=0)
    if outline.depth(sensors).max() > _RIM * outline.depth(centre):
        return False
    ring = sensors[np.argsort(np.arctan2(*(sensors - centre)[:, :2].T))]
    gaps = np.linalg.norm(ring - np.roll(ring, 1, axis=0), axis=1)
    shot = np.unique(source, axis=0, return_inverse=True)[1].ravel()
    nearest = np.full(shot.max() + 1, np.inf)
    np.minimum.at(nearest, shot, np.linalg.norm(receiver - source, axis=1))
    far = _FAR * sensor_spacing(source, receiver)
    return bool(gaps.max() < far or np.median(nearest) > far)
