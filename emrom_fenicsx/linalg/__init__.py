"""Linear algebra on PETSc and SLEPc: batches of vectors, factorisations, GMRES and eigenvectors. It knows no forms."""

from mpi4py import MPI  # noqa: F401  It has to start MPI before PETSc is loaded.
