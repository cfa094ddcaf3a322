"""Find ESM-2's weights (Lin et al. 2023, MIT licence) in a folder of the user's, or get them from Hugging Face."""

import hashlib
import json
import os
from contextlib import suppress
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from psp._support.progress import announce
from psp.errors import InputError
from psp.networks.esm2 import EMBEDDINGS
from psp.networks.layers import Weights

MODEL = "facebook/esm2_t33_650M_UR50D"

_REVISION = "08e4846e537177426273712802403f7ba8261b6c"
_FILE = "model.safetensors"
_FOLDER_VARIABLE = "PSP_ESM2"
# psp's networks read this very model. Its embeddings tell it from any other, and are quicker to hash than the file.
_EMBEDDINGS_SHA256 = "c6aa14605af7e60915ba90b6f9c48643c13c21e95984f05aca970dab24cfda90"
_BY_HAND = f"Get {_FILE} of {MODEL} where you can, and name its folder in {_FOLDER_VARIABLE}."


def load_model(offline: bool = False) -> Weights:
    """ESM-2's weights, which are shared and must not be changed."""
    return _load(ensure_file(offline))


def ensure_file(offline: bool = False) -> Path:
    """Return the path of the weights, which are downloaded on first need.

    Raises
    ------
    InputError
        If the extra `esm2` is missing, the weights cannot be had, or they are another model's.
    """
    if not (find_spec("safetensors") and find_spec("huggingface_hub")):
        raise InputError("--predictor esm2 needs an extra. In psp's folder, run: pip install '.[esm2]'")
    folder = os.environ.get(_FOLDER_VARIABLE)
    path = Path(folder).expanduser() / _FILE if folder else _from_hub(offline)
    _check(path)
    return path


def _from_hub(offline: bool) -> Path:
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    cached = try_to_load_from_cache(MODEL, _FILE, revision=_REVISION)
    if isinstance(cached, str):
        with suppress(InputError):  # a damaged copy is downloaded again
            _check(Path(cached))
            return Path(cached)
    if offline:
        raise InputError(f"ESM-2's weights are not whole in the cache, and --offline is set. {_BY_HAND}")

    announce(f"Downloading ESM-2's weights, once: {MODEL} (2.6 GB) from Hugging Face")
    try:
        return Path(hf_hub_download(MODEL, _FILE, revision=_REVISION, force_download=isinstance(cached, str)))
    except Exception as error:  # the hub's client passes on the errors of whichever HTTP library it has
        reason = str(error).strip().partition("\n")[0]
        raise InputError(f"cannot get ESM-2's weights ({reason}). {_BY_HAND}") from None


def _check(path: Path) -> None:
    from safetensors import SafetensorError, safe_open

    try:
        with safe_open(path, framework="numpy") as stored:
            embeddings = stored.get_tensor(EMBEDDINGS)
    except FileNotFoundError:
        raise InputError(f"there is no such file. {_BY_HAND}", path) from None
    except (OSError, SafetensorError, TypeError) as error:
        raise InputError(f"cannot read it as ESM-2's weights ({error}). {_BY_HAND}", path) from None
    if hashlib.sha256(embeddings.tobytes()).hexdigest() != _EMBEDDINGS_SHA256:
        raise InputError(f"these are another model's weights. {_BY_HAND}", path)


@lru_cache(maxsize=1)
def _load(path: Path) -> Weights:
    """Mapped and not read, so that the processes of a batch share one copy, and a second fold finds it in memory."""
    content = np.memmap(path, mode="r").view(np.ndarray)
    start = 8 + int(content[:8].view("<u8")[0])
    return {
        name: content[start:][slice(*entry["data_offsets"])].view("<f4").reshape(entry["shape"])
        for name, entry in json.loads(content[8:start].tobytes()).items()
        if entry.get("dtype") == "F32"
    }
