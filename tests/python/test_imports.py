"""The modules of the package form layers, and the slow libraries are loaded only when needed."""

import ast
import graphlib
import os
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[2] / "postprocess"
MODULES = {".".join(path.relative_to(FOLDER).with_suffix("").parts).removesuffix(".__init__"): path
           for path in (FOLDER / "ddesem").rglob("*.py")}


def imported_by(module):
    """Every import counts, also one inside a function or for the type checker alone."""
    path = MODULES[module]
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    found = set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            found |= {name if (name := f"{base}.{alias.name}") in MODULES else base
                      for alias in node.names}
    # Importing a module of another package runs that package's __init__.py first.
    packages = {name.rpartition(".")[0] for name in found}
    found |= {name for name in packages if not f"{package}.".startswith(f"{name}.")}
    return found & set(MODULES)


def test_the_imports_have_no_cycle():
    graph = {module: imported_by(module) for module in MODULES}
    assert "ddesem.commands" in graph["ddesem.cli"] and "ddesem.plots" in graph["ddesem.figures"]
    graphlib.TopologicalSorter(graph).prepare()


@pytest.mark.parametrize("module, unwanted", [
    ("ddesem.cli", {"numpy", "pandas", "matplotlib"}),
    ("ddesem.commands", {"matplotlib", "scipy"})])
def test_slow_libraries_wait_until_they_are_needed(module, unwanted):
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"import sys, {module}; print(*sys.modules)"], text=True,
        env={**os.environ, "PYTHONPATH": str(FOLDER)})
    assert module in loaded.split() and not unwanted & set(loaded.split())
