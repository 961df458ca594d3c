"""What the findings say of the depths to interfaces and to named velocities."""

import numpy as np

from tomoreg.figures.results import MethodResult, Results
from tomoreg.physics.contours import Interface
from tomoreg.typesetting.wording import rounded, share_text, span_text

HIDDEN_LAYERS = (
    "First arrivals cannot see a thin layer, or a slow layer under a fast one: if the ground hides such a "
    "layer, the depths below it are wrong by more than their bands."
)


def _surveyed(results: Results) -> np.ndarray:
    """The columns of cells between the outermost sensors. The grid's margin is no gap."""
    store, grid = results.of_sensors, results.grid
    sensors = np.vstack([store[end].values for end in ("source", "receiver")])
    x, y = (
        np.abs(grid.centres(axis) - (own.max() + own.min()) / 2) <= (np.ptp(own) + grid.spacing[axis]) / 2
        for axis, own in enumerate(sensors.T[:2])
    )
    return np.outer(x, y)


def _depths(results: Results, interface: Interface) -> str:
    """The interface's range of depths in words, or nothing if no depth is resolved."""
    if not (is_known := np.isfinite(interface.depth)).any():
        return ""
    unit, depth = f" {results.on_data.length_unit}".rstrip(), interface.depth[is_known]
    said = f"{span_text(depth.min(), depth.max())}{unit} below the ground"
    if (deviations := interface.uncertainty[np.isfinite(interface.uncertainty) & is_known]).size:
        said += f", typically uncertain by {rounded(np.median(deviations), 2)}{unit} (one standard deviation)"
    gap, whole = 1 - is_known[_surveyed(results)].mean(), "line" if 1 in results.grid.shape else "area"
    return said + (f"; {share_text(gap)} of the {whole} is a gap." if gap else ", with no gap.")


def _of_layers(results: Results, method: MethodResult) -> list[str]:
    """What a method that looks for interfaces has found."""
    own = [interface for interface in results.interfaces(method) if interface.velocity is None]
    if not own:
        return [f"{method.name} found no interface: the data are explained as well without one."]
    said = [f"{method.name} found {len(own)} interface{'s' * (len(own) > 1)}."]
    for number, interface in enumerate(own, 1):
        name, depths = f"Interface {number}" if len(own) > 1 else "It", _depths(results, interface)
        said.append(f"{name} lies {depths}" if depths else f"{name} is resolved nowhere.")
    return [" ".join(said)]


def _of_velocities(results: Results, method: MethodResult) -> list[str]:
    said = []
    for interface in (each for each in results.interfaces(method) if each.velocity is not None):
        velocity, depths = (
            f"{interface.velocity:g} {results.velocity_unit}".strip(),
            _depths(results, interface),
        )
        said.append(
            f"The model of {method.name} reaches {velocity} at {depths}"
            if depths
            else f"The data give no depth at which the model of {method.name} reaches {velocity}."
        )
    return said


def depths(results: Results, leader: str) -> list[str]:
    """The interfaces of each method that looks for them, and the named velocities in the leading model."""
    layered = [method for method in results.methods if method.has_result and method.looks_for_interfaces]
    said = [sentence for method in layered for sentence in _of_layers(results, method)]
    said += _of_velocities(results, results.method(leader))
    return said and [*said, HIDDEN_LAYERS]
