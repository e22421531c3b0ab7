"""A problem linearised at one state: its tangent, its damping, its stability, and solvers for it."""
