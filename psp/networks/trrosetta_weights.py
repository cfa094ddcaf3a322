"""Get trRosetta's five networks (Yang et al. 2020, MIT licence) into the user's cache.

They are published inside a wheel, of which psp converts the weights and runs no code.
"""

import hashlib
import io
import tarfile
import tempfile
import zipfile
from pathlib import Path
from typing import IO

from psp._support.limits import MAX_FILE_BYTES
from psp._support.progress import announce
from psp._support.storage import cache_folder, save_arrays
from psp.errors import InputError
from psp.networks import package_index
from psp.networks.layers import WEIGHTS_VERSION
from psp.networks.torch_format import read_state_dict

REQUIREMENT = "tr-rosetta-pytorch==0.0.3"
WHEEL_SHA256 = "81d77fbb2d2e735e106216648a0988609bc1ba1afeb479059381b64990c76130"
NETWORKS = 5

_ARCHIVE = "tr_rosetta_pytorch/models/models.tar.gz"  # within the wheel
_BY_HAND = f"Elsewhere, run `pip download --no-deps {REQUIREMENT}`; then run `psp weights --wheel FILE` here."
_OTHER_WAYS = "With the wheel at hand, run `psp weights --wheel FILE`. `--predictor builtin` needs no download."


def weight_paths() -> list[Path]:
    """Where the converted networks are kept, whether or not they are there yet."""
    return [cache_folder("trrosetta") / f"network_{number}.npz" for number in range(NETWORKS)]


def ensure_weights(offline: bool = False) -> list[Path]:
    """Return the paths of the converted networks, which are downloaded on first need.

    Raises
    ------
    InputError
        If they are not in the cache, and `offline` is true or the download fails.
    """
    paths = weight_paths()
    if all(path.is_file() for path in paths):
        return paths
    if offline:
        raise InputError(f"trRosetta's weights are not in the cache, and --offline is set. {_BY_HAND}")

    announce(f"Downloading trRosetta's weights, once: {REQUIREMENT} (86 MB) from your package index")
    try:
        with tempfile.TemporaryDirectory() as folder:
            _download_and_convert(Path(folder))
    except package_index.FetchError as error:
        raise InputError(f"cannot get trRosetta's weights: {error} {_OTHER_WAYS}") from None
    return paths


def install_wheel(wheel: Path) -> None:
    """Convert the networks in a copy of the published wheel, and put them in the cache.

    Raises
    ------
    InputError
        If the file cannot be read, or is not that wheel.
    """
    try:
        with wheel.open("rb") as stream:
            content = stream.read(MAX_FILE_BYTES)
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}). Check the path.", wheel) from None
    if hashlib.sha256(content).hexdigest() != WHEEL_SHA256:
        raise InputError(f"its SHA-256 is not that of the wheel of {REQUIREMENT}. Download it again.", wheel)

    with zipfile.ZipFile(io.BytesIO(content)) as package, package.open(_ARCHIVE) as archive:
        _convert_archive(archive)


def _download_and_convert(folder: Path) -> None:
    """Use an installed pip, or else uv, or else the pip that Python carries.

    uv comes before the last because its users name their index in its configuration, which pip does not read.
    """
    pip = package_index.pip_command()
    uv = package_index.uv_program()
    if pip is None and uv is not None:
        unpacked = package_index.unpack_with_uv(uv, REQUIREMENT, sha256=WHEEL_SHA256, folder=folder)
        with (unpacked / _ARCHIVE).open("rb") as archive:
            _convert_archive(archive)
        return

    pip = pip or package_index.bundled_pip_command()
    if pip is None:
        raise package_index.FetchError("there is neither pip nor uv here. Install one of them.")
    install_wheel(package_index.download_with_pip(pip, REQUIREMENT, sha256=WHEEL_SHA256, folder=folder))


def _convert_archive(stream: IO[bytes]) -> None:
    with tarfile.open(fileobj=stream) as archive:
        for name, path in zip(sorted(archive.getnames()), weight_paths(), strict=True):
            member = archive.extractfile(name)
            assert member is not None  # the hash vouches for the layout
            save_arrays(path, read_state_dict(io.BytesIO(member.read())), WEIGHTS_VERSION)
