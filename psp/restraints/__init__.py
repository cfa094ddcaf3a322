"""The kinds of restraint, as types and checks only."""
