"""The cells of a study, a model × coverage × method × noise level each, checked against the config."""

import inspect
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tomoreg.config.schema import Config, Variant
from tomoreg.errors import InputError, nearest
from tomoreg.inversion import Solver
from tomoreg.methods.method import NO_CERTIFICATE, Method, can_converge
from tomoreg.methods.registry import make_method, method_names, split_name
from tomoreg.physics.base import Physics
from tomoreg.transforms.catalog import frame_module


@dataclass(frozen=True)
class Cell:
    model: str
    coverage: str
    name: str
    recipe: dict[str, Any]  # penalty or file, wavelet, options and iterations
    solver: Solver
    seeds: list[int]
    noise: float | None  # None for measured data

    @property
    def measured(self) -> bool:
        return self.noise is None

    @property
    def method_settings(self) -> dict[str, Any]:
        """The recipe in one spelling, and without the name of a user's file, whose content is what counts."""
        options = self.solver.method.model_dump(mode="json", by_alias=True, exclude_defaults=True)
        return self.recipe | {"file": None, "options": options}

    @property
    def users_files(self) -> list[Path]:
        """The source of the method's classes that are not tomoreg's own."""
        ours = ("tomoreg", "pydantic", *sys.stdlib_module_names)
        classes = [c for c in type(self.solver.method).__mro__ if c.__module__.partition(".")[0] not in ours]
        return list(dict.fromkeys(Path(inspect.getfile(kind)) for kind in classes))

    @property
    def modules(self) -> list[str]:
        """Those of the method and its wavelet, which a job loads by name."""
        wavelet = [frame_module(self.recipe["wavelet"])] if self.recipe["wavelet"] else []
        return [kind.__module__ for kind in type(self.solver.method).__mro__] + wavelet

    def described(self) -> dict[str, Any]:
        """The cell as the tables, figures and report take it."""
        names = {"model": self.model, "coverage": self.coverage, "method": self.name}
        penalty = self.recipe["penalty"] or self.recipe["file"]
        draws = {"seeds": self.seeds, "measured": self.measured, "noise": self.noise}
        return names | self.recipe | {"penalty": penalty, "tolerance": self.solver.tolerance} | draws


def _method(key: str, variant: Variant) -> tuple[dict[str, Any], Method]:
    options = variant.options | ({"wavelet": variant.wavelet} if variant.wavelet else {})
    try:
        method = make_method(Path(variant.file) if variant.file else variant.penalty or "", options)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    penalty, wavelet = split_name(variant.penalty) if variant.penalty else (None, None)
    wavelet = options.pop("wavelet", wavelet)
    return {"penalty": penalty, "file": variant.file, "wavelet": wavelet, "options": options}, method


def _check_coverage(name: str, removed: int, physics: type[Physics], pairs: int) -> None:
    if removed and physics.refusal_of_holes:
        raise InputError(f"coverages.{name}.remove_pairs: {physics.refusal_of_holes}")
    if removed >= pairs:
        raise InputError(
            f"coverages.{name}.remove_pairs: {removed} would leave none of the survey's {pairs} pairs. "
            f"Remove fewer: a sixth, as in the paper, is {pairs // 6}."
        )


def resolve_cells(config: Config, physics: type[Physics], pairs: int) -> list[Cell]:
    methods = {name: _method(f"methods.{name}", variant) for name, variant in config.methods.items()}
    cells: dict[tuple[str, ...], list[Cell]] = {}
    for index, experiment in enumerate(config.experiments):
        key, model, coverage = f"experiments[{index}]", experiment.model, experiment.coverage
        for field, name, known in (("model", model, config.models), ("coverage", coverage, config.coverages)):
            if name not in known:
                raise InputError(f"{key}.{field}: unknown {field} '{name}'. {nearest(name, known)}")
        _check_coverage(coverage, config.coverages[coverage].remove_pairs, physics, pairs)
        measured = config.models[model].kind == "measured"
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
            if iterations == "converged" and not can_converge(method):
                raise InputError(f"{key}.methods: {NO_CERTIFICATE.format(name=name)}")
            if (model, coverage, name) in cells:
                raise InputError(
                    f"{key}.methods: '{name}' already runs on {model} with the coverage {coverage}. "
                    "To run it twice, give one run a name of its own under `methods`."
                )
            seeds, solver = (
                [0] if measured else sorted(config.seeds),
                Solver.of(method, iterations, config.tolerance),
            )
            cells[model, coverage, name] = [
                Cell(model, coverage, name, recipe | {"iterations": iterations}, solver, seeds, noise)
                for noise in ([None] if measured else sorted(config.noise))
            ]
    return [cell for levels in cells.values() for cell in levels]
