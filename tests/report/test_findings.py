from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from trusted_ground import (
    DEPTH,
    GRADIENT,
    LINE,
    ensemble_of,
    line_data,
    results_in_memory,
    run_of,
    with_layers,
)

from tomoreg.forward.grid import Grid
from tomoreg.report.interfaces import HIDDEN_LAYERS, depths
from tomoreg.report.trust import trust

X = np.broadcast_to(LINE.centres(0)[:, None, None], LINE.shape)
MAP = Grid((10, 10, 1), ((-55, 55), (-55, 55), (-5, 5)))  # cells of about a tenth of a degree


def line(is_resolved, runs=None, **others):
    runs = runs or {"tv": run_of(LINE, GRADIENT)}
    return results_in_memory(runs, ensemble_of(LINE, GRADIENT, is_resolved), **others)


def on_map(is_resolved, *velocities):
    ends = {end: (("datum", "axis"), [[180.0, y, 0]]) for end, y in (("source", -0.3), ("receiver", 0.3))}
    data = xr.Dataset(ends, attrs={"centre_latitude": 0, "centre_longitude": 180, "velocity_unit": "km/s"})
    runs = {name: run_of(MAP, own, 20) for name, own in zip(("l2", "tv"), velocities, strict=False)}
    return results_in_memory(runs, ensemble_of(MAP, 3, is_resolved, 0.02), MAP, data, "great-circle")


def test_a_line_is_trusted_between_two_positions_and_down_to_a_depth():
    assert trust(line((abs(X - 50) < 40) & (np.where(X < 30, 4, 8) > DEPTH)), "tv", leads=True) == [
        "The leading model, that of tv, can be trusted at x = 10 to 90 m, typically down to 8 m below the "
        "ground (4 to 8 m in most places). In all, that is 28% of the ground that the data cover. There its "
        "velocity is typically uncertain by 5% (one standard deviation)."
    ]


def test_a_deep_streak_does_not_deepen_the_trusted_ground_and_a_break_is_named():
    (said,) = trust(line((abs(X - 50) > 10) & ((DEPTH < 6) | (DEPTH > 18))), "tv", leads=True)
    assert (
        "at x = 0 to 40 m and at x = 60 to 100 m, typically down to 6 m below the ground. Some patches"
        in said
    )


def test_between_boreholes_the_trusted_ground_has_a_share_and_a_place():
    (said,) = trust(line((abs(X - 50) < 25) & (DEPTH > 10), data=line_data("cross-hole")), "tv", leads=False)
    assert said.startswith(
        "No model has a verdict, so none should be relied on. That of tv is resolved in 25% of the ground "
        "that the data cover, mainly within x = 25 to 75 m and elevation = 30 to 40 m."
    )


def test_a_map_gives_degrees_across_the_date_line():
    is_resolved = np.zeros(MAP.shape, bool)
    is_resolved[2:8, 1:4] = True
    (said,) = trust(on_map(is_resolved, 3), "l2", leads=True)
    assert (
        "18% of the ground that the data cover, mainly within 0.35°S to 0.15°S and 179.75°E to 179.75°W."
        in said
    )


def test_nothing_is_trusted_without_resolution_or_without_an_ensemble():
    assert trust(line(False), "tv", leads=True) == [
        "The data resolve none of the ground, so no part of the model of tv can be trusted."
    ]
    (said,) = trust(results_in_memory({"tv": run_of(LINE, GRADIENT)}, None), "tv", leads=True)
    assert said.startswith("The uncertainty was not computed")


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (0.049, "In all of that ground, the methods agree within their uncertainty."),
        (
            0.051,
            "The methods disagree by more than their uncertainty in 15% of that ground. The largest such "
            "patch lies at x = 40 to 60 m and elevation = 42 to 48 m, where tv has 1050 m/s "
            "and l2 has 950 m/s.",
        ),
    ],
)
def test_methods_disagree_beyond_their_joint_uncertainty(change, said):
    """Two models at ±c from the mean have uncertainties √(c² + 0.05²), and so disagree for c > 0.05."""
    patches = (abs(DEPTH - 5) < 3) & ((abs(X - 50) < 10) | (X < 5)) | (DEPTH > 10)
    runs = {
        name: run_of(LINE, GRADIENT * np.exp(sign * change * patches))
        for name, sign in (("l2", -1), ("tv", 1))
    }
    assert trust(line(DEPTH < 10, runs), "tv", leads=True)[1] == said


def test_a_model_of_residuals_is_compared_in_its_own_unit():
    runs = {name: run_of(LINE, value).drop_vars("velocity") for name, value in (("l2", 0.4), ("tv", -0.4))}
    data = line_data("cross-hole").assign_attrs(quantity="residual")
    extent, apart = trust(
        results_in_memory(runs, ensemble_of(LINE, 1, True, 0.3), data=data), "l2", leads=True
    )
    assert extent.endswith("There its value is typically uncertain by 0.5 (one standard deviation).")
    assert apart.endswith("where l2 has 0.4 and tv has −0.4.")


def test_several_periods_are_summed_up():
    half = np.broadcast_to(MAP.centres(0)[:, None, None] < 0, MAP.shape)
    results = on_map(True, 3, 3)
    periods = {"periods": [5, 10], "facts": {"periods": [5, 10], "period_unit": "s"}}
    results.experiment = replace(
        results.experiment, cells=tuple(c | periods for c in results.experiment.cells)
    )
    results.periods = [on_map(True, 3, 3), on_map(half, 3 * np.exp(0.05), 3 * np.exp(-0.05))]
    assert trust(results, "l2", leads=True) == [
        "The leading model, that of l2, can be trusted in 50% to 100% of the ground that the paths cover, "
        "least at 10 s. There its velocity is typically uncertain by 2 to 5.4% (one standard deviation).",
        "At 10 s, the methods disagree by more than their uncertainty, in 100% of that ground.",
    ]


def test_interfaces_and_named_velocities_have_depths_uncertainties_and_gaps():
    top = np.where(np.arange(20) < 5, np.nan, np.linspace(-2, 7.5, 20))
    runs = {"layers": with_layers(run_of(LINE, GRADIENT), [top, np.nan * top]), "tv": run_of(LINE, GRADIENT)}
    assert depths(line(DEPTH < 14, runs, depth_to_velocity=[1500, 2200]), "tv") == [
        "layers found 2 interfaces. Interface 1 lies 0.5 to 7.5 m below the ground, typically uncertain "
        "by 0.5 m (one standard deviation); 25% of the line is a gap. Interface 2 is resolved nowhere.",
        "The model of tv reaches 1500 m/s at 10 m below the ground, typically uncertain by 0.75 m (one "
        "standard deviation), with no gap.",
        "The data give no depth at which the model of tv reaches 2200 m/s.",
        HIDDEN_LAYERS,
    ]


def test_only_a_method_that_looks_for_interfaces_finds_none():
    assert depths(line(True), "tv") == []
    said = depths(line(True, {"layers": with_layers(run_of(LINE, GRADIENT), [])}), "layers")
    assert said[0].startswith("layers found no interface")
