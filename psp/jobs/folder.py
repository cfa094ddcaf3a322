"""The folder of one prediction. result.json is written last, so its presence means that all is there."""

import json
import re
import shutil
from pathlib import Path

from psp._support.errors import InputError
from psp._support.storage import write_atomically
from psp.report.summary import RESULT_VERSION, Json

_OURS = re.compile(r"model_\d+\.(pdb|cif)|decoys\.(out|pdb)|restraints\.csv|report\.html|result\.json")


def read_summary(folder: Path) -> Json | None:
    """None if there is no result.json that this psp can read."""
    try:
        summary = json.loads((folder / "result.json").read_bytes())
    except (OSError, ValueError):
        return None
    return (
        summary
        if isinstance(summary, dict) and summary.get("format_version") == RESULT_VERSION and "key" in summary
        else None
    )


class ResultFolder:
    def __init__(self, path: Path, key: str, overwrite: bool):
        """Refuses a folder that holds another prediction, unless it may be overwritten."""
        self.path, self.checkpoints = path, path / f".checkpoints-{key[:16]}"
        stored = read_summary(path)
        is_same = stored is not None and stored["key"] == key
        is_interrupted = stored is None and self.checkpoints.is_dir()
        if self._our_files() and not (is_same or is_interrupted or overwrite):
            raise InputError(
                "it holds a result from other inputs or settings. Choose another folder with -o, or add --overwrite.",
                path,
            )
        is_whole = stored is not None and all((path / model["file"]).is_file() for model in stored["models"])
        self.finished = stored if is_same and is_whole and not overwrite else None

    def _our_files(self) -> list[Path]:
        return [path for path in self.path.iterdir() if _OURS.fullmatch(path.name)] if self.path.is_dir() else []

    def open(self) -> None:
        """Find out before the work whether the folder can be written."""
        try:
            self.checkpoints.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot write here ({error.strerror}). Choose another folder with -o.", self.path
            ) from None

    def write(self, files: dict[str, str]) -> None:
        (self.path / "result.json").unlink(missing_ok=True)
        for path in self._our_files():
            if path.name not in files:
                path.unlink()
        for name in sorted(files, key=lambda name: name == "result.json"):
            write_atomically(self.path / name, files[name])
        shutil.rmtree(self.checkpoints, ignore_errors=True)
