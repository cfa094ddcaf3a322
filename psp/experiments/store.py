"""An experiment's folder: each finished job under the hash of its inputs, and the tables made from them."""

import json
from pathlib import Path
from typing import Any

from psp._support.errors import InputError
from psp._support.storage import write_atomically

STORE_VERSION = 1
_MANIFEST = "manifest.json"


class Store:
    def __init__(self, folder: Path, key: str, overwrite: bool):
        """`key` names the experiment as a whole. Another's tables are replaced only if asked; jobs never are."""
        self.folder, self.key = folder, key
        manifest = _read(folder / _MANIFEST)
        if manifest and manifest["key"] != key and manifest["complete"] and not overwrite:
            raise InputError(
                "it holds the tables of another experiment. "
                "Choose another folder with -o, or add --overwrite; finished jobs are kept.",
                folder,
            )
        self.earlier_files = manifest["files"] if manifest else []
        try:
            (folder / "jobs").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot write here ({error.strerror}). Choose another folder with -o.", folder) from None

    def load(self, key: str) -> dict[str, Any] | None:
        stored = _read(self.folder / "jobs" / f"{key}.json")
        return stored and stored["result"]

    def save(self, key: str, result: dict[str, Any]) -> None:
        write_atomically(
            self.folder / "jobs" / f"{key}.json", json.dumps({"format_version": STORE_VERSION, "result": result})
        )

    def publish(self, files: dict[str, str | bytes], complete: bool) -> None:
        for name in set(self.earlier_files) - set(files):
            (self.folder / Path(name).name).unlink(missing_ok=True)
        for name, content in files.items():
            write_atomically(self.folder / name, content)
        write_atomically(
            self.folder / _MANIFEST,
            json.dumps({"format_version": STORE_VERSION, "key": self.key, "complete": complete, "files": list(files)}),
        )


def _read(path: Path) -> dict[str, Any] | None:
    """None for a file that is missing or damaged, whose job is then simply done again."""
    try:
        stored = json.loads(path.read_bytes())
        version = stored["format_version"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if version != STORE_VERSION:
        raise InputError(f"this file has format {version}, and this psp reads {STORE_VERSION}. Upgrade psp.", path)
    return stored
