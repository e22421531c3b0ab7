"""From an equilibrium to a reduced model, with its full fields and its checkpoints."""
