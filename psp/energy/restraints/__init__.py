"""Restraints as energies, for both score3 and the smooth energy."""
