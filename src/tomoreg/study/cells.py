"""What a study compares. A `Cell` is one combination of model, coverage, method, tuning rule and noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from tomoreg.config.measured import NO_TRUE_MODEL, Measured
from tomoreg.config.schema import Config, Experiment, Variant
from tomoreg.errors import InputError, nearest
from tomoreg.fitting.rules import Rule
from tomoreg.inversion import Solver
from tomoreg.methods.method import NO_CERTIFICATE, Method, can_converge
from tomoreg.methods.own_files import class_files, option_files
from tomoreg.methods.registry import make_method, method_class, method_names, split_name
from tomoreg.own_files import imported_files
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import Setup
from tomoreg.stores.layout import Layout
from tomoreg.study.appraisal import lack_of_ground
from tomoreg.study.sweeps import members, swept_options
from tomoreg.transforms.catalog import frame_module


class OwnFiles(NamedTuple):
    """The user's files that a method's results depend on."""

    classes: list[Path]
    imported: list[Path]
    in_options: list[Path]


@dataclass(frozen=True)
class Cell:
    model: str
    coverage: str
    name: str
    recipe: dict[str, Any]  # penalty or file, wavelet, options and iterations
    solver: Solver
    seeds: list[int]
    noise: float | None  # None for measured data
    rule: Rule
    further_rule: str  # the rule's name, or nothing for the model's default rule
    sweep: dict[str, Any] | None  # in a sweep, the swept method's name and this member's values
    files: OwnFiles

    def place(self, layout: Layout) -> Layout:
        """Where its reconstructions and its summary lie."""
        return layout.level(self.noise).tuned(self.further_rule)

    @property
    def measured(self) -> bool:
        return self.noise is None

    @property
    def method_settings(self) -> dict[str, Any]:
        """The recipe with normalized options. It omits a user's file name, since only the content counts."""
        options = self.solver.method.model_dump(mode="json", by_alias=True, exclude_defaults=True)
        return self.recipe | {"file": None, "options": options}

    @property
    def modules(self) -> list[str]:
        """The modules of the method and its wavelet, which a job loads by name."""
        wavelet = [frame_module(self.recipe["wavelet"])] if self.recipe["wavelet"] else []
        return [kind.__module__ for kind in type(self.solver.method).__mro__] + wavelet

    def described(self) -> dict[str, Any]:
        """The cell as the tables, figures and report take it."""
        names = {"model": self.model, "coverage": self.coverage, "method": self.name}
        penalty = self.recipe["penalty"] or self.recipe["file"]
        draws = {"seeds": self.seeds, "measured": self.measured, "noise": self.noise}
        tuning = {"tuning": self.rule.name, "further_rule": self.further_rule, "sweep": self.sweep}
        return names | self.recipe | {"penalty": penalty, "tolerance": self.solver.tolerance} | draws | tuning


class _Member(NamedTuple):
    """A method as the config names it, or one value of its sweep over options."""

    name: str
    values: dict[str, Any]
    recipe: dict[str, Any]
    method: Method
    files: OwnFiles


def _members(key: str, name: str, variant: Variant) -> list[_Member]:
    given = variant.options | ({"wavelet": variant.wavelet} if variant.wavelet else {})
    source, found = Path(variant.file) if variant.file else variant.penalty or "", []
    try:
        kind = method_class(source)
        for own_name, values in members(name, swept_options(kind, given)):
            method, options = make_method(source, given | values, kind), given | values
            penalty, wavelet = split_name(variant.penalty) if variant.penalty else (None, None)
            wavelet = options.pop("wavelet", wavelet)
            recipe = {"penalty": penalty, "file": variant.file, "wavelet": wavelet, "options": options}
            classes = class_files(method)
            files = OwnFiles(classes, imported_files(classes), option_files(method))
            found.append(_Member(own_name, values, recipe, method, files))
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return found


def _check_coverage(name: str, removed: int, physics: type[Physics], pairs: int) -> None:
    if removed and physics.refusal_of_holes:
        raise InputError(f"coverages.{name}.remove_pairs: {physics.refusal_of_holes}")
    if removed >= pairs:
        raise InputError(
            f"coverages.{name}.remove_pairs: {removed} would leave none of the survey's {pairs} pairs. "
            f"Remove fewer: a sixth, as in the paper, is {pairs // 6}."
        )


def _cells_of(config: Config, experiment: Experiment, name: str, of_name: list[_Member]) -> Iterator[Cell]:
    model, place = config.models[experiment.model], (experiment.model, experiment.coverage)
    default, seeds, levels = Rule().name, sorted(config.seeds), list[float | None](sorted(config.noise))
    if isinstance(model, Measured):
        default, seeds, levels = model.tuning, [0], [None]
    elif model.data and not model.data.add_noise:  # every seed would have the same data
        seeds, levels = seeds[:1], [0.0]
    given = (name in config.methods and config.methods[name].iterations) or experiment.iterations
    for member in of_name:
        for own_name, swept in members(member.name, {"iterations": given} if isinstance(given, list) else {}):
            recipe: dict[str, Any] = member.recipe | {"iterations": given} | swept
            solver = Solver.of(member.method, recipe["iterations"], config.tolerance)
            sweep = {"of": name, "values": member.values | swept} if member.values or swept else None
            for rule, noise in product(experiment.tuning or [default], levels):
                tuning = Rule.of(rule), "" if rule == default else rule
                yield Cell(*place, own_name, recipe, solver, seeds, noise, *tuning, sweep, member.files)


def resolve_cells(config: Config, physics: type[Physics], setup: Setup) -> list[Cell]:
    methods = {name: _members(f"methods.{name}", name, variant) for name, variant in config.methods.items()}
    cells: dict[tuple[str, ...], list[Cell]] = {}
    for index, experiment in enumerate(config.experiments):
        key, model, coverage = f"experiments[{index}]", experiment.model, experiment.coverage
        for field, name, known in (("model", model, config.models), ("coverage", coverage, config.coverages)):
            if name not in known:
                raise InputError(f"{key}.{field}: unknown {field} '{name}'. {nearest(name, known)}")
        _check_coverage(coverage, config.coverages[coverage].remove_pairs, physics, setup.pairs)
        if config.models[model].kind == "measured" and "best" in (experiment.tuning or ()):
            raise InputError(f"{key}.tuning: {NO_TRUE_MODEL}.")
        for name in experiment.methods:
            if name not in methods:
                try:
                    split_name(name)
                except InputError:
                    hint = nearest(name, [*config.methods, *method_names()])
                    raise InputError(f"{key}.methods: unknown method '{name}'. {hint}") from None
                methods[name] = _members(f"{key}.methods", name, Variant(penalty=name))
            for cell in _cells_of(config, experiment, name, methods[name]):
                if cell.solver.iterations is None and not can_converge(cell.solver.method):
                    raise InputError(f"{key}.methods: {NO_CERTIFICATE.format(name=name)}")
                if reason := lack_of_ground(name, cell.solver.method, setup):
                    raise InputError(f"{key}.methods: {reason}")
                earlier = cells.setdefault((model, coverage, cell.name), [])
                if any(
                    c.recipe != cell.recipe or (c.rule, c.noise) == (cell.rule, cell.noise) for c in earlier
                ):
                    raise InputError(
                        f"{key}.methods: '{cell.name}' already runs on {model} with the coverage {coverage}. "
                        "To run it twice, give one run a name of its own under `methods`."
                    )
                earlier.append(cell)
    return [cell for of_method in cells.values() for cell in of_method]


def curve_cells(cells: list[Cell]) -> list[Cell]:
    """A cell under the rule `best` for each method that is run along a whole curve of parameters.

    That is a method on synthetic data with several tuning rules, or with `best` or `l-curve`.
    """
    by_method: dict[tuple[object, ...], list[Cell]] = {}
    for cell in (cell for cell in cells if not cell.measured):
        by_method.setdefault((cell.model, cell.coverage, cell.name, cell.noise), []).append(cell)
    return [
        replace(first, rule=Rule("best"), further_rule="best")
        for first, *others in by_method.values()
        if others or first.rule.kind in ("best", "l-curve")
    ]
