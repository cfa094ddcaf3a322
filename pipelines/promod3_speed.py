"""Time ProMod3's backbone scorer on a PDB file. speed.py runs this with Debian's Python, which has ProMod3."""

import sys
import time

from ost import io
from promod3 import loop, scoring

REPEATS = 100

residues = io.LoadPDB(sys.argv[1]).residues
sequence = "".join(residue.one_letter_code for residue in residues)
backbone = loop.BackboneList(sequence, residues)
environment = scoring.BackboneScoreEnv(sequence)

terms = {
    "cb_packing": scoring.LoadCBPackingScorer(),
    "cbeta": scoring.LoadCBetaScorer(),
    "clash": scoring.ClashScorer(),
    "hbond": scoring.LoadHBondScorer(),
    "torsion": scoring.LoadTorsionScorer(),
}
scorer = scoring.BackboneOverallScorer()
for name, term in terms.items():
    scorer[name] = term
scorer.AttachEnvironment(environment)

times = []
for _ in range(REPEATS):
    started = time.perf_counter()
    environment.SetEnvironment(backbone, 1)
    scorer.CalculateLinearCombination(dict.fromkeys(terms, 1.0), 1, len(sequence))
    times.append(time.perf_counter() - started)
print(min(times))
