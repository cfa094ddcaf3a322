"""Score a model against a native structure. Nothing on the way to a prediction imports this."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import numpy as np

from psp._support.arrays import Floats
from psp.assess.natives import Native
from psp.formats.left_out import chains_phrase
from psp.formats.table import Table
from psp.protein.residues import CA
from psp.protein.similarity import best_superposition, lddt
from psp.protein.structure import trace_breaks
from psp.protein.superposition import best_fit, rmsd

_SCORE_DECIMALS = 4  # in JSON
_DEVIATION_DECIMALS = 2


@dataclass(frozen=True)
class Evaluation:
    """How near a model is to a native structure, as `psp.evaluate` returns it.

    All measures are of Cα atoms, paired by sequence or by position, and never by residue number. TM-score, GDT-TS
    and lDDT are normalised by the native, so a model loses by each residue that it lacks. One chain of each is
    compared, so the measures say nothing of the other chains of a complex, or of where those lie.

    Attributes
    ----------
    model : str
        The model's name.
    native : str
        The native's file name or PDB id.
    chain : str
        The native's chain that was compared; empty if it has no name.
    left_out_of_model, left_out_of_native : tuple of str
        The chains of protein or nucleic acid that were not compared.
    tm_score : float
        From 0 to 1. Above 0.5, the fold is usually the same.
    rmsd : float
        In Å, over all pairs, after superposing on all of them.
    gdt_ts : float
        From 0 to 1: the mean of the shares of residues that can be superposed to within 1, 2, 4 and 8 Å.
    lddt : float
        From 0 to 1: the mean of the shares of the native's distances under 15 Å that the model keeps to within 0.5,
        1, 2 and 4 Å. It needs no superposition.
    pairs : int
        The residues that the model and the native have in common.
    native_length : int
        The residues of the native's chain that have a Cα.
    coverage : float
        `pairs` over `native_length`.
    identity : float
        The share of the pairs that are the same amino acid. An unknown one matches any.
    deviations : numpy.ndarray
        Shape (L,), for the model's L residues: the distance in Å from the native's Cα in the superposition that
        gives the TM-score. NaN for a residue without a partner.
    native_ca : numpy.ndarray
        Shape (L, 3), in Å: the native's Cα atoms in that superposition, in the model's frame and by the model's
        residues. NaN for a residue without a partner.
    paired_by : {"sequence", "position"}
        How the residues were paired.

    Examples
    --------
    A structure compared with itself:

    >>> path = "targets/natives/1PTF_A.pdb.gz"
    >>> evaluation = psp.evaluate(path, path)
    >>> print(f"{evaluation.tm_score:.2f} {evaluation.rmsd:.1f} {evaluation.coverage:.0%}")
    1.00 0.0 100%
    >>> evaluation.deviations.shape
    (87,)
    """

    model: str
    native: str
    chain: str
    left_out_of_model: tuple[str, ...] = field(default=(), kw_only=True)
    left_out_of_native: tuple[str, ...] = field(default=(), kw_only=True)
    tm_score: float
    rmsd: float
    gdt_ts: float
    lddt: float
    pairs: int
    native_length: int
    coverage: float
    identity: float
    deviations: Floats = field(repr=False, compare=False)
    native_ca: Floats = field(repr=False, compare=False)
    paired_by: str = field(default="sequence", repr=False)

    def as_json(self) -> dict[str, object]:
        """The evaluation as plain data, as `psp evaluate --json` prints it.

        Returns
        -------
        dict
            Every attribute but `native_ca`, ready for `json.dumps`. The measures are rounded to four decimals.
            `deviations` is a list rounded to two, with None for a residue without a partner.
            `paired_by` is there only if it is "position", and each list of chains left out only if it has any.

        Examples
        --------
        >>> path = "targets/natives/1PTF_A.pdb.gz"
        >>> figures = psp.evaluate(path, path).as_json()
        >>> figures["pairs"], figures["lddt"], figures["deviations"][:3]
        (87, 1.0, [0.0, 0.0, 0.0])
        """
        figures: dict[str, object] = {}
        for attribute in fields(self):
            value = getattr(self, attribute.name)
            if isinstance(value, float):
                figures[attribute.name] = round(value, _SCORE_DECIMALS)
            elif isinstance(value, tuple):
                figures |= {attribute.name: list(value)} if value else {}
            elif not isinstance(value, np.ndarray):
                figures[attribute.name] = value

        if self.paired_by == "sequence":
            del figures["paired_by"]

        deviations = self.deviations.tolist()
        figures["deviations"] = [None if np.isnan(value) else round(value, _DEVIATION_DECIMALS) for value in deviations]
        return figures


@dataclass(frozen=True)
class EvaluationTable(Table):
    left_out: str = ""  # a warning of the chains that were not compared, to stand above the table


def compare(name: str, sequence: str, ca: Floats, native: Native, left_out: tuple[str, ...] = ()) -> Evaluation:
    """Score a model against the native's chain that fits its sequence best.

    Parameters
    ----------
    name : str
        What to call the model.
    sequence : str
        The model's.
    ca : (L, 3) array
        Its Cα atoms, in Å.
    native : Native
    left_out : tuple of str
        The names of the model's other chains.

    Raises
    ------
    InputError
        If no chain of the native is the same protein.
    """
    chain, (in_model, in_native), identity = native.matching(sequence, trace_breaks(ca))
    native_length = len(chain.sequence)
    model_paired = ca[in_model]
    native_paired = chain.atoms[in_native, CA]
    superposition = best_superposition(model_paired, native_paired, native_length)

    rotation, shift = best_fit(native_paired, model_paired, superposition.core.astype(float))
    native_on_model = np.full((len(ca), 3), np.nan)
    native_on_model[in_model] = native_paired @ rotation + shift

    model_by_native = np.full((native_length, 3), np.nan)
    model_by_native[in_native] = model_paired
    preserved, counted = lddt(model_by_native, chain.atoms[:, CA])

    return Evaluation(
        model=name,
        native=native.name,
        chain=chain.name,
        left_out_of_model=left_out,
        left_out_of_native=native.left_out(chain),
        tm_score=superposition.tm_score,
        rmsd=float(rmsd(model_paired, native_paired)),
        gdt_ts=superposition.gdt_ts,
        lddt=float(preserved.sum() / max(counted.sum(), 1)),
        pairs=len(in_model),
        native_length=native_length,
        coverage=len(in_model) / native_length,
        identity=identity,
        deviations=np.linalg.norm(ca - native_on_model, axis=1),
        native_ca=native_on_model,
        paired_by="position" if native.by_position else "sequence",
    )


def evaluation_table(evaluations: Sequence[Evaluation]) -> EvaluationTable:
    """One row for each model, and a note that names the native chains."""
    references = dict.fromkeys(_reference(evaluation) for evaluation in evaluations)
    pairings = dict.fromkeys(evaluation.paired_by for evaluation in evaluations)
    note = (
        f"Cα atoms, paired by {' or '.join(pairings)}. "
        "RMSD is over all pairs; the other scores are normalised by the native: "
        f"{'; '.join(references)}."
    )
    columns = ["model", "TM-score", "RMSD (Å)", "GDT-TS", "lDDT", "pairs", "coverage"]
    rows = [_row(evaluation) for evaluation in evaluations]
    return EvaluationTable("Comparison with the native", columns, rows, [note], _left_out_warning(evaluations))


def _left_out_warning(evaluations: Sequence[Evaluation]) -> str:
    models = "the model" if len(evaluations) == 1 else "one or more models"
    chains = {
        models: dict.fromkeys(name for each in evaluations for name in each.left_out_of_model),
        "the native": dict.fromkeys(name for each in evaluations for name in each.left_out_of_native),
    }
    left_out = "; ".join(f"{chains_phrase(list(names))} of {owner}" for owner, names in chains.items() if names)
    return left_out and f"Only one chain is scored, and not the complex. Left out: {left_out}."


def _row(evaluation: Evaluation) -> list[str]:
    return [
        evaluation.model,
        f"{evaluation.tm_score:.3f}",
        f"{evaluation.rmsd:.2f}",
        f"{evaluation.gdt_ts:.3f}",
        f"{evaluation.lddt:.3f}",
        str(evaluation.pairs),
        f"{evaluation.coverage:.0%}",
    ]


def _reference(evaluation: Evaluation) -> str:
    return f"{chains_phrase([evaluation.chain])} of {evaluation.native}, {evaluation.native_length} residues"
