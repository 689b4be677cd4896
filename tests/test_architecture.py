"""The rules of docs/architecture.md that a change could break without any other test noticing."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import cpxr

PACKAGE = Path(cpxr.__file__).parent
METHODS = ("dpd", "matrix", "cusum")
FRONTS = {"detectors.py", "models.py", "monitors.py", "regressors.py"}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    faults = []
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0]
        if part in ("__init__.py", "__main__.py", "cli"):
            continue
        banned = [f"cpxr.{layer}." for layer in ("cli", "report", "r") if layer != part]
        if part in (*METHODS, "nulls"):
            banned += [f"cpxr.{method}." for method in METHODS if method != part]
            banned += [] if path.name in FRONTS else ["xarray", "pandas", "cpxr.panel."]
        faults += [(path.name, name) for name in imports(path) if name.startswith(tuple(banned))]
    assert not faults


def test_importing_loads_nothing_heavy():
    code = "import sys, xarray; old = set(sys.modules); import cpxr; print(*set(sys.modules) - old)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {name.partition(".")[0] for name in loaded} & {
        "matplotlib",
        "dask",
        "rpy2",
        "scipy",
        "typer",
    }


@pytest.mark.parametrize("name", cpxr.__all__)
def test_public_names_exist_and_are_documented(name):
    assert getattr(cpxr, name).__doc__
