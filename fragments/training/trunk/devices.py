"""What differs between training on a GPU and on a CPU."""

import torch
from torch import nn

from fragments.training.precision import fast_precision
from fragments.training.trunk.language_model import LanguageModel
from fragments.training.trunk.network import Trunk

_MOST_COMPILATIONS = 32  # of one function


def best_device() -> torch.device:
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")


def mixed_precision(device: torch.device) -> torch.autocast:
    """A context in which products take bfloat16, unless the device only emulates it."""
    return torch.autocast("cuda", torch.bfloat16) if device.type == "cuda" else fast_precision()


def prepare_for_gpu(language: LanguageModel, trunk: Trunk) -> None:
    """Keep ESM-2's matrices in bfloat16, and compile the costly modules for batches of any shape."""
    for module in language.modules():
        if isinstance(module, nn.Linear):
            module.bfloat16()
    torch.fx.experimental._config.use_duck_shape = False  # or sizes that first happen to be equal must stay so
    torch._dynamo.config.cache_size_limit = _MOST_COMPILATIONS
    for module in (*language.layers, trunk.pairs, *trunk.blocks, trunk.pair_head):
        module.compile(dynamic=True)
