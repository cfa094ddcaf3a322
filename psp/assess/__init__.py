"""Measures of finished structures: against a native, and by score3."""
