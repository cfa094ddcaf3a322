"""The neural networks that predict local structure, distances and orientations."""
