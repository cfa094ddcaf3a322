"""The records of ligands and nucleic acids, to stand beside those of a protein."""


def molecule(name, chain, number=1, atoms=("C1", "C2", "C3", "C4"), record="HETATM"):
    residue = f"{name:>3} {chain}{number:4d}"
    return "".join(
        f"{record:<6} 9000  {atom:<3} {residue}    {90 + k:8.3f}{9 * number:8.3f}  90.000  1.00 50.00\n"
        for k, atom in enumerate(atoms)
    )


def strand(chain, names=("DA", "DC", "DG")):
    """Each nucleotide has four atoms."""
    atoms = ("P", "O5'", "C1'", "O3'")
    return "".join(molecule(name, chain, number, atoms, "ATOM") for number, name in enumerate(names, start=1))
