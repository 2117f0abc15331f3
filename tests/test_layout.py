"""Imports run one way, and every package ships."""

import ast
import tomllib
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest
from helpers import ROOT

# A package may import those before it in its list, and none after it.
ORDERS = {
    "biot_oc": ["config", "fem", "solver", "output", "results", "studies", "api"],
    "biot_oc.config": ["files", "formulas", "sections", "root", "conflicts", "load", "derived"],
    "biot_oc.fem": ["mesh", "integration", "model", "manufactured", "problem"],
    "biot_oc.solver": [
        "control",
        "model",
        "linear",
        "sweeps",
        "flow",
        "optimisers",
        "programmes",
        "reduced",
        "pressure",
        "stand_ins",
        "barrier",
        "scenarios",
        "solved",
        "accuracy",
        "setup",
        "fitting",
    ],
}
SOLVING = ("dolfinx", "petsc4py", "mpi4py", "ufl", "biot_oc.fem")


def imports_of(path):
    """All that run: those for type checking alone are left out."""
    package, nodes = ".".join(path.relative_to(ROOT).parent.parts), [ast.parse(path.read_text(encoding="utf-8"))]
    while nodes:
        node = nodes.pop()
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            yield from (
                f"{source}.{alias.name}" if f"{source}.{alias.name}" in FILES else source for alias in node.names
            )
        elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            nodes += ast.iter_child_nodes(node)


FILES = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.glob("biot_oc/**/*.py")}
IMPORTS = {module: set(imports_of(path)) for module, path in FILES.items()}


def within(module, package):
    return f"{module}.".startswith(f"{package}.")


@pytest.mark.parametrize("parent", ORDERS)
def test_no_package_imports_a_later_one(parent):
    packages = [f"{parent}.{name}" for name in ORDERS[parent]]
    backward = [
        (module, imported)
        for index, package in enumerate(packages)
        for module in IMPORTS
        for imported in IMPORTS[module]
        if within(module, package) and any(within(imported, later) for later in packages[index + 1 :])
    ]
    assert backward == []


def test_there_is_no_cycle():
    assert set(TopologicalSorter(IMPORTS).static_order()) >= IMPORTS.keys()


@pytest.mark.parametrize("package", ["biot_oc.config", "biot_oc.output"])
def test_reading_and_writing_need_no_dolfinx(package):
    imported = set().union(*(names for module, names in IMPORTS.items() if within(module, package)))
    assert [name for name in imported if any(within(name, library) for library in SOLVING)] == []


def test_every_package_is_shipped():
    shipped = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert {module.rpartition(".")[0] for module in FILES} <= set(shipped)
