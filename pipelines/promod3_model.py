"""Build models with ProMod3. against_promod3.py runs this with Debian's Python, which has ProMod3.

Each folder that is named holds template.pdb and alignment.fasta (the target, then the template), and gets model.pdb.
"""

import sys
from pathlib import Path

from ost import io
from promod3 import loop, modelling

fragments = loop.LoadFragDB()
structures = loop.LoadStructureDB()
torsions = loop.LoadTorsionSamplerCoil()

for folder in map(Path, sys.argv[1:]):
    template = io.LoadPDB(str(folder / "template.pdb"))
    alignment = io.LoadAlignment(str(folder / "alignment.fasta"))
    alignment.AttachView(1, template.CreateFullView())

    model = modelling.BuildRawModel(alignment)
    modelling.SetupDefaultBackboneScoring(model)
    modelling.ModelTermini(model, torsions)
    modelling.CloseGaps(model, fragment_db=fragments, structure_db=structures, torsion_sampler=torsions)
    io.SavePDB(model.model, str(folder / "model.pdb"))
