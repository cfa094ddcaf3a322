"""Limits, checks of settings, storage and downloads."""
