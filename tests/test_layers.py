import ast

import pytest
from helpers import ROOT

LAYERS = [
    {"config", "compiled", "grid", "errors", "progress", "hdf5", "node"},
    {"models", "parallel"},
    {"solve"},
    {"fields", "storage"},
    {"simulation"},
    {"raytrace", "interferometry", "analysis"},
    {"plotting", "inference", "fourier"},
    {"cli", "__init__", "__main__"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield node.module.split(".")
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


@pytest.mark.parametrize("package", sorted(LEVEL))
def test_imports_point_down_and_mpi_stays_in_its_place(package):
    base = ROOT / "inoisy_py"
    paths = [*base.glob(f"{package}.py"), *base.glob(f"{package}/**/*.py")]
    assert paths
    for path in paths:
        for top, *rest in imports(path):
            if top == "inoisy_py" and rest:
                assert LEVEL[rest[0]] <= LEVEL[package], path
            if top in ("mpi4py", "petsc4py"):
                assert package == "parallel" or path.stem.startswith("petsc"), path
