"""The spaces of conformations, and the moves, minimisation and runs in them."""
