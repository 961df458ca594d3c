"""A list of values for an option or for `iterations` is a sweep: a method of its own for each value."""

import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from pydantic import TypeAdapter, ValidationError

from tomoreg.errors import InputError
from tomoreg.methods.method import Method


def _is_of_type(value: Any, annotation: Any) -> bool:
    try:
        TypeAdapter(annotation).validate_python(value)
    except ValidationError:
        return False
    return True


def swept_options(kind: type[Method], options: Mapping[str, Any]) -> dict[str, list[Any]]:
    """An option that takes a list itself, as `bounds` does, is swept by a list of lists."""
    lists = {
        name: (values, kind.model_fields[name].annotation)
        for name, values in options.items()
        if isinstance(values, list) and values and name in kind.model_fields
    }
    return {
        name: values
        for name, (values, annotation) in lists.items()
        if not _is_of_type(values, annotation) and any(_is_of_type(value, annotation) for value in values)
    }


def _in_a_name(value: Any) -> str:
    if isinstance(value, list):
        return "_".join(map(_in_a_name, value))
    text = "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    return re.sub(r"[^A-Za-z0-9.+-]+", "_", text)[-40:]


def members(name: str, swept: Mapping[str, list[Any]]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each combination of values, and its name, such as `tv.iterations-30`. With no sweep, the one name."""
    for key, values in swept.items():
        if len(set(map(_in_a_name, values))) < len(values):
            raise InputError(f"{key}: two of its values would give one file name. List each value once.")
    for combination in product(*swept.values()):
        chosen = dict(zip(swept, combination, strict=True))
        yield ".".join([name, *(f"{key}-{_in_a_name(value)}" for key, value in chosen.items())]), chosen
