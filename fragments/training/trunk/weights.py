"""Between the trunk in PyTorch and its file, which also holds the profile book that it was trained with."""

from pathlib import Path

import torch

from fragments.training.trunk.network import Sizes, Trunk
from psp._support.arrays import Floats
from psp._support.storage import save_arrays
from psp.library.packing import nearest_profiles
from psp.networks.layers import WEIGHTS_VERSION, Weights, load_weights
from psp.networks.trunk_network import NO_PROFILE, block_count


def save_trunk(trunk: Trunk, profile_book: Floats, path: Path) -> None:
    """Write the weights as psp reads them, in float16."""
    arrays = {name: tensor.half().cpu().numpy() for name, tensor in trunk.state_dict().items()}
    save_arrays(path, arrays | {"profile_book": profile_book}, WEIGHTS_VERSION)
    load_weights.cache_clear()  # later steps in this process must see the new weights


def restored_trunk(weights: Weights, profile_book: Floats) -> Trunk:
    """A trunk with these weights that takes rows of `profile_book`, which a rebuilt library has in another order."""
    single, language = weights["language.weight"].shape
    both_ways, heads = weights["pairs.attention.weight"].shape
    trunk = Trunk(Sizes(language, heads, single, pair=both_ways // 2, blocks=block_count(weights)))

    arrays = dict(weights)
    old_rows = nearest_profiles(profile_book, arrays.pop("profile_book"))
    arrays["profile.weight"] = arrays["profile.weight"][[*old_rows.tolist(), NO_PROFILE]]
    trunk.load_state_dict({name: torch.from_numpy(array) for name, array in arrays.items()})
    return trunk
