"""The pages: one prediction's report, a batch's index, and a comparison with a native."""

from collections.abc import Sequence
from urllib.parse import quote

import numpy as np

from psp._support.arrays import Floats, Ints
from psp.assess.evaluation import Evaluation, evaluation_table
from psp.folding.predict import Outcome
from psp.protein.dssp import assign_secondary
from psp.protein.residues import CA, CB, LOOP
from psp.protein.structure import Structure
from psp.protein.superposition import rmsd
from psp.report import plots
from psp.report.html import (
    LDDT_COLOURS,
    LDDT_KEY,
    Markup,
    Shown,
    columns,
    lddt_colours,
    note,
    page,
    picture,
    section,
    table,
    tag,
    viewer,
)
from psp.report.summary import Json, evidence_rows, model_rows

_DEVIATION_KEY = dict(zip(("under 1 Å", "1 to 2", "2 to 4", "over 4 or unpaired"), LDDT_COLOURS[::-1], strict=True))
BATCH_COLUMNS = (
    "id",
    "description",
    "length",
    "verdict",
    "estimated_tm_score",
    "mean_estimated_lddt",
    "evidence",
    "seconds",
)


def report_page(summary: Json, outcome: Outcome, letters: Ints, evaluations: Sequence[Evaluation]) -> str:
    best, confidence, settings = outcome.models[0], summary["confidence"], summary["settings"]
    shown = [
        Shown(
            f"model {model.rank}",
            model.ca,
            letters[k],
            lddt_colours(model.estimated_lddt),
            evaluations[k].native_ca if evaluations else None,
        )
        for k, model in enumerate(outcome.models)
    ]
    links = (
        part
        for model in outcome.models
        for part in (" ", tag("a", f"model_{model.rank}.pdb", href=f"model_{model.rank}.pdb"))
    )
    search = (
        f"{settings['method']}, {len(outcome.runs)} runs, {sum(run.evaluations for run in outcome.runs):,} "
        f"evaluations, seed {summary['seed']}"
    )
    return page(
        summary["id"],
        note(
            " · ".join(
                filter(
                    None,
                    [
                        summary["header"].partition(" ")[2],
                        f"{len(best.sequence)} residues",
                        f"psp {summary['version']}",
                        search,
                    ],
                )
            )
        ),
        tag(
            "p",
            tag("strong", f"{confidence['verdict'].capitalize()}: estimated TM-score {best.estimated_tm_score:.2f}. "),
            confidence["advice"],
            class_=f"verdict {confidence['verdict']}",
        ),
        columns(
            viewer(shown, "Estimated lDDT:", LDDT_KEY),
            tag(
                "div",
                table(*model_rows(summary)),
                note(
                    "Ranked by score, lowest first. A TM-score over 0.5 means the right fold. ",
                    summary["atoms"],
                    *links,
                ),
                section("Evidence", table(["source", "what was used", "satisfied"], evidence_rows(summary))),
            ),
        ),
        section(
            "Confidence and secondary structure",
            picture(
                plots.residue_tracks(best.estimated_lddt, letters[0], outcome.evidence.local.secondary),
                "Estimated lDDT and secondary structure by residue",
            ),
        ),
        _deviation_section({"model 1": evaluations[0].deviations}) if evaluations else "",
        columns(
            section(
                "Contacts",
                picture(plots.contact_map(outcome.distances, best.coordinates), "Contact map"),
                note("Above the diagonal, the restraints. Below it, model 1."),
            ),
            _funnel_section(outcome, evaluations),
        ),
        section(
            "Search",
            picture(plots.progress_curves([run.trace for run in outcome.runs]), "Convergence of each run"),
            note("One line for each independent run."),
        ),
        _template_section(summary["evidence"]["templates"]),
        section("Sequence", tag("p", best.sequence, class_="sequence")),
        has_viewer=True,
    )


def _deviation_section(deviations: dict[str, Floats]) -> Markup:
    return section(
        "Deviation from the native",
        picture(plots.deviation_track(deviations), "Deviation by residue"),
        note("After the superposition that gives the TM-score."),
    )


def _funnel_section(outcome: Outcome, evaluations: Sequence[Evaluation]) -> Markup:
    reference, ranking = evaluations[0].native_ca if evaluations else outcome.models[0].ca, outcome.ranking
    known = np.isfinite(reference[:, 0])
    figure = plots.funnel(
        rmsd(ranking.atoms[:, known, CA], reference[known]),
        ranking.energies,
        ranking.models,
        "the native" if evaluations else "model 1",
    )
    return section(
        "Energy funnel",
        picture(figure, "Energy against RMSD"),
        note(
            "The best decoys of all runs, with the models in blue. "
            "Low ones far apart mean that the energy cannot tell folds apart."
        ),
    )


def _template_section(templates: Sequence[Json]) -> str:
    rows = [
        [
            t["name"],
            f"{t['identity']:.0%}",
            t["origin"],
            f"{t['quality']:.2f}",
            f"{t['first']} to {t['last']}",
        ]
        for t in templates
    ]
    return (
        section("Templates", table(["template", "identity", "found by", "est. TM of its part", "residues"], rows))
        if rows
        else ""
    )


def evaluation_page(models: Sequence[Structure], evaluations: Sequence[Evaluation]) -> str:
    shown = []
    for model, evaluation in zip(models, evaluations, strict=True):
        has_backbone = np.isfinite(model.atoms[:, :CB]).all()
        letters = (
            assign_secondary(model.sequence, model.atoms[None])[0]
            if has_backbone
            else np.full(len(model.sequence), LOOP)
        )
        colours = [LDDT_COLOURS[3 - band] for band in np.digitize(evaluation.deviations, (1, 2, 4))]
        shown.append(Shown(evaluation.model, model.atoms[:, CA], letters, colours, evaluation.native_ca))
    figures = evaluation_table(evaluations)
    scores = tag("div", table(figures.columns, figures.rows), note(*figures.notes))
    deviations = {evaluation.model: evaluation.deviations for evaluation in evaluations[:8]}
    return page(
        f"Comparison with {evaluations[0].native}",
        columns(viewer(shown, "Deviation:", _DEVIATION_KEY), scores),
        _deviation_section(deviations),
        has_viewer=True,
    )


def batch_row(summary: Json) -> list[str]:
    best, sources = summary["models"][0], " + ".join(source["source"] for source in summary["evidence"]["restraints"])
    figures = (
        f"{best['estimated_tm_score']:.2f}",
        f"{best['mean_estimated_lddt']:.0f}",
        sources,
        f"{summary['timings']['total']:.0f}",
    )
    return [
        summary["id"],
        summary["header"].partition(" ")[2],
        str(len(summary["sequence"])),
        summary["confidence"]["verdict"],
        *figures,
    ]


def index_page(rows: Sequence[Sequence[str]]) -> str:
    linked = [
        [row[0] if row[3] == "failed" else tag("a", row[0], href=f"{quote(row[0])}/report.html"), *row[1:]]
        for row in rows
    ]
    headings = ["id", "description", "length", "verdict", "est. TM", "est. lDDT", "evidence", "seconds"]
    return page(
        "psp predictions",
        note("The same table is in ", tag("a", "summary.csv", href="summary.csv"), "."),
        table(headings, linked),
    )
