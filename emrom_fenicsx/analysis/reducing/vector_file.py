"""Distributed vectors in one .npy file, which any number of ranks writes and any other number reads.

The file is an array of records, one for each unknown: its label, which does not depend on the partition, and
its value in every vector. The first record holds the format's version and a stamp that ties the file to its model.
"""

import io
import os
from pathlib import Path

import numpy as np
from mpi4py import MPI

from ...arrays import Array, Complexes
from ...errors import InputError
from ...ranks import on_first_rank, together

FORMAT = 1
# Records are written and read in pieces of this size, which bounds the extra memory.
_CHUNK_BYTES = 1 << 24


class OtherUnknownsError(InputError):
    """A sound file that does not hold the vectors which were asked for."""


def write_vectors(path: Path, comm: MPI.Intracomm, labels: Array, vectors: Complexes, stamp: Complexes) -> None:
    """Write a batch of vectors. Each rank writes its own records, at their place in the file."""
    record = np.dtype([("label", "<u8"), ("values", "<c16", (len(vectors),))])
    counts = comm.allgather(len(labels))
    header = io.BytesIO()
    description = {"descr": record.descr, "fortran_order": False, "shape": (1 + sum(counts),)}
    np.lib.format.write_array_header_1_0(header, description)
    header.write(np.array([(FORMAT, stamp)], dtype=record).tobytes())

    def write_own() -> None:
        with open(path, "r+b") as file:
            file.seek(header.tell() + sum(counts[: comm.rank]) * record.itemsize)
            for chunk in _chunks(len(labels), record.itemsize):
                records = np.empty(len(labels[chunk]), dtype=record)
                records["label"] = labels[chunk]
                records["values"] = vectors[:, chunk].T
                file.write(records.data)
            file.flush()
            os.fsync(file.fileno())

    on_first_rank(comm, lambda: path.write_bytes(header.getvalue()))
    together(comm, write_own)


def read_vectors(path: Path, comm: MPI.Intracomm, labels: Array, stamp: Complexes) -> Complexes:
    """Return the batch of vectors in a file. Each rank reads through the labels, and takes only its own values."""
    total = comm.allreduce(len(labels))

    def read_own() -> Complexes:
        records, stored_stamp = _open(path)
        vectors = _values_of(records, labels) if len(records) == total and np.array_equal(stored_stamp, stamp) else None
        if vectors is None:
            raise OtherUnknownsError(
                f"{path} belongs to another model, mesh or formulation. Run the case again to write it."
            )
        return vectors

    return together(comm, read_own)


def _open(path: Path) -> tuple[Array, Complexes]:
    """Return the records of the unknowns, which stay on the disk until they are read, and the stamp."""
    try:
        records = np.load(path, mmap_mode="r", allow_pickle=False)
        version, stamp = int(records["label"][0]), records["values"][0]
    except (OSError, ValueError, IndexError, KeyError, EOFError):
        raise InputError(f"{path} is missing or damaged. Run the case again to write it.") from None
    if version != FORMAT:
        raise InputError(f"{path} has format {version}, and this version reads format {FORMAT}. Upgrade emrom-fenicsx.")
    return records[1:], stamp


def _values_of(records: Array, labels: Array) -> Complexes | None:
    """Return the vectors' entries for some labels, or None if the records lack one of them."""
    vectors = np.empty((records["values"].shape[1], len(labels)), dtype=complex)
    if not len(labels):
        return vectors
    order = np.argsort(labels)
    found = 0
    for chunk in _chunks(len(records), records.dtype.itemsize):
        part = records[chunk]
        nearest = order[np.minimum(np.searchsorted(labels, part["label"], sorter=order), len(labels) - 1)]
        is_own = labels[nearest] == part["label"]
        vectors[:, nearest[is_own]] = part["values"][is_own].T
        found += int(is_own.sum())
    return vectors if found == len(labels) else None


def _chunks(count: int, record_bytes: int) -> list[slice]:
    step = max(_CHUNK_BYTES // record_bytes, 1)
    return [slice(start, start + step) for start in range(0, count, step)]
