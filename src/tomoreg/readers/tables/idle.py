"""Warnings about a table's options that have no effect on it."""

from collections.abc import Collection, Mapping
from typing import Any

from tomoreg.readers.tables.sheet import Sheet

_OF_A_TABLE = ("columns", "format", "decimal")


def idle_columns(sheet: Sheet, read: Collection[str]) -> list[str]:
    idle = [f"`columns.{name}`" for name in sheet.mapped if name not in read or name in sheet.joined]
    return (
        [f"{sheet.path}: these keys have no effect on this kind of table: {', '.join(idle)}."] if idle else []
    )


def idle_key(sheet: Sheet, survey: Mapping[str, Any], key: str, reason: str) -> list[str]:
    return [] if survey.get(key) is None else [f"{sheet.path}: `{key}` has no effect, since {reason}."]


def idle_on_the_model(model: Mapping[str, Any]) -> list[str]:
    idle = [] if model.get("path") else [f"`{key}`" for key in _OF_A_TABLE if model.get(key)]
    warning = f"No effect on a measured model with no `path`: {', '.join(idle)}. Set that under `survey`."
    return [warning] if idle else []
