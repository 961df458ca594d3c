"""Each physics by name. They are imported on demand, so that editing one reruns no study of another."""

from collections.abc import Mapping
from importlib.metadata import EntryPoint
from typing import TYPE_CHECKING, Any

from tomoreg.errors import InputError, nearest
from tomoreg.readers.tables.survey import table_kind

if TYPE_CHECKING:
    from tomoreg.physics.base import Physics

# A name is a value of `survey.rays`, or else of `survey.kind`.
_PHYSICS = {
    "random": "kernels.cube:RandomCube",
    "straight": "kernels.physics:StraightRays",
    "matrix": "matrix.physics:Matrix",
    "operator": "matrix.operator_file:OperatorFile",
    "bent": "bent.physics:BentRays",
    "great-circle": "sphere.physics:GreatCircles",
}
_USUAL_RAYS = {"stations": "great-circle", "wavelengths": "straight", "picks": "bent"}  # by kind of table


def physics_name(survey: Mapping[str, Any]) -> str:
    """Of the settings of a survey whose `rays` are resolved."""
    return (survey.get("rays") or "straight") if survey["kind"] == "table" else survey["kind"]


def physics_named(name: str) -> "type[Physics]":
    return EntryPoint(name, f"tomoreg.physics.{_PHYSICS[name]}", "tomoreg.physics").load()


def physics_of(survey: Mapping[str, Any]) -> "type[Physics]":
    return physics_named(physics_name(survey))


def resolve_rays(survey: Mapping[str, Any]) -> str:
    """The physics of a table: the one that `rays` asks for, or else the one that its columns suggest."""
    kind, asked = table_kind(survey), survey["rays"]
    if asked is None:
        return _USUAL_RAYS["wavelengths" if kind == "picks" and survey["wavelengths"] else kind]
    if asked not in _PHYSICS or not physics_named(asked).tables:
        known = [name for name in _PHYSICS if physics_named(name).tables]
        raise InputError(f"survey.rays: '{asked}' is unknown. {nearest(asked, known)}")
    if kind not in physics_named(asked).tables:
        has = "latitudes and longitudes" if kind == "stations" else "no latitudes and longitudes"
        raise InputError(
            f"survey.rays: '{asked}' does not suit {survey['path']}, which has {has}. Remove the key, or "
            "say which column is which with `columns`."
        )
    return asked
