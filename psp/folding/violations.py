"""Count what finished models leave unmet, on the atoms that are written."""

from dataclasses import replace

from psp.folding.model import Model, finished
from psp.folding.outcome import Choice, Outcome
from psp.restraints.checks import check_source
from psp.restraints.measurements import is_measured
from psp.restraints.model import ListedRestraints


def with_violations_counted(outcome: Outcome) -> Outcome:
    """Where the evidence is in conflict, say in each model's `gives_up` how many measured distances it violates.

    The all-atom stage may meet distances that the coarse model missed. If model 1 stayed where the other evidence put
    it and now meets them all, there is no conflict left for it to report.
    """
    pairs = zip(outcome.models, outcome.choices, strict=True)
    choices = [_counted(outcome, model, choice) if choice.gives_up else choice for model, choice in pairs]
    return replace(outcome, choices=choices)


def _counted(outcome: Outcome, model: Model, choice: Choice) -> Choice:
    sources = [source for source in outcome.evidence.sources if is_measured(source)]
    distances = [source for source in sources if isinstance(source.restraints, ListedRestraints)]
    met = [check_source(source, model.coordinates, finished(model).residues).met for source in distances]
    violated = sum(int((~flags).sum()) for flags in met)
    total = sum(map(len, met))

    losses = [choice.gives_up] if choice.is_moved else []
    if violated:
        losses.append("your one distance" if total == 1 else f"{violated:,} of your {total:,} distances")
    return choice._replace(gives_up=", and ".join(losses))
