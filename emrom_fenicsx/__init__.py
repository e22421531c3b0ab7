"""Reduced-order models of electrostatic MEMS by invariant manifolds, on FEniCSx.

The public names are those of `__init__.pyi`. Each is imported when first used, so a saved model runs where
there is no DOLFINx.
"""

import os

import lazy_loader

# Ranks already fill the cores, and BLAS reads this only when it is first loaded.
if not {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"} & set(os.environ):
    os.environ["OMP_NUM_THREADS"] = "1"
# MPI's library UCX keeps a record of each block that the process unmaps, by default without limit.
os.environ.setdefault("UCX_RCACHE_MAX_UNRELEASED", "64M")

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
