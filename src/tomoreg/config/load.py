"""From files and overrides to one validated Config."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from tomoreg.config.measured import InversionSettings, Measured
from tomoreg.config.schema import DEFAULTS, Config
from tomoreg.config.surveys import GridSettings, TableSurvey
from tomoreg.errors import InputError, nearest
from tomoreg.readers.text import read_text
from tomoreg.validation import explain

CONFIG_FILE = Path("config.yaml")
_WITH_OWN_NAMES = ("models", "coverages", "methods", "metrics", "options", "labels", "colour_range")
_NULLS = ("null", "Null", "NULL", "~")
_NUMBER_OR_TRUTH = re.compile(r"(?i)true|false|[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")


class _Loader(yaml.SafeLoader):
    """YAML without its traps: a repeated key is an error, keys stay text, 1e-4 is a number and 010 is ten."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and not key.tag.endswith(":merge"):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"the key '{key.value}' is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)

    def construct_whole(self, node: yaml.ScalarNode) -> int | str:
        return int(node.value) if re.fullmatch(r"[-+]?(0|[1-9][\d_]*)", node.value) else node.value


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_whole)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", _Loader.construct_scalar)
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)


def read_settings(path: str | Path) -> dict[str, Any]:
    try:
        settings = yaml.load(read_text(path).replace("\xa0", " "), _Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or "it holds a control character"
        raise InputError(
            f"{path}{f', line {mark.line + 1}' if mark else ''}: {cause}. "
            "Correct the YAML; indent with spaces, not tabs."
        ) from None
    if not isinstance(settings, dict | None):
        raise InputError(
            f"{path}: it holds no settings. Write `key: value` lines; `tomoreg init` writes an example."
        )
    return settings or {}


def _typed(value: Any, key: object = None, in_options: bool = False) -> Any:
    """Snakemake leaves what is nested in --config as text. The schema reads numbers, but not null."""
    if isinstance(value, Mapping):
        return {name: _typed(item, name, in_options or key == "options") for name, item in value.items()}
    if isinstance(value, list):
        return [_typed(item, None, in_options) for item in value]
    if isinstance(value, str) and (value in _NULLS or (in_options and _NUMBER_OR_TRUTH.fullmatch(value))):
        return yaml.load(value, _Loader)
    return value


def read_layers(files: Sequence[Path], values: Mapping[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """./config.yaml, each --configfile and --config, with their names.

    The files are read anew: Snakemake's reader lets a repeated key pass, and takes 010 for eight.
    """
    paths = [*([CONFIG_FILE] if CONFIG_FILE.exists() else []), *files]
    names = [path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path for path in paths]
    layers = [(str(name), read_settings(name)) for name in names]
    return layers + ([("--config", _typed(values))] if values else [])


def merged(base: Any, override: Any) -> Any:
    """Mappings merge and lists replace, as in Snakemake. A section of another kind replaces the old."""
    if override is None and isinstance(base, Mapping):  # a heading with nothing under it
        return base
    if not (isinstance(base, Mapping) and isinstance(override, Mapping)):
        return override
    if isinstance(base.get("kind"), str) and override.get("kind", base["kind"]) != base["kind"]:
        return override
    return {**base, **{key: merged(base.get(key), value) for key, value in override.items()}}


def _lower_case_keys(settings: Any, named: bool = False) -> Any:
    """Keys may be typed in any case, but a name of the user's own keeps its case."""
    if isinstance(settings, list):
        return [_lower_case_keys(item) for item in settings]
    if not isinstance(settings, Mapping):
        return settings
    lowered = {}
    for key, value in settings.items():
        name = str(key) if named else str(key).lower()
        if name in lowered:
            raise InputError(f"{name}: the key is given twice, in different letter case. Give it once.")
        lowered[name] = _lower_case_keys(value, not named and name in _WITH_OWN_NAMES)
    return lowered


@contextmanager
def naming(layers: Sequence[tuple[str, Mapping[str, Any]]]) -> Iterator[None]:
    """Begin each message with the files that set its key, or else with all."""
    try:
        yield
    except InputError as error:
        key = re.split(r"[.\[: ]", str(error))[0]
        setting = [name for name, settings in layers if key in (str(other).lower() for other in settings)]
        names = dict.fromkeys(setting or [name for name, _ in layers] or ["the default config"])
        raise InputError(f"{' + '.join(names)}: {error}") from None


def validated(layers: Sequence[Mapping[str, Any]]) -> Config:
    settings = DEFAULTS
    for layer in layers:
        settings = merged(settings, _lower_case_keys(layer))
    survey = settings["survey"]
    if isinstance(survey, Mapping) and "path" in survey and survey.get("kind") == "random":
        raise InputError("survey.kind: missing. Add `kind: table` or `kind: matrix` beside `path`.")
    if isinstance(survey, Mapping) and "file" in survey and survey.get("kind") == "random":
        raise InputError("survey.kind: missing. Add `kind: operator` beside `file`.")
    try:
        return Config.model_validate(settings)
    except ValidationError as error:
        message = explain(error, Config)
        key = message.partition("[0]")[0]  # a single value stands for a list of one, but is named as given
        is_single = key in settings and not isinstance(settings[key], list)
        raise InputError(message.replace("[0]", "", 1) if is_single else message) from None


def measured_config(table: Path, keys: Mapping[str, Any]) -> Config:
    """A study of one table, whose model is `site`. Each key goes to the first section that has it."""
    survey: dict[str, Any] = {"kind": "table", "path": str(table)}
    sections: dict[Any, dict[str, Any]] = {
        TableSurvey: survey,
        Measured: {"kind": "measured"},
        InversionSettings: {},
        GridSettings: {},
    }
    places = {
        key: own for kind, own in reversed(sections.items()) for key in kind.model_fields if key not in own
    }
    del places["path"]
    of_study: dict[str, Any] = {}
    places |= dict.fromkeys(("uncertainty", "depth_to_velocity"), of_study)
    for key, value in keys.items():
        if key not in places:
            raise InputError(f"{key}: unknown key. {nearest(key, places, most=len(places))}")
        places[key][key] = str(value) if isinstance(value, Path) else value
    _, site, inversion, grid = sections.values()
    experiment = {"model": "site", "methods": ["l2"], "iterations": "converged"}
    settings = {"survey": survey, "models": {"site": site}, "inversion": inversion, "grid": grid}
    return validated([settings | of_study | {"experiments": [experiment]}])
