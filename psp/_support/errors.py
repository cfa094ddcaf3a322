"""What psp raises or warns of when the fault is in the input."""

from os import PathLike


class InputError(ValueError):
    """Input that psp cannot use. The message gives the cause and the remedy."""

    def __init__(self, message: str, path: str | PathLike[str] | None = None, line: int | None = None):
        place = f"{path}, line {line}" if line is not None else path
        super().__init__(message if path is None else f"{place}: {message}")


class InputWarning(UserWarning):
    """Input that psp used, but in a way that its owner should know of."""
