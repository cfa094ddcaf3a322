"""The line on which a TOML document gives a value, which tomllib does not record."""

import re
import tomllib
from collections.abc import Sequence
from typing import Any

Location = Sequence[str | int]  # keys, and list indices from 0, from the top of a document down

_END_OF_KEY = re.compile(r"""(?<=[\w-])(?=["']?[ \t]*=)""")
_MARK = "--line-"


def line_of(text: str, location: Location) -> int | None:
    """The line, from 1, of the innermost part of `location` that the document has, or None if it has none.

    Each key gets its line's number appended, and the document is parsed again. So a key that several tables use, or
    that a comment mentions, is found in the right place. A table's line is that of its first key.
    """
    lines = [_END_OF_KEY.sub(f"{_MARK}{number}", line) for number, line in enumerate(text.split("\n"), start=1)]
    try:
        node: Any = tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError):
        return None

    line = None
    for step in location:
        children = _children(node)
        if step not in children:
            break
        node, own_line = children[step]
        line = own_line or _first_line(node) or line
    return line


def _children(node: Any) -> dict[str | int, tuple[Any, int | None]]:
    """What a list or a marked table holds, by index or original key, each with its key's line."""
    children: dict[str | int, tuple[Any, int | None]] = {}
    if isinstance(node, list):
        for index, value in enumerate(node):
            children[index] = (value, None)
    elif isinstance(node, dict):
        for marked_key, value in node.items():
            key, _, number = marked_key.partition(_MARK)
            children[key] = (value, int(number) if number.isdecimal() else None)
    return children


def _first_line(node: Any) -> int | None:
    return min((line for _, line in _children(node).values() if line), default=None)
