"""The cells of a study, a model × coverage × method each, checked against the rest of the config."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tomoreg.config.measured import Measured
from tomoreg.config.schema import Config, Variant
from tomoreg.errors import InputError, nearest
from tomoreg.methods.method import NO_CERTIFICATE, Method
from tomoreg.methods.registry import make_method, method_names, split_name
from tomoreg.workflow.setup import Setup


@dataclass(frozen=True)
class Cell:
    model: str
    coverage: str
    name: str
    recipe: dict[str, Any]  # penalty or file, wavelet, options and iterations
    method: Method
    seeds: list[int]
    measured: bool

    @property
    def iterations(self) -> int | None:
        return None if self.recipe["iterations"] == "converged" else self.recipe["iterations"]

    def described(self) -> dict[str, Any]:
        """The cell as the tables, figures and report take it."""
        names = {"model": self.model, "coverage": self.coverage, "method": self.name}
        penalty = self.recipe["penalty"] or self.recipe["file"]
        return names | self.recipe | {"penalty": penalty, "seeds": self.seeds, "measured": self.measured}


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
    if removed >= setup.pairs:
        raise InputError(
            f"coverages.{name}.remove_pairs: {removed} would leave none of the survey's {setup.pairs} pairs. "
            f"Remove fewer: a sixth, as in the paper, is {setup.pairs // 6}."
        )


def _check_measured(config: Config, name: str, model: Measured) -> None:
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
    if len(getattr(config.survey, "wavelengths", None) or ()) > 1:
        raise InputError(
            "survey.wavelengths: a measured time has one wavelength. Give one, or a wavelength column."
        )


def resolve_cells(config: Config, setup: Setup) -> list[Cell]:
    methods = {name: _method(f"methods.{name}", variant) for name, variant in config.methods.items()}
    cells: dict[tuple[str, ...], Cell] = {}
    for index, experiment in enumerate(config.experiments):
        key, model, coverage = f"experiments[{index}]", experiment.model, experiment.coverage
        for field, name, known in (("model", model, config.models), ("coverage", coverage, config.coverages)):
            if name not in known:
                raise InputError(f"{key}.{field}: unknown {field} '{name}'. {nearest(name, known)}")
        _check_coverage(config, setup, coverage)
        settings = config.models[model]
        measured = settings.kind == "measured"
        if isinstance(settings, Measured):
            _check_measured(config, model, settings)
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
            cells[model, coverage, name] = Cell(
                model, coverage, name, recipe | {"iterations": iterations}, method, seeds, measured
            )
    return list(cells.values())
