"""Which of psp's source files a kernel depends on."""

import hashlib
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]

# Parsing the files would slow every start. A pattern may take too much for an import, which does no harm.
_IMPORT = re.compile(r"^ *(?:from (?P<dots>\.*)(?P<origin>[\w.]*) )?import (?P<names>\([^)]*\)|.*)", re.MULTILINE)
_COMMENT_OR_CONTINUATION = re.compile(r"#.*|\\\n")


@cache
def sources_digest(path: Path) -> str:
    """A short hash of a source file and of all the modules of psp that it imports, directly or through others."""
    files = [path]
    for file in files:  # the list grows as it is read
        files += [imported for imported in _imported_files(file) if imported not in files]

    text = "".join(_source(file) for file in files)
    return hashlib.sha256(text.encode()).hexdigest()[:8]


@cache
def _source(path: Path) -> str:
    """Empty for code that has no file, such as what is typed at a prompt."""
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@cache
def _module_files() -> dict[str, Path]:
    """The file of each of psp's modules and packages, by its full name."""
    files = {}
    for path in _PACKAGE.rglob("*.py"):
        parts = path.relative_to(_PACKAGE.parent).with_suffix("").parts
        files[".".join(parts).removesuffix(".__init__")] = path
    return files


@cache
def _imported_files(path: Path) -> list[Path]:
    code = _COMMENT_OR_CONTINUATION.sub("", _source(path))
    names = {name for statement in _IMPORT.finditer(code) for name in _imported_names(statement, path)}
    modules = _module_files()
    return [modules[name] for name in sorted(names) if name in modules]


def _imported_names(statement: re.Match[str], importer: Path) -> list[str]:
    """The full names of whatever may be a module in an import statement."""
    names = re.findall(r"[\w.]+", statement["names"])
    origin = statement["origin"]
    if origin is None:
        return names

    if statement["dots"] and importer.is_relative_to(_PACKAGE):
        package = importer.parents[len(statement["dots"]) - 1].relative_to(_PACKAGE.parent)
        origin = ".".join([*package.parts, origin]).rstrip(".")
    return [origin] + [f"{origin}.{name}" for name in names]
