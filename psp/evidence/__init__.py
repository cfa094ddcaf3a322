"""A target, its inputs, and the gathering of all that can be known before the search."""
