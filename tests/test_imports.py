import ast
import re
import sys
from graphlib import TopologicalSorter

from shared_files import ROOT

# As in docs/architecture.md: each may import from those before it.
LAYERS = """errors validation atomic digests memory own_files folds native forward transforms solvers
gaussian discrepancy methods inversion stores readers models physics fitting stages analysis typesetting
figures report config study api workflow cli""".split()  # noqa: SIM905


def imports():
    package = ROOT / "src" / "tomoreg"
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        for node in ast.walk(ast.parse(path.read_bytes())):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom):  # what it imports may be modules
                names = [f"{node.module}.{alias.name}" for alias in node.names] + [node.module] * (
                    "." in node.module
                )
            for module in names:
                yield path, path.relative_to(package).parts[0].removesuffix(".py"), module.split(".")


def test_imports_follow_the_data():
    upstream = [
        (path.name, module)
        for path, layer, module in imports()
        if module[0] == "tomoreg" and LAYERS.index(module[1]) > LAYERS.index(layer)
    ]
    assert upstream == []


def test_only_the_workflow_knows_of_snakemake():
    assert {layer for _, layer, module in imports() if module[0] == "snakemake"} <= {"workflow", "cli"}


def test_no_modules_import_each_other_in_a_circle():
    """Imports on demand and for type annotations count too."""
    graph = {}
    for path, _, module in imports():
        if module[0] == "tomoreg":
            graph.setdefault(".".join(path.relative_to(ROOT / "src").with_suffix("").parts), set()).add(
                ".".join(module)
            )
    assert len(list(TopologicalSorter(graph).static_order())) > 100


def test_nothing_outside_a_physics_imports_it_or_names_its_rays():
    """But for the figures of maps, which draw the sphere's own projection."""
    for path, _, module in imports():
        if module[:2] == ["tomoreg", "physics"] and module[2] in ("bent", "sphere", "kernels", "matrix"):
            assert path.parent.name == module[2] or (path.parent.name, module[2]) == ("maps", "sphere"), path
    sources = [
        *(ROOT / "src").rglob("*.py"),
        *(ROOT / "scripts").glob("*.py"),
        *(ROOT / "workflow").rglob("*.smk"),
    ]
    assert [path.name for path in sources if re.search('"(bent|great-circle)"', path.read_text())] == [
        "registry.py"
    ]


def test_no_script_hides_a_module_that_a_library_imports():
    """Snakemake puts the scripts' folder first on the path. Numba imports `coverage` if it can."""
    names = {path.stem for path in (ROOT / "scripts").glob("*.py")}
    assert names.isdisjoint({*sys.stdlib_module_names, "coverage"}) and len(names) <= 14
