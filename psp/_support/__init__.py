"""Errors, limits, storage and downloads. Imports nothing else of psp."""
