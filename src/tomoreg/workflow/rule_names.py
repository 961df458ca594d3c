"""Released rules that are now part of another. Snakemake's options still take their names."""

from tomoreg.study.study import Study

# Each name's rule today, and the kinds of model whose jobs it had.
_MERGED = {
    "generated_model": ("true_model", ("checkerboard", "salt_dome")),
    "file_model": ("true_model", ("file",)),
    "synthetic_data": ("data", ("checkerboard", "salt_dome", "file")),
    "measured_data": ("data", ("measured",)),
    "invert_measured": ("invert", ("measured",)),
}


def released_name(rule: str, kind: str) -> str:
    """The rule that ran this rule's job for a model of this kind."""
    return next((name for name, (now, kinds) in _MERGED.items() if now == rule and kind in kinds), rule)


def _outputs(name: str, study: Study) -> list[str]:
    (rule, kinds), layout, paths = _MERGED[name], study.layout, []
    for cell in (cell for cell in study.cells if study.config.models[cell.model].kind in kinds):
        level, names = layout.level(cell.noise), (cell.model, cell.coverage)
        for seed in cell.seeds:
            of_rule = {
                "true_model": layout.model(cell.model, seed),
                "data": level.data(*names, seed),
                "invert": level.reconstruction(*names, cell.name, seed),
            }
            paths.append(str(of_rule[rule]))
    return paths


def selected_by(name: str, study: Study) -> list[str]:
    """What a name in --forcerun, --until or --omit-from stands for. In a module it may have a prefix."""
    return next((_outputs(old, study) for old in _MERGED if name.endswith(old)), [name])


def current_name(name: str, study: Study) -> str:
    """For --set-resources and the like. A name that has no job in this study stays, and so does nothing."""
    old = next((old for old in _MERGED if name.endswith(old) and _outputs(old, study)), None)
    return name if old is None else name.removesuffix(old) + _MERGED[old][0]
