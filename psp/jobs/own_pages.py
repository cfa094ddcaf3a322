"""Tell psp's pages from a user's, where no record says which is which."""

from html import unescape
from pathlib import Path

# Every page of every psp has this policy, just before its title.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
_HEAD_BYTES = 1024


def is_own_page(path: Path, title: str) -> bool:
    """Is the file a page of psp's whose title begins so?"""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        head = unescape(stream.read(_HEAD_BYTES).decode(errors="replace"))
    return _POLICY in head and f"<title>{title}" in head
