"""Pydantic's errors as one plain sentence that names the key."""

import inspect
import typing
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel, ValidationError

from tomoreg.errors import nearest


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if (
        typing.get_origin(annotation) is None
        and inspect.isclass(annotation)
        and issubclass(annotation, BaseModel)
    ):
        return [annotation]
    return [model for argument in typing.get_args(annotation) for model in _models_in(argument)]


def _kind(model: type[BaseModel]) -> Any:
    return model.model_fields["kind"].default if "kind" in model.model_fields else None


def _follow(root: type[BaseModel], location: tuple[int | str, ...]) -> tuple[str, list[type[BaseModel]]]:
    """The key as a user would write it, and the sections in which its last part was looked up."""
    key, sections, parent, keyed = "", [root], [root], False
    for part in location:
        tagged = [model for model in sections if _kind(model) == part]
        if isinstance(part, int):
            key += f"[{part}]"
        elif part == "[key]":  # pydantic's mark for a fault in the name before it
            break
        elif keyed:
            key, keyed = f"{key}.{part if part.isprintable() else repr(part)}", False
        elif tagged and len(sections) > 1:
            sections = tagged
        elif sections:
            key, parent = f"{key}.{part}", sections
            annotations = [
                model.model_fields[part].annotation for model in sections if part in model.model_fields
            ]
            sections = [model for annotation in annotations for model in _models_in(annotation)]
            keyed = any(dict in map(typing.get_origin, (a, *typing.get_args(a))) for a in annotations)
    return key.lstrip("."), parent


def _rank(problem: Mapping[str, Any]) -> int:
    """Which of several errors to report. A misspelt key also leaves a required one missing.

    A key that takes a word or a number fails as both: report the error for the type that was given.
    """
    if problem["type"] == "literal_error":
        return 1 if isinstance(problem["input"], str) else 3
    return 0 if problem["type"] == "extra_forbidden" else 2


def explain(error: ValidationError, root: type[BaseModel]) -> str:
    problem = min(error.errors(), key=_rank)
    key, sections = _follow(root, problem["loc"])
    kind, given = problem["type"], problem["input"]
    if kind in ("extra_forbidden", "invalid_key"):
        return f"{key}: unknown key. {nearest(problem['loc'][-1], sections[0].model_fields)}"
    if kind == "missing":
        return f"{key}: missing. Add it."
    if given is None:
        return f"{key}: it has no value. Give one, or remove the key."
    if kind == "union_tag_invalid":
        kinds = problem["ctx"]["expected_tags"].replace("'", "").split(", ")
        return f"{key}.kind: unknown kind '{problem['ctx']['tag']}'. {nearest(problem['ctx']['tag'], kinds)}"
    if kind == "union_tag_not_found":
        return f"{key}.kind: missing. Say which kind it is, as in `kind: file`."
    if kind == "literal_error":
        valid = problem["ctx"]["expected"].replace("'", "").replace(" or ", ", ").split(", ")
        return f"{key}: unknown value {given!r}. {nearest(given, valid)}"
    if kind == "value_error":
        return f"{key}: {str(problem['ctx']['error']).rstrip('.')}.".removeprefix(": ")
    wanted = (
        "should be a mapping of keys to values"
        if kind in ("model_type", "model_attributes_type")
        else problem["msg"]
    )
    return f"{key}: {given!r:.60} is not valid; {wanted[0].lower()}{wanted[1:]}.".replace(
        "; input should", "; it should"
    )


def box_mismatch(shape: Sequence[int], box: Sequence[object] | None) -> str:
    """What is wrong if a grid's box lacks a range for one of its sizes, or has one too many."""
    if box is None or len(box) == len(shape):
        return ""
    return f"box has {len(box)} ranges but shape has {len(shape)} sizes. Give one range an axis"
