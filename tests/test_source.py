"""Rules for the source that no linter checks."""

import ast
import tomllib

import pytest
from packaging.requirements import Requirement

from tests.helpers import ROOT


def nodes(*folders):
    for folder in folders:
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                yield path.relative_to(ROOT), node


@pytest.mark.parametrize("folder", ["psp", "fragments", "pipelines"])
def test_only_tests_use_mocks(folder):
    imports = [
        (path, ast.unparse(node)) for path, node in nodes(folder) if isinstance(node, ast.Import | ast.ImportFrom)
    ]
    assert imports and [found for found in imports if "mock" in found[1]] == []


def test_dependencies_admit_only_versions_that_install_and_import():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    requirements = [Requirement(text) for text in project["dependencies"] + project["optional-dependencies"]["atoms"]]

    def admits(name, version, **platform):
        own = [
            each for each in requirements if each.name == name and (not each.marker or each.marker.evaluate(platform))
        ]
        return all(version in each.specifier for each in own)

    assert admits("openmm", "8.2") and not admits("openmm", "8.1.1")  # which was built against NumPy 1
    intel_mac = {"sys_platform": "darwin", "platform_machine": "x86_64"}
    assert admits("numba", "0.62.1", **intel_mac) and not admits("numba", "0.63.1", **intel_mac)
    assert admits("numba", "0.63.1", sys_platform="darwin", platform_machine="arm64")
