"""Save a long reduction after each degree, so that a run that was stopped can go on."""

import os
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from mpi4py import MPI

from ...arrays import Array
from ...dpim import Monomials, Parametrisation
from ...errors import InputError, warn
from ...ranks import on_first_rank, together
from .vector_file import read_vectors, write_vectors

FORMAT = 1
_INDEX_ENTRIES = ("format", "key", "vectors", "exponents", "dynamics", "solved")


@dataclass(frozen=True)
class Checkpoint:
    """Where a long reduction saves its terms after each degree, and whether it goes on from them.

    Parameters
    ----------
    folder
        The folder for the files. It is made if need be.
    key
        Any text that stands for everything which decides the answer. Terms saved under another key are not used.
    resume
        Whether to go on from what the folder holds.
    after
        Saving starts once the reduction has taken this long, in s.
    """

    folder: Path
    key: str
    resume: bool = False
    after: float = 20.0


def in_subfolder(checkpoint: Checkpoint | None, name: str) -> Checkpoint | None:
    """Return a checkpoint for another reduction of the same run."""
    return checkpoint and replace(checkpoint, folder=Path(checkpoint.folder) / name)


class CheckpointFiles:
    """A checkpoint's index and vectors. `labels` name the entries of the mapping on any partition."""

    def __init__(self, checkpoint: Checkpoint, labels: Array, comm: MPI.Intracomm) -> None:
        self.checkpoint = checkpoint
        self._folder = Path(checkpoint.folder)
        self._index = self._folder / "index.npz"
        self._labels = labels
        self._comm = comm

    def save(self, result: Parametrisation) -> None:
        """Save the terms. The index is replaced last, so a kill leaves either this checkpoint or the one before."""
        folder, comm = self._folder, self._comm
        suffix = comm.bcast(os.urandom(4).hex())
        vectors = folder / f"terms-{np.count_nonzero(result.solved)}-{suffix}.npy"
        together(comm, lambda: folder.mkdir(parents=True, exist_ok=True))
        write_vectors(vectors, comm, self._labels, result.mapping, result.dynamics[result.monomials.independent, 0])

        def commit() -> None:
            np.savez(
                folder / "next.npz",
                allow_pickle=False,
                format=FORMAT,
                key=self.checkpoint.key,
                vectors=vectors.name,
                exponents=result.monomials.exponents,
                dynamics=result.dynamics,
                solved=result.solved,
            )
            os.replace(folder / "next.npz", self._index)
            for older in set(folder.glob("terms-*.npy")) - {vectors}:
                older.unlink()

        on_first_rank(comm, commit)

    def load(self, start: Parametrisation) -> Parametrisation | None:
        """Return what was saved of the reduction that begins with `start`, if it is to be resumed and can be."""
        if not (self.checkpoint.resume and self._comm.bcast(self._index.exists())):
            return None
        try:
            stored = together(self._comm, self._read_index)
            monomials = Monomials(start.monomials.coordinates, stored["exponents"])
            stamp = stored["dynamics"][monomials.independent, 0]
            mapping = read_vectors(self._index.with_name(str(stored["vectors"])), self._comm, self._labels, stamp)
        except InputError as reason:
            warn(f"The checkpoint was not resumed, and the reduction starts afresh: {str(reason).rstrip('.')}.")
            return None
        return replace(
            start, monomials=monomials, mapping=mapping, dynamics=stored["dynamics"], solved=stored["solved"]
        )

    def _read_index(self) -> dict[str, Array]:
        try:
            with np.load(self._index, allow_pickle=False) as file:
                stored = {name: file[name] for name in _INDEX_ENTRIES}
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            raise InputError("it is damaged") from None
        if stored["format"] != FORMAT or str(stored["key"]) != self.checkpoint.key:
            raise InputError("the case has changed since it was written")
        return stored
