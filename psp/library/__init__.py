"""The backbone library, and searches in it by sequence and by threading."""
