import ast

import pytest
from helpers import ROOT

BASE = ROOT / "inoisy_py"
LAYERS = [
    {"config", "compiled", "grid", "errors", "progress", "hdf5", "node"},
    {"models", "parallel"},
    {"solve"},
    {"fields", "storage"},
    {"data", "formats"},
    {"simulation"},
    {"raytrace", "interferometry", "analysis"},
    {"plotting", "inference", "fourier"},
    {"pipeline"},
    {"cli", "__init__", "__main__"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
# All that a command may take from outside the package: nothing that computes, or parses a file.
FOR_COMMANDS = {"argparse", "collections", "contextlib", "functools", "gc", "importlib", "json"}
FOR_COMMANDS |= {"logging", "math", "os", "pathlib", "re", "signal", "sys", "textwrap", "time"}
FOR_COMMANDS |= {"traceback", "typing"}
# Of the layers that know formats: these say where a result goes, but not how it is laid out.
NEUTRAL = {"formats", "formats.destination", "formats.inventory"}
NEUTRAL |= {"storage.staging", "storage.text_files", "storage.manifest"}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                member = [*node.module.split("."), alias.name]
                place = ROOT.joinpath(*member)
                is_module = place.is_dir() or place.with_suffix(".py").exists()
                yield member if is_module else member[:-1]
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_every_package_has_a_layer():
    assert {
        path.relative_to(BASE).parts[0].removesuffix(".py") for path in BASE.rglob("*.py")
    } == set(LEVEL)


@pytest.mark.parametrize("package", sorted(LEVEL))
def test_imports_point_down_and_mpi_stays_in_its_place(package):
    for path in [*BASE.glob(f"{package}.py"), *BASE.glob(f"{package}/**/*.py")]:
        for top, *rest in imports(path):
            if top == "inoisy_py" and rest:
                assert LEVEL[rest[0]] <= LEVEL[package], path
            if top in ("mpi4py", "petsc4py"):
                assert package == "parallel" or path.stem.startswith("petsc"), path


def test_commands_hold_no_numerics_and_no_file_formats():
    for path in BASE.glob("cli/*.py"):
        for top, *rest in imports(path):
            if top != "inoisy_py":
                assert top in FOR_COMMANDS, path
            elif rest[:1] in (["formats"], ["storage"]):
                assert ".".join(rest) in NEUTRAL, path
            else:
                assert rest[:1] not in (["hdf5"], ["solve"], ["fields"], ["compiled"]), path
