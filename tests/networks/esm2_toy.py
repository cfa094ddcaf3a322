"""A two-layer model of ESM-2's form with random weights."""

import numpy as np

WIDTH = 80
SEQUENCE = "MKXELTVACDFGHINPQRSWY"
_LAYERS = {
    "attention.LayerNorm": (WIDTH,),
    "attention.self.query": (WIDTH, WIDTH),
    "attention.self.key": (WIDTH, WIDTH),
    "attention.self.value": (WIDTH, WIDTH),
    "attention.output.dense": (WIDTH, WIDTH),
    "LayerNorm": (WIDTH,),
    "intermediate.dense": (2 * WIDTH, WIDTH),
    "output.dense": (WIDTH, 2 * WIDTH),
}


def toy_model():
    rng = np.random.default_rng(0)
    model = {"esm.embeddings.word_embeddings.weight": rng.normal(0, 1, (33, WIDTH))}
    for number in range(2):
        for name, shape in _LAYERS.items():
            model[f"esm.encoder.layer.{number}.{name}.weight"] = rng.normal(len(shape) == 1, 0.15, shape)
            model[f"esm.encoder.layer.{number}.{name}.bias"] = rng.normal(0, 0.15, shape[0])
    return {name: array.astype(np.float32) for name, array in model.items()}
