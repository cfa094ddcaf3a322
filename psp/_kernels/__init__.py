"""How kernels are compiled, and the numbers that they compute with: lanes, vectors and random draws."""
