"""Rules for the source that no linter checks."""

import ast

import pytest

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
