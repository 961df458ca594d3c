"""The points and velocities at which a study appraises its models, checked against the survey."""

from collections.abc import Mapping

import numpy as np

from tomoreg.config.schema import Config
from tomoreg.errors import InputError
from tomoreg.methods.method import Method
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import Setup
from tomoreg.physics.points import Point
from tomoreg.physics.table_data import TableData

_DECADES_OFF = 1.5  # a factor of 30, which exceeds any contrast of soil and rock, and so means a wrong unit
_NO_GROUND = "this survey has no ground surface (first arrivals shot along a line or over an area have one)"


def lack_of_ground(name: str, method: Method, setup: Setup) -> str:
    """Why the method cannot run on this survey, or nothing if it can."""
    if not method.needs_ground or setup.has_ground:
        return ""
    return f"'{name}' follows the ground, but {_NO_GROUND}. Use another method, such as `matern` or `tv`."


def placed_points(config: Config, physics: type[Physics], setup: Setup) -> list[Point]:
    """The points of `point_spread`, checked and placed on the grid."""
    if config.point_spread and setup.has_periods:
        raise InputError("point_spread: it needs the paths of one period. Choose it with `survey.period`.")
    points = []
    for index, values in enumerate(config.point_spread):
        try:
            points.append(physics.place(values, setup))
        except InputError as error:
            given = ", ".join(f"{value:z.10g}" for value in values)
            raise InputError(f"point_spread[{index}]: [{given}] is not valid; {error}") from None
    return points


def check_velocities(config: Config, setup: Setup, tables: Mapping[str, TableData]) -> None:
    """`depth_to_velocity` needs a ground surface, measured data, and velocities in the unit of the picks."""
    if not config.depth_to_velocity:
        return
    if setup.geometry is None or not setup.has_ground:
        raise InputError(
            f"depth_to_velocity: depths count from the ground, but {_NO_GROUND}. Remove the key."
        )
    if not tables:
        raise InputError(
            "depth_to_velocity: it is for measured data, and no experiment has a model of the kind "
            "`measured`. Add one, or remove the key."
        )
    for table in tables.values():
        apparent = np.median(setup.geometry.survey.length[table.survey_row] / table.values)
        for velocity in config.depth_to_velocity:
            if abs(np.log10(velocity / apparent)) > _DECADES_OFF:
                unit = table.facts["velocity_unit"] or "the table's length over its time"
                raise InputError(
                    f"depth_to_velocity: {velocity:g} cannot fit the picks, whose offset over time is "
                    f"typically {apparent:.4g}. Give velocities of that size, in {unit}."
                )
