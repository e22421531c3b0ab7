"""Save a long reduction after each degree, so that a run that was stopped can go on."""

import os
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...dpim import Monomials, Parametrisation
from ...errors import InputError, warn
from .vector_file import read_vectors, together, write_vectors

FORMAT = 1


@dataclass(frozen=True)
class Checkpoint:
    """`key` stands for everything that decides the answer. Saving starts once a reduction has taken `after` seconds."""

    folder: Path
    key: str
    resume: bool = False
    after: float = 20.0

    def _inside(self, name: str) -> "Checkpoint":
        return replace(self, folder=Path(self.folder) / name)

    def _save(self, result: Parametrisation, labels: Array, comm: Any) -> None:
        """The index is replaced last, so a kill leaves either this checkpoint or the one before."""
        folder = Path(self.folder)
        vectors = folder / f"terms-{np.count_nonzero(result.solved)}-{comm.bcast(os.urandom(4).hex())}.npy"
        together(comm, lambda: folder.mkdir(parents=True, exist_ok=True))
        write_vectors(vectors, comm, labels, result.mapping, result.dynamics[result.monomials.independent, 0])

        def commit() -> None:
            arrays = {"exponents": result.monomials.exponents, "dynamics": result.dynamics, "solved": result.solved}
            np.savez(
                folder / "next.npz", allow_pickle=False, format=FORMAT, key=self.key, vectors=vectors.name, **arrays
            )
            os.replace(folder / "next.npz", folder / "index.npz")
            for older in set(folder.glob("terms-*.npy")) - {vectors}:
                older.unlink()

        together(comm, commit if comm.rank == 0 else lambda: None)

    def _load(self, start: Parametrisation, labels: Array, comm: Any) -> Parametrisation | None:
        """What was saved of the reduction that begins with `start`, if it is to be resumed and can be."""
        index = Path(self.folder) / "index.npz"
        if not (self.resume and comm.bcast(index.exists())):
            return None

        def read_index() -> dict[str, Array]:
            try:
                with np.load(index, allow_pickle=False) as file:
                    stored = {
                        name: file[name] for name in ("format", "key", "vectors", "exponents", "dynamics", "solved")
                    }
            except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
                raise InputError("it is damaged") from None
            if stored["format"] != FORMAT or str(stored["key"]) != self.key:
                raise InputError("the case has changed since it was written")
            return stored

        try:
            stored = together(comm, read_index)
            monomials = Monomials(start.monomials.coordinates, stored["exponents"])
            stamp = stored["dynamics"][monomials.independent, 0]
            mapping = read_vectors(index.with_name(str(stored["vectors"])), comm, labels, stamp)
        except InputError as reason:
            warn(f"The checkpoint was not resumed, and the reduction starts afresh: {str(reason).rstrip('.')}.")
            return None
        return replace(
            start, monomials=monomials, mapping=mapping, dynamics=stored["dynamics"], solved=stored["solved"]
        )
