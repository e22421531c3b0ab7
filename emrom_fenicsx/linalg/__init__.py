"""Linear algebra on PETSc and SLEPc: batches of vectors, factorisations, GMRES and eigenvectors. It knows no forms."""
