"""Train the trunk on a frozen ESM-2. In shapes, B counts chains, L the residues of a crop, and T tokens."""
