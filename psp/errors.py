"""What psp raises or warns of when the fault is in the input."""

from os import PathLike


class InputError(ValueError):
    """Input that psp cannot use. The message gives the place, the cause and the remedy.

    Parameters
    ----------
    message : str
        The cause and the remedy.
    path : str or path, optional
        The file at fault.
    line : int, optional
        Its line, from 1.

    Examples
    --------
    >>> try:
    ...     psp.fold("MKELTVEEIRKLLEEG", runs=0)
    ... except psp.InputError as error:
    ...     print(error)
    runs cannot be 0. Give a whole number from 1 to 10,000.
    """

    def __init__(self, message: str, path: str | PathLike[str] | None = None, line: int | None = None):
        if path is not None:
            place = path if line is None else f"{path}, line {line}"
            message = f"{place}: {message}"
        super().__init__(message)


class InputWarning(UserWarning):
    """Input that psp used, but in a way that its owner should know of.

    Examples
    --------
    A pipeline that must not go on with doubtful input can turn these warnings into errors:

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=psp.InputWarning):
    ...     try:
    ...         psp.fold("MKELTVEUIRKLLEEG")
    ...     except psp.InputWarning as warning:
    ...         print(warning)
    target: U (first at position 8) is read as C
    """
