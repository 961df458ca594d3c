"""Aliases for parts of rules. Earlier releases had rules of these names, so options accept them."""

from tomoreg.study.study import Study

# Each alias's rule, and the kinds of model whose jobs it selects.
_MERGED = {
    "generated_model": ("true_model", ("checkerboard", "salt_dome")),
    "file_model": ("true_model", ("file",)),
    "synthetic_data": ("data", ("checkerboard", "salt_dome", "file")),
    "measured_data": ("data", ("measured",)),
    "invert_measured": ("invert", ("measured",)),
}


def released_name(rule: str, kind: str) -> str:
    """The name under which earlier releases ran this rule for a model of this kind."""
    return next((name for name, (now, kinds) in _MERGED.items() if now == rule and kind in kinds), rule)


def merged_rule(name: str, study: Study) -> tuple[str, list[str]] | None:
    """An alias's rule, and the outputs of the jobs that it selects. The name may have a prefix."""
    if not (old := next(filter(name.endswith, _MERGED), None)):
        return None
    (rule, kinds), layout, paths = _MERGED[old], study.layout, []
    for cell in (cell for cell in study.cells if study.config.models[cell.model].kind in kinds):
        level, names = layout.level(cell.noise), (cell.model, cell.coverage)
        for seed in cell.seeds:
            of_rule = {
                "true_model": layout.model(cell.model, seed),
                "data": level.data(*names, seed),
                "invert": cell.place(layout).reconstruction(*names, cell.name, seed),
            }
            paths.append(str(of_rule[rule]))
    return name.removesuffix(old) + rule, paths
