"""Folds as jobs: output folders, resuming, batches and executors."""
