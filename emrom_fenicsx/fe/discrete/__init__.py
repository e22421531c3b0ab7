"""A problem as vectors and matrices: the numbering of its unknowns, its assembly, and its states."""
