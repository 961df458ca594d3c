import ast

from shared_files import ROOT

# As in docs/architecture.md: each may import from those before it.
LAYERS = """errors validation atomic native forward transforms solvers discrepancy methods inversion
stores readers models measured conformance analysis typesetting figures report config study workflow
cli""".split()  # noqa: SIM905


def imports():
    package = ROOT / "src" / "tomoreg"
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        for node in ast.walk(ast.parse(path.read_bytes())):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            for module in [node.module] if isinstance(node, ast.ImportFrom) else names:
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
