"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from psp.networks.registry import predictor_choices

Fasta = Annotated[
    str, Argument(metavar="FASTA", help="The sequences, or a NEF or NMR-STAR file; - reads standard input.")
]
Output = Annotated[Path, Option("-o", "--output", metavar="DIR", help="Where results go.")]
OptionalOutput = Annotated[
    Path | None, Option("-o", "--output", metavar="DIR", help="Where results go.  [default: in psp-results]")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an earlier result in the output folder.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Offline = Annotated[bool, Option("--offline", envvar="PSP_OFFLINE", help="Never use the network.")]
Workers = Annotated[int | None, Option(metavar="N", help="Cores to use.  [default: all]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run the jobs on this Dask cluster.")]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same result.")]

Msa = Annotated[
    str | None, Option(metavar="FILE", help="An alignment (a3m, FASTA, Stockholm, .aln), or a folder of ID.a3m.")
]
MsaServer = Annotated[bool, Option("--msa-server", help="Send the sequence to ColabFold's server for an alignment.")]
MsaDb = Annotated[str | None, Option(metavar="FASTA", help="Search this file of sequences for an alignment.")]
Restraints = Annotated[
    list[str] | None, Option(metavar="FILE", help="Contacts, distances, NMR data or crosslinks. May be repeated.")
]
FirstResidue = Annotated[int, Option(metavar="N", help="The number that restraint files give the first residue.")]
Crosslinker = Annotated[
    str | None,
    Option(metavar="NAME|ANGSTROMS", help="The reagent of a table of crosslinks, such as DSS, or its Cα-Cα reach."),
]
ReadAs = Annotated[
    list[str] | None,
    Option(
        metavar="[FILE=]KIND",
        help="What a restraint file holds, where its format does not say: contacts, crosslinks, upper-limits, "
        "lower-limits, deer or fret. May be repeated.",
    ),
]
Disulfides = Annotated[
    str | None, Option(metavar="PAIRS|none", help="Bonded cysteines, as in 3-25,10-38; none lets psp close no bond.")
]
Template = Annotated[
    list[str] | None,
    Option(metavar="FILE|ID", help="A related or predicted structure, or its PDB or AlphaFold DB id. May be repeated."),
]
Pae = Annotated[
    list[str] | None,
    Option(metavar="FILE", help="The predicted aligned error of a predicted --template. May be repeated."),
]
Library = Annotated[Path | None, Option(metavar="DIR", help="Also search this library, made by `psp library build`.")]
NoTemplates = Annotated[bool, Option("--no-templates", help="Take no templates from the library.")]
Ss = Annotated[str | None, Option(metavar="FILE", help="Secondary structure, as PSIPRED's .ss2 or .horiz.")]
ExcludeHomologs = Annotated[
    bool, Option("--exclude-homologs", help="Use no related chain of the library, as the papers do.")
]
MaxIdentity = Annotated[float | None, Option(metavar="FRACTION", help="Use no library chain above this identity.")]
Predictor = Annotated[
    str,
    Option(
        metavar="|".join(predictor_choices()),
        help="What predicts distances. trunk, or esm2, downloads ESM-2 once (2.6 GB); auto is the trunk if that can "
        "be had; builtin is a small network that needs no download.",
    ),
]

RosettaDb = Annotated[
    Path | None, Option(metavar="DIR", envvar="ROSETTA3_DB", help="Use the score3 tables of your copy of Rosetta.")
]
RosettaFlags = Annotated[
    bool, Option("--rosetta-flags", help="Halve the helix, loop and rg weights, as Rosetta's usual flags do.")
]

DEFAULT_OUTPUT = Path("psp-results")
