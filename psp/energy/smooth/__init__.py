"""The differentiable energy on which torsions are minimised."""
