"""Fit the networks, the energy tables and the estimates of quality."""
