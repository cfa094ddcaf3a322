"""The files that a command reads, so that it replaces none of them."""

import os
from pathlib import Path

from psp.evidence.inputs import Inputs
from psp.formats.text import InputFile


def input_files(inputs: Inputs, *others: object) -> list[Path]:
    """Those of the inputs, and of the `others`, that name a file."""
    options = [value if isinstance(value, tuple) else (value,) for value in vars(inputs).values()]
    given = [item.name if isinstance(item, InputFile) else item for option in (*options, others) for item in option]
    # Path.is_file raises on a long text, such as a sequence.
    return [Path(item) for item in given if isinstance(item, str | os.PathLike) and os.path.isfile(item)]  # noqa: PTH113
