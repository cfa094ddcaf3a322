"""Rendering only: result.json, tables, plots and pages."""
