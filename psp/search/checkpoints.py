"""Saving runs, and resuming them under any later psp.

A checkpoint is an .npz of all that `psp.evolve.state.capture` finds in a `Run`, under the attributes' paths, with the
seconds that the run has taken and psp's version. State that a method has and a checkpoint lacks keeps the value that
the method's constructor gave it, so whatever is added to a method needs such a value.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from psp._support.progress import announce
from psp._support.storage import UNREADABLE, load_arrays, save_arrays
from psp._support.version import FIRST_RELEASE, __version__, other_version
from psp.errors import InputError
from psp.evolve.run import Run
from psp.evolve.state import capture, restore
from psp.search.space import ConformationSpace

CHECKPOINT_VERSION = 1  # of the file's layout
_NUMBERS = ("seconds", "generation", "best_value", "budget.limit", "budget.spent")
_REQUIRED = (*_NUMBERS, "members", "values", "failures", "trace", "rng")

# The path of each array of conformations that a run may hold, and the path of their energies.
_SCORED = {
    "members": "values",
    "best": "best_value",
    "method.newest": "method.newest_values",  # L-SRTDE's second population
    "method.breeder.successes.members": "method.breeder.successes.values",  # the archive of the prefix esm-
}
# Energies whose conformations are not stored. They are forgotten if the energy has changed.
_RECORDS = ("method.big_record",)  # j2020's

# Energies are sums of float32 terms, whose last digits depend on the processor.
_RELATIVE_ROUNDING = 1e-5
_ABSOLUTE_ROUNDING = 1e-3


@dataclass(frozen=True)
class Checkpoint:
    """One run as it was saved."""

    path: Path
    state: dict[str, np.ndarray]  # by attribute path
    seconds: float  # that the run has taken so far
    psp_version: str

    def resume(self, run: Run) -> None:
        """Put the state into a new run of the same method. That of a part which the method lacks is left out."""
        usable = {path: array for path, array in self.state.items() if _has_owner(run, path)}
        try:
            restore(run, usable)
        except (AttributeError, KeyError, TypeError, ValueError):
            raise _damaged(self.path) from None


class CheckpointFolder:
    """The checkpoints of one search: `run_1.npz`, `run_2.npz` and so on. Runs are numbered from 0 here."""

    def __init__(self, path: Path):
        self.path = path

    def save(self, number: int, run: Run, seconds: float) -> None:
        """Replace a run's checkpoint. `seconds` is the time that the run has taken."""
        arrays = capture(run)
        arrays["seconds"] = np.array(seconds)
        arrays["psp_version"] = np.array(__version__)
        save_arrays(self._file(number), arrays, CHECKPOINT_VERSION)

    def load(self, runs: int, space: ConformationSpace) -> dict[int, Checkpoint]:
        """Read the checkpoints that exist, with their energies brought up to date.

        Another psp's version and a change of energy are each announced once, however many runs they concern.

        Parameters
        ----------
        runs : int
            How many runs the search has.
        space : ConformationSpace
            Gives the energy. Its budget is not charged.

        Returns
        -------
        dict of int to Checkpoint
            By the run's number.

        Raises
        ------
        InputError
            If a file is damaged.
        """
        checkpoints = {}
        for number in range(runs):
            if self._file(number).is_file():
                checkpoints[number] = _read(self._file(number), space.dimension)

        other_versions = {checkpoint.psp_version for checkpoint in checkpoints.values()} - {__version__}
        for version in sorted(other_versions):
            announce(f"Resuming a search that was saved by {other_version(version)}")

        changed = [_update_energies(checkpoint.state, space) for checkpoint in checkpoints.values()]
        if any(changed):
            announce("The energy has changed since this search was saved, so its population was re-scored")
        return checkpoints

    def _file(self, number: int) -> Path:
        return self.path / f"run_{number + 1}.npz"


def _read(path: Path, length: int) -> Checkpoint:
    try:
        arrays = load_arrays(path, CHECKPOINT_VERSION)
    except (InputError, PermissionError):  # a later layout or a locked file is no damage, and says so itself
        raise
    except UNREADABLE:
        raise _damaged(path) from None
    if not _is_whole(arrays, length):
        raise _damaged(path)

    seconds = float(arrays.pop("seconds"))
    psp_version = str(arrays.pop("psp_version", FIRST_RELEASE))
    return Checkpoint(path=path, state=arrays, seconds=seconds, psp_version=psp_version)


def _is_whole(arrays: dict[str, np.ndarray], length: int) -> bool:
    """Are these the arrays of a run on a chain of `length` residues? The kernels check no shapes themselves."""
    if any(name not in arrays for name in _REQUIRED):
        return False
    if any(arrays[name].ndim != 0 or arrays[name].dtype.kind not in "if" for name in _NUMBERS):
        return False

    for name, energy_name in _SCORED.items():
        if name in arrays and energy_name in arrays:
            conformations, energies = arrays[name], arrays[energy_name]
            if conformations.dtype != np.float32 or energies.dtype.kind != "f":
                return False
            if conformations.shape != (*energies.shape, length, 4):
                return False
    return arrays["values"].ndim == 1 and arrays["failures"].shape == arrays["values"].shape


def _damaged(path: Path) -> InputError:
    return InputError(
        "this checkpoint is damaged. Delete it and run the same command again: only this one run starts afresh.", path
    )


def _has_owner(run: Run, path: str) -> bool:
    """Does the run have the object that holds the attribute at `path`?"""
    owner: object = run
    for name in path.split(".")[:-1]:
        owner = getattr(owner, name, None)
    return owner is not None


def _update_energies(state: dict[str, np.ndarray], space: ConformationSpace) -> bool:
    """Re-score a stored run in place, and return whether its energies changed.

    Energies that agree but for rounding are left as they were stored, which keeps a resumed run exact to the bit.
    """
    scored = {name: energy_name for name, energy_name in _SCORED.items() if name in state and energy_name in state}
    fresh = {energy_name: _rescored(state[name], state[energy_name], space) for name, energy_name in scored.items()}
    if all(_agree(energies, state[energy_name]) for energy_name, energies in fresh.items()):
        return False

    state.update(fresh)
    lowest = state["values"].argmin()
    if state["values"][lowest] < state["best_value"]:
        state["best"] = state["members"][lowest].copy()
        state["best_value"] = np.array(state["values"][lowest])
    for name in _RECORDS:
        state.pop(name, None)
    return True


def _rescored(conformations: np.ndarray, stored: np.ndarray, space: ConformationSpace) -> np.ndarray:
    """The present energies, in the shape of `stored`. An infinite one was never evaluated, and stays so."""
    evaluated = np.isfinite(stored)
    energies = stored.copy()
    energies[evaluated] = space.score(conformations[evaluated])
    return energies


def _agree(first: np.ndarray, second: np.ndarray) -> bool:
    return np.allclose(first, second, rtol=_RELATIVE_ROUNDING, atol=_ABSOLUTE_ROUNDING, equal_nan=True)
