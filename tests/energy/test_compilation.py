"""psp uses numba as its documentation allows, and never runs a stale kernel."""

import json
import os
import pkgutil
import shutil
import subprocess
import sys
import tomllib
from importlib import import_module

import numba
import pytest
from numba.core import event
from numba.extending import is_jitted
from packaging.requirements import Requirement

import psp
from psp._kernels.jit import inline, inner
from tests.helpers import ROOT

# Ways for a module of psp.example to reach SIZE in psp/example/sizes.py: the import, and the name that it gives.
IMPORTS = {
    "name_from_module": ("from psp.example.sizes import SIZE", "SIZE"),
    "module_from_package": ("from psp.example import sizes", "sizes.SIZE"),
    "in_brackets": (
        "from psp.example import (\n    unrelated,  # (a comment)\n    sizes as renamed,\n)",
        "renamed.SIZE",
    ),
    "whole_path": ("import psp.example.sizes as sizes", "sizes.SIZE"),
    "relative_module": ("from . import sizes", "sizes.SIZE"),
    "relative_name": ("from ..example.sizes import SIZE", "SIZE"),
    "indented": ("if True:\n    from psp.example.sizes import SIZE", "SIZE"),
    "through_a_module": ("from psp.example.module_from_package import sizes", "sizes.SIZE"),
    "through_a_package": ("from psp.example.subpackage import SIZE", "SIZE"),
}
KERNEL = """\
from psp._kernels.jit import kernel
{statement}

@kernel
def size():
    return {name}
"""
CALL_KERNELS = """\
import importlib, json, sys

kernels = {name: importlib.import_module(f"psp.example.{name}").size for name in sys.argv[1:]}
print(json.dumps({name: [size(), bool(size.stats.cache_hits)] for name, size in kernels.items()}))
"""


def test_no_dispatcher_has_a_method_replaced():
    dispatchers = {}
    for module in pkgutil.walk_packages(psp.__path__, prefix="psp."):
        if module.name != "psp.__main__":
            members = vars(import_module(module.name))
            dispatchers |= {f"{module.name}.{name}": value for name, value in members.items() if is_jitted(value)}

    replaced = []
    for name, dispatcher in dispatchers.items():
        methods = [attribute for attribute in vars(dispatcher) if callable(getattr(type(dispatcher), attribute, None))]
        replaced += [f"{name}.{method}" for method in methods]
    assert len(dispatchers) > 10
    assert replaced == []


def test_numba_has_an_upper_bound_that_admits_the_installed_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    requirements = [Requirement(text) for text in project["dependencies"]]
    (versions,) = [each.specifier for each in requirements if each.name == "numba" and not each.marker]
    assert numba.__version__ in versions
    assert "1000" not in versions


@pytest.mark.parametrize("decorator", [inner, inline])
def test_a_helper_is_compiled_once_for_all_constants(decorator):
    @decorator
    def square(number):
        return number * number

    with event.install_recorder("numba:compile") as recorder:
        assert numba.njit(lambda: square(1) + square(2) + square(3))() == 14
    compiled = [record.data["dispatcher"].py_func.__name__ for _, record in recorder.buffer if record.is_start]
    assert compiled.count("square") == 1


def test_cached_kernels_are_renewed_when_an_imported_module_changes_and_only_then(tmp_path):
    for package in ("_kernels", "_support"):
        shutil.copytree(ROOT / "psp" / package, tmp_path / "psp" / package, ignore=shutil.ignore_patterns("*.nb?"))
    example = tmp_path / "psp" / "example"
    (example / "subpackage").mkdir(parents=True)
    (example / "subpackage" / "__init__.py").write_text("from psp.example.sizes import SIZE\n")
    for empty in ("../__init__.py", "__init__.py", "unrelated.py"):
        (example / empty).touch()
    for module, (statement, name) in IMPORTS.items():
        (example / f"{module}.py").write_text(KERNEL.format(statement=statement, name=name))

    def sizes_and_cache_hits():
        environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", CALL_KERNELS, *IMPORTS]
        return json.loads(subprocess.check_output(command, cwd=tmp_path, env=environment))

    (example / "sizes.py").write_text("SIZE = 1\n")
    assert sizes_and_cache_hits() == {module: [1, False] for module in IMPORTS}

    (example / "never_imported.py").write_text("SIZE = 3\n")
    assert sizes_and_cache_hits() == {module: [1, True] for module in IMPORTS}

    (example / "sizes.py").write_text("SIZE = 2\n")
    assert sizes_and_cache_hits() == {module: [2, False] for module in IMPORTS}
