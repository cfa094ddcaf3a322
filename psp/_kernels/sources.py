"""Which of psp's source files a kernel depends on."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


@cache
def sources_digest(path: Path) -> str:
    """A short hash of a source file and of all the modules of psp that it imports, directly or through others."""
    files = [path]
    for file in files:  # the list grows as it is read
        files += [imported for imported in _imported_files(file) if imported not in files]

    digest = hashlib.sha256()
    for file in files:
        digest.update(_source(file))
    return digest.hexdigest()[:8]


@cache
def _source(path: Path) -> bytes:
    """Empty for code that has no file, such as what is typed at a prompt."""
    return path.read_bytes() if path.is_file() else b""


@cache
def _imported_files(path: Path) -> list[Path]:
    files: set[Path] = set()
    for statement in _statements(ast.parse(_source(path))):
        for module in _named_modules(statement, path):
            candidates = module.with_suffix(".py"), module / "__init__.py"
            files.update(file for file in candidates if file.is_relative_to(_PACKAGE) and file.is_file())
    return sorted(files)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like `ast.walk`, but quicker, since it stays out of expressions."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)


def _named_modules(statement: ast.AST, importer: Path) -> list[Path]:
    """The paths, without a suffix, of whatever may be a module in an import statement."""
    if isinstance(statement, ast.Import):
        return [_PACKAGE.parent.joinpath(*alias.name.split(".")) for alias in statement.names]

    if isinstance(statement, ast.ImportFrom):
        is_relative = statement.level > 0
        root = importer.parents[statement.level - 1] if is_relative else _PACKAGE.parent
        origin = root.joinpath(*(statement.module or "").split("."))
        return [origin] + [origin / alias.name for alias in statement.names]

    return []
