"""Text from files and servers, made safe and short enough to print."""

from collections.abc import Sequence


def printable(text: object) -> str:
    """Without the control characters by which a file or a server could steer the terminal. Line breaks stay."""
    return "".join(character if character.isprintable() or character == "\n" else " " for character in str(text))


def some_of(names: Sequence[str], most: int = 6) -> str:
    """As in "a, b, c and 4 more"."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
