"""The cells of a study, a model × coverage × method × noise level each, checked against the config."""

import inspect
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tomoreg.config.measured import Measured
from tomoreg.config.schema import Config, Variant
from tomoreg.errors import InputError, nearest
from tomoreg.measured.geometry import holds_velocities
from tomoreg.methods.method import NO_CERTIFICATE, Method
from tomoreg.methods.registry import make_method, method_names, split_name
from tomoreg.study.setup import Setup


@dataclass(frozen=True)
class Cell:
    model: str
    coverage: str
    name: str
    recipe: dict[str, Any]  # penalty or file, wavelet, options and iterations
    method: Method
    seeds: list[int]
    noise: float | None  # None for measured data

    @property
    def measured(self) -> bool:
        return self.noise is None

    @property
    def method_settings(self) -> dict[str, Any]:
        """The recipe in one spelling, and without the name of a user's file, whose content is what counts."""
        options = self.method.model_dump(mode="json", by_alias=True, exclude_defaults=True)
        return self.recipe | {"file": None, "options": options}

    @property
    def users_files(self) -> list[Path]:
        """The source of the method's classes that are not tomoreg's own."""
        ours = ("tomoreg", "pydantic", *sys.stdlib_module_names)
        classes = [c for c in type(self.method).__mro__ if c.__module__.partition(".")[0] not in ours]
        return list(dict.fromkeys(Path(inspect.getfile(kind)) for kind in classes))

    @property
    def iterations(self) -> int | None:
        return None if self.recipe["iterations"] == "converged" else self.recipe["iterations"]

    def described(self) -> dict[str, Any]:
        """The cell as the tables, figures and report take it."""
        names = {"model": self.model, "coverage": self.coverage, "method": self.name}
        penalty = self.recipe["penalty"] or self.recipe["file"]
        draws = {"seeds": self.seeds, "measured": self.measured, "noise": self.noise}
        return names | self.recipe | {"penalty": penalty} | draws


def _method(key: str, variant: Variant) -> tuple[dict[str, Any], Method]:
    options = variant.options | ({"wavelet": variant.wavelet} if variant.wavelet else {})
    try:
        method = make_method(Path(variant.file) if variant.file else variant.penalty or "", options)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    penalty, wavelet = split_name(variant.penalty) if variant.penalty else (None, None)
    wavelet = options.pop("wavelet", wavelet)
    return {"penalty": penalty, "file": variant.file, "wavelet": wavelet, "options": options}, method


def _check_coverage(config: Config, setup: Setup, name: str) -> None:
    removed = config.coverages[name].remove_pairs
    if removed and config.survey.kind == "matrix":
        raise InputError(
            f"coverages.{name}.remove_pairs: a matrix has no rays to remove. Use the coverage `full`."
        )
    if removed and setup.rays == "bent":
        raise InputError(
            f"coverages.{name}.remove_pairs: where bent rays pass depends on the model, so no hole can be "
            "cut beforehand. Use the coverage `full`, and remove the rows from the table."
        )
    if removed >= setup.pairs:
        raise InputError(
            f"coverages.{name}.remove_pairs: {removed} would leave none of the survey's {setup.pairs} pairs. "
            f"Remove fewer: a sixth, as in the paper, is {setup.pairs // 6}."
        )


def _check_measured(config: Config, setup: Setup, name: str, model: Measured) -> None:
    if config.survey.kind == "random":
        raise InputError(
            f"models.{name}: measured times need their own survey. Add `survey: {{kind: table, path: ...}}`."
        )
    if model.path is None and config.survey.kind == "matrix":
        raise InputError(
            f"models.{name}.path: missing. With a matrix, give a table of times in the order of its rows."
        )
    if model.path is None and (model.columns or model.format or model.decimal):
        raise InputError(
            f"models.{name}: its times come from the survey's table. "
            "Move columns, format and decimal under `survey`."
        )
    if not setup.traced and len(setup.survey.get("wavelengths") or ()) > 1:
        raise InputError(
            "survey.wavelengths: a measured time has one wavelength. Give one, or a wavelength column."
        )


def _check_background(setup: Setup, name: str, model: dict[str, Any]) -> None:
    if not holds_velocities(model) and setup.survey["velocity"] is None:
        raise InputError(
            f"survey.velocity: missing. Bent rays need velocities, and the model '{name}' only changes them. "
            "Give the background as a number or a 1D table; or, for straight rays, give survey.wavelengths."
        )


def resolve_cells(config: Config, setup: Setup) -> list[Cell]:
    methods = {name: _method(f"methods.{name}", variant) for name, variant in config.methods.items()}
    cells: dict[tuple[str, ...], list[Cell]] = {}
    for index, experiment in enumerate(config.experiments):
        key, model, coverage = f"experiments[{index}]", experiment.model, experiment.coverage
        for field, name, known in (("model", model, config.models), ("coverage", coverage, config.coverages)):
            if name not in known:
                raise InputError(f"{key}.{field}: unknown {field} '{name}'. {nearest(name, known)}")
        _check_coverage(config, setup, coverage)
        settings = config.models[model]
        measured = settings.kind == "measured"
        if isinstance(settings, Measured):
            _check_measured(config, setup, model, settings)
        elif setup.rays == "bent":
            _check_background(setup, model, settings.model_dump())
        for name in experiment.methods:
            if name not in methods:
                try:
                    split_name(name)
                except InputError:
                    hint = nearest(name, [*config.methods, *method_names()])
                    raise InputError(f"{key}.methods: unknown method '{name}'. {hint}") from None
                methods[name] = _method(f"{key}.methods", Variant(penalty=name))
            recipe, method = methods[name]
            iterations = (name in config.methods and config.methods[name].iterations) or experiment.iterations
            if iterations == "converged" and not method.can_converge():
                raise InputError(f"{key}.methods: {NO_CERTIFICATE.format(name=name)}")
            if (model, coverage, name) in cells:
                raise InputError(
                    f"{key}.methods: '{name}' already runs on {model} with the coverage {coverage}. "
                    "To run it twice, give one run a name of its own under `methods`."
                )
            seeds = [0] if measured else sorted(config.seeds)
            cells[model, coverage, name] = [
                Cell(model, coverage, name, recipe | {"iterations": iterations}, method, seeds, noise)
                for noise in ([None] if measured else sorted(config.noise))
            ]
    return [cell for levels in cells.values() for cell in levels]
