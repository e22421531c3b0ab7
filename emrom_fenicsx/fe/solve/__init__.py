"""Solutions of the full model: equilibria, static paths, modes, transients and periodic motions."""
