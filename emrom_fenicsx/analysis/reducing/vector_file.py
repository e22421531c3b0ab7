"""Distributed vectors in one .npy file, which any number of ranks writes and any other number reads.

The file is an array of records, one for each unknown: its label, which does not depend on the partition, and
its value in every vector. The first record holds the format's version and a stamp that ties the file to its model.
"""

import io
import os
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array, Complexes
from ...errors import InputError

FORMAT = 1
_CHUNK_BYTES = 1 << 24


def write_vectors(path: Path, comm: Any, labels: Array, vectors: Complexes, stamp: Complexes) -> None:
    kind = np.dtype([("label", "<u8"), ("values", "<c16", (len(vectors),))])
    counts, header = comm.allgather(len(labels)), io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": kind.descr, "fortran_order": False, "shape": (1 + sum(counts),)}
    )
    header.write(np.array([(FORMAT, stamp)], dtype=kind).tobytes())

    def write_own() -> None:
        with open(path, "r+b") as file:
            file.seek(header.tell() + sum(counts[: comm.rank]) * kind.itemsize)
            for part in _chunks(len(labels), kind):
                records = np.empty(len(labels[part]), dtype=kind)
                records["label"], records["values"] = labels[part], vectors[:, part].T
                file.write(records.data)
            file.flush()
            os.fsync(file.fileno())

    together(comm, lambda: comm.rank == 0 and path.write_bytes(header.getvalue()))
    together(comm, write_own)


def read_vectors(path: Path, comm: Any, labels: Array, stamp: Complexes) -> Complexes:
    """Each rank reads through the labels, and takes only its own values."""
    expected = 1 + comm.allreduce(len(labels))

    def read_own() -> Complexes:
        try:
            records = np.load(path, mmap_mode="r", allow_pickle=False)
            version, stored = int(records["label"][0]), records["values"][0]
        except (OSError, ValueError, IndexError, KeyError, EOFError):
            raise InputError(f"{path} is missing or damaged. Run the case again to write it.") from None
        if version != FORMAT:
            raise InputError(
                f"{path} has format {version}, and this version reads format {FORMAT}. Upgrade emrom-fenicsx."
            )
        vectors, order, found = np.empty((len(stamp), len(labels)), dtype=complex), np.argsort(labels), 0
        belongs = len(records) == expected and np.array_equal(stored, stamp)
        for part in _chunks(expected - 1, records.dtype) if belongs and len(labels) else []:
            chunk = records[1:][part]
            at = order[np.minimum(np.searchsorted(labels, chunk["label"], sorter=order), len(labels) - 1)]
            own = labels[at] == chunk["label"]
            vectors[:, at[own]] = chunk["values"][own].T
            found += int(own.sum())
        if not belongs or found != len(labels):
            raise InputError(f"{path} belongs to another model, mesh or formulation. Run the case again to write it.")
        return vectors

    return together(comm, read_own)


def together(comm: Any, action: Any) -> Any:
    """Do something with files on every rank. If it fails on one, it fails on all."""
    result, failure = None, None
    try:
        result = action()
    except (OSError, InputError) as error:
        failure = error
    for each in comm.allgather(failure):
        if each is not None:
            raise each
    return result


def _chunks(count: int, kind: np.dtype[Any]) -> list[slice]:
    step = max(_CHUNK_BYTES // kind.itemsize, 1)
    return [slice(start, start + step) for start in range(0, count, step)]
