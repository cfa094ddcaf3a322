"""Rosetta's centroid energy, term by term."""
