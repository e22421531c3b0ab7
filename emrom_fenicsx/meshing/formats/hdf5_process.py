"""A program that copies HDF5 data sets to a NumPy archive: `python hdf5_process.py ARCHIVE FILE:NAME...`.

It runs apart, because h5py and DOLFINx may bring different HDF5 libraries, which cannot share a process.
"""

import sys

import h5py
import numpy as np


def read_data_set(location: str) -> np.ndarray:
    """Return the data set at a location of the form FILE:NAME."""
    path, _, name = location.rpartition(":")
    with h5py.File(path) as file:
        return np.asarray(file[name])


if __name__ == "__main__":
    try:
        np.savez(sys.argv[1], *map(read_data_set, sys.argv[2:]))
    except (OSError, KeyError) as error:
        sys.exit(f"Its HDF5 file is damaged or truncated ({error}). Save or copy it again.")
