"""From a library hit or a user's structure to restraints, torsions and fragments."""
