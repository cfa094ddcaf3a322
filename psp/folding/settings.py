"""The choices of what a fold gives."""

from dataclasses import dataclass

from psp._support.checks import check_count


@dataclass(frozen=True)
class OutputSettings:
    models: int = 5
    relax: bool = False
    decoys: bool = False

    def __post_init__(self) -> None:
        check_count("models", self.models, 100)
