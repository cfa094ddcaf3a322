"""Train in bfloat16 where the processor has it. Others only emulate it, which is slower than float32."""

import torch


def fast_precision() -> torch.autocast:
    """A context in which products and convolutions take the quickest precision. The weights stay float32."""
    return torch.autocast("cpu", torch.bfloat16, enabled=torch.cpu._is_avx512_bf16_supported())
